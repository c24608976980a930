"""Every format gives the same data; a damaged or oversized file gives a DataError."""

import bz2
import contextlib
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import mortlib as ml
from mortlib.data.reading.plain_table import read_table
from mortlib.data.reading.sources import files, sheets

AGES, YEARS = np.array([60.0, 61.0]), np.array([2000.0, 2001.0])
DEATHS = np.array([[100.0, 200], [300, 400]])
EXPOSURES = np.full((2, 2), 1000.0)
TABLE = pd.DataFrame({"year": np.tile(YEARS, 2), "age": AGES.repeat(2), "mx": [0.1, 0.2, 0.3, 0.4]})
CSV = TABLE.to_csv(index=False).encode()
XTBML = """<?xml version="1.0" encoding="utf-8"?>{doctype}
<XTbML><ContentClassification><TableName>{name}</TableName></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef id="Age"/><AxisDef id="Year"/></MetaData>
<Values>{values}</Values></Table></XTbML>"""


def xtbml(doctype="", name="Males"):
    values = "".join(
        f'<Axis t="{age:.0f}"><Axis>'
        + "".join(
            f'<Y t="{year:.0f}">{m / (1 + m / 2)}</Y>' for year, m in zip(YEARS, row, strict=True)
        )
        + "</Axis></Axis>"
        for age, row in zip(AGES, DEATHS / EXPOSURES, strict=True)
    )
    return XTBML.format(doctype=doctype, name=name, values=values).encode()


def written(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    def save(buffer):
        with zipfile.ZipFile(buffer, "w", compression) as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, compression)

    return written(save)


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xls(buffer):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Rates")
    for (i, j), cell in np.ndenumerate(np.vstack([TABLE.columns, TABLE.to_numpy(dtype=object)])):
        sheet.write(i, j, cell)
    book.save(buffer)


def r_file(objects, kind="rda"):
    r_data = rdata.conversion.convert_python_to_r_data(objects, file_type=kind)
    data = rdata.unparser.unparse_data(r_data, file_type=kind)
    return data if kind == "rds" or data.startswith(b"RDX") else b"RDX3\n" + data


STMOMO = {"Dxt": DEATHS, "Ext": EXPOSURES, "ages": AGES, "years": YEARS}
INITIAL = STMOMO | {"Ext": EXPOSURES + DEATHS / 2, "type": "initial", "series": "male"}
DEMOGDATA = {
    "type": "mortality",
    "label": "Utopia",
    "year": YEARS,
    "age": AGES,
    "rate": {"female": DEATHS / EXPOSURES / 2, "male": DEATHS / EXPOSURES},
    "pop": {"female": EXPOSURES, "male": EXPOSURES},
}
FORMATS = {
    "t.csv.gz": lambda: gzip.compress(CSV, mtime=0),
    "t.csv.bz2": lambda: bz2.compress(CSV),
    "t.csv.xz": lambda: lzma.compress(CSV),
    "t.csv.zip": lambda: zipped({"t.csv": CSV, "__MACOSX/._t.csv": b"\0"}),
    "t.xlsx": lambda: written(lambda buffer: TABLE.to_excel(buffer, index=False)),
    "t.ods": lambda: written(lambda buffer: TABLE.to_excel(buffer, index=False, engine="odf")),
    "t.xls": lambda: written(xls),
    "t.parquet": lambda: written(TABLE.to_parquet),
    "t.xml": xtbml,
    "frame.rds": lambda: r_file(TABLE, "rds"),
    "frame.RData": lambda: gzip.compress(r_file({"rates": TABLE, "remark": "none"}), mtime=0),
    "list.rds": lambda: r_file(STMOMO, "rds"),
    "objects.rda": lambda: r_file(STMOMO),
    "initial.rda": lambda: r_file({"men": INITIAL}),
    "demogdata.rda": lambda: r_file({"utopia": DEMOGDATA}),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_as_a_file_and_in_a_folder(write, name):
    path = write(name, FORMATS[name]())
    for source in (path, path.parent):
        data = ml.load(source, "male")
        assert (data.ages.tolist(), data.years.tolist()) == ([60, 61], [2000, 2001])
        np.testing.assert_allclose(data.rates, DEATHS / EXPOSURES)


def test_compressed_partners_find_each_other(write):
    write("exposures.csv.zip", zipped({"exposures.csv": "age,2000,2001\n60,100,100"}))
    path = write("deaths.csv.gz", gzip.compress(b"age,2000,2001\n60,1,2"))
    assert ml.load(path).rates.iat[0, 1] == 0.02


def test_a_copy_in_another_format_does_not_disturb_a_folder(write):
    write("t.csv.gz", gzip.compress(CSV))
    assert ml.load(write("t.csv", CSV).parent).rates.iat[0, 0] == 0.1


def test_r_objects_are_a_choice_and_must_be_mortality(write):
    path = write("two.rda", r_file({"north": STMOMO, "south": STMOMO | {"Dxt": DEATHS / 2}}))
    with pytest.raises(ml.DataError, match="north; south"):
        ml.load(path)
    assert ml.load(path, population="south").rates.iat[0, 0] == 0.05
    with pytest.raises(ml.DataError, match="fertility rates, not mortality"):
        ml.load(write("f.rda", r_file({"f": DEMOGDATA | {"type": "fertility"}})))
    with pytest.raises(ml.DataError, match=r"holds no data frame.*only fit"):
        ml.load(write("f.rda", r_file({"fit": AGES})))


def test_xml_entities_are_not_read(write):
    secret = write("private.txt", "private words")
    doctype = f'<!DOCTYPE XTbML [<!ENTITY name SYSTEM "{secret.as_uri()}">]>'
    with pytest.raises(ml.DataError, match="declares XML entities") as refusal:
        ml.load(write("t.xml", xtbml(doctype, "&name;")))
    assert "private words" not in str(refusal.value)


def test_parquet_without_pyarrow(write, monkeypatch):
    path = write("t.parquet", FORMATS["t.parquet"]())
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ml.DataError, match="pip install pyarrow"):
        ml.load(path)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_the_size_limit_holds_for_what_is_unpacked(write, monkeypatch, compress):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(ml.DataError, match="unpacked, is over the limit"):
        ml.load(write("t.csv.gz", compress(CSV + b"\n" * 10_000)))


@pytest.mark.parametrize("name", ["t.ods", "t.xls", "t.parquet", "t.xml", "frame.rds", "list.rds"])
def test_the_limit_on_cells_holds_in_each_format(write, monkeypatch, name):
    monkeypatch.setattr(sheets, "MAX_CELLS", 8)
    with pytest.raises(ml.DataError, match="more than 8 cells"):
        ml.load(write(name, FORMATS[name]()))


def test_a_stray_cell_in_the_far_corner_does_not_end_the_process(write):
    parts = members(FORMATS["t.xlsx"]())
    far = b'<row r="1048576"><c r="CQ1048576"><v>1</v></c></row></sheetData>'
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(
        b"</sheetData>", far
    )
    with pytest.raises(ml.DataError, match=r"stray cell|limit"):
        ml.load(write("t.xlsx", zipped(parts)))


def damaged(content, edits):
    for place, replacement, cut in edits:
        at = int(place * len(content))
        content = (
            content[:at] + replacement + (b"" if cut == 0 else content[at + len(replacement) :])
        )
    return content


EDITS = st.tuples(
    st.integers(0, 9999).map(lambda n: n * 0.6180339887 % 1),
    st.binary(min_size=1, max_size=4) | st.sampled_from([b"9", b"999", b"\xff\xff\xff\x7f"]),
    st.integers(-9, 0).map(lambda n: n + 9),
)


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_file_loads_or_is_refused_but_never_crashes(write, name):
    content = FORMATS[name]()
    # A checksum would stop any damage to a workbook's zip before it reached the sheet.
    sheet = {"t.xlsx": "xl/worksheets/sheet1.xml", "t.ods": "content.xml"}.get(name)

    @settings(max_examples=15 if name in ("t.xlsx", "t.ods", "t.xls") else 40)
    @given(st.lists(EDITS, min_size=1, max_size=3), st.booleans())
    def check(edits, inside):
        if sheet and inside:
            broken = zipped(members(content) | {sheet: damaged(members(content)[sheet], edits)})
        else:
            broken = damaged(content, edits)
        with contextlib.suppress(ml.DataError):
            assert not (ml.load(write(name, broken), "male").rates < 0).any().any()

    check()


@pytest.mark.parametrize(
    ("name", "first_row"), [("t.csv.gz", 2), ("t.xls", 2), ("t.parquet", 0), ("frame.rds", 1)]
)
def test_a_plain_table_from_each_kind_of_file(write, name, first_row):
    numbers, faults = read_table(write(name, FORMATS[name]())).numbers("mx")
    assert (numbers.to_dict(), faults) == (dict(enumerate(TABLE["mx"], start=first_row)), {})


def test_a_plain_table_keeps_its_row_numbers_and_reports_every_fault(write):
    text = "Members; at 1 May; draft; 2\n\nid;Age;amount\n#1;65;1.200,5\n# left\n2;x;-\n3;70\n"
    table = read_table(write("members.csv", text), expected=["age", "amount"])
    assert table.cells["Age"].to_dict() == {4: "65", 6: "x", 7: "70"}
    assert list(table.faults) == [7]
    amounts, faults = table.numbers("amount")
    assert (amounts[4], list(faults)) == (1200.5, [6])
    dated = read_table(pd.DataFrame({"born": pd.to_datetime(["1950-03-01", None])}).assign(n=1))
    assert dated.cells["born"].tolist() == ["1950-03-01", ""]
