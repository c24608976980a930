"""What a table of any kind reports besides its cells."""

import io
import zipfile

import openpyxl
import pytest

from mortlib.data.reading.plain_table import read_table

ODS = """<?xml version="1.0"?><office:document-content
xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0" xmlns:text="t" xmlns:calcext="c"
xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"><office:body><office:spreadsheet>
<table:table table:name="A">{}</table:table></office:spreadsheet></office:body>
</office:document-content>"""


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "Hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_errors_and_uncalculated_formulas_in_xlsx_are_not_empty_cells(write):
    rows = [["age", "pension"], [65, "#N/A"], [66, None], ["#REF!", 5], [67, "=2*3"]]
    table = read_table(write("a.xlsx", workbook(A=rows)), expected=["age"])
    assert table.cells["pension"].tolist() == ["#N/A", "", "5", "#UNCALCULATED!"]
    assert table.cells.loc[4, "age"] == "#REF!"
    assert not table.hides_errors


@pytest.mark.parametrize(
    ("stored", "recalculate", "cell"),
    [("6", "1", "6"), ("0", "0", "0"), ("0", "1", "#UNCALCULATED!")],
)
def test_a_formula_keeps_its_value_unless_that_is_a_placeholder(write, stored, recalculate, cell):
    archive = zipfile.ZipFile(io.BytesIO(workbook(A=[["age", "pension"], [67, "=2*3"]])))
    members = {
        name: archive.read(name)
        .decode()
        .replace("<v />", "<v></v>")
        .replace("<v></v>", f"<v>{stored}</v>")
        .replace('fullCalcOnLoad="1"', f'fullCalcOnLoad="{recalculate}"')
        for name in archive.namelist()
    }
    assert read_table(write("a.xlsx", zipped(members))).cells["pension"].tolist() == [cell]


def test_errors_and_uncalculated_formulas_in_ods_are_not_empty_cells(write):
    def text(word):
        return f'office:value-type="string"><text:p>{word}</text:p>'

    error = (
        'table:formula="of:=NA()" office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#N/A</text:p>'
    )
    rows = [[text("id"), text("pension")], [text("a"), error], [text("b"), 'table:formula="=1">']]
    cells = ("".join(f"<table:table-cell {cell}</table:table-cell>" for cell in r) for r in rows)
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": ODS.format(
            "".join(f"<table:table-row>{c}</table:table-row>" for c in cells)
        ),
    }
    table = read_table(write("a.ods", zipped(members)))
    assert table.cells["pension"].tolist() == ["#N/A", "#UNCALCULATED!"]


def test_what_was_not_read_is_reported(write):
    rows = [["Pensions in", "£000"], ["age", "pension"], [65, 1], ["# left"], [66, 2]]
    content = workbook(A=rows, Notes=[["see"]], Empty=[], Hidden=[["age"], [3]])
    table = read_table(write("a.xlsx", content), expected=["age", "pension"])
    assert table.other_sheets == ("Notes", "Hidden")
    assert (table.above, table.skipped) == (("Pensions in £000",), (4,))
