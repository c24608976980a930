"""The Society of Actuaries' table service: XTbML, and the CSV that it exports."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, ParseError

from mortlib._core.errors import DataError
from mortlib.data.reading.sources.options import Options, needs
from mortlib.data.reading.sources.sheets import Sheet, check_cells
from mortlib.data.reading.tables.captions import IMPROVEMENT_CAUSE
from mortlib.data.reading.words.labels import COHORT_CAUSE
from mortlib.data.reading.words.vocabulary import plain, sex_in

_NOT_MORTALITY = re.compile(r"lapse|termination|claim|premium|remarriage|recovery|selection", re.I)


@dataclass
class _Table:
    """``rows`` start with the labels of the second axis, if there is one."""

    description: str = ""
    scaling: str = ""
    axes: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    first_row: int = 1


def from_xml(text: str, origin: str, options: Options) -> list[Sheet]:
    """The tables of an XTbML file. Entities are never expanded, and nothing outside is read."""
    from defusedxml import DefusedXmlException, ElementTree

    check_cells(text.count("</"), origin)
    try:
        root = ElementTree.fromstring(text.strip())
    except DefusedXmlException:
        raise DataError(
            f"{origin} declares XML entities, which are not read. Remove them."
        ) from None
    except (ParseError, ValueError) as error:
        raise DataError(f"{origin} is damaged XML ({error}). Download it again.") from None
    if root.tag != "XTbML":
        raise DataError(
            f"{origin} is XML ({plain(root.tag.rpartition('}')[2])}), but not XTbML, the only kind "
            "that mortlib reads. Download or save the data as CSV or xlsx."
        )
    about = [root.findtext(f"*/{tag}", "") for tag in ("TableName", "ContentType", "TableIdentity")]
    return _sheets(list(map(_xml_table, root.findall("Table"))), origin, options, *about)


def _xml_table(table: Element) -> _Table:
    axes = [axis.findtext("AxisName") or axis.get("id", "") for axis in table.iter("AxisDef")]
    if len(axes) == 1:
        rows = [["", ""], *([cell.get("t", ""), cell.text or ""] for cell in table.iter("Y"))]
    else:
        lines = [
            (axis.get("t", ""), {cell.get("t", ""): cell.text or "" for cell in axis.iter("Y")})
            for axis in table.findall("Values/Axis")
        ]
        labels = list(dict.fromkeys(label for _, cells in lines for label in cells))
        check_cells(len(labels) * len(lines), "The XTbML table")
        rows = [["", *labels], *([t, *(cells.get(at, "") for at in labels)] for t, cells in lines)]
    about = (table.findtext(f"MetaData/{tag}", "") for tag in ("TableDescription", "ScalingFactor"))
    return _Table(next(about), next(about), axes, rows)


def is_csv(text: str) -> bool:
    return text.startswith("Table Name:,") and "Row\\Column" in text


def from_csv(sheet: Sheet, options: Options) -> list[Sheet]:
    """The tables of the CSV export, split at commas."""
    about: dict[str, str] = {}
    tables: list[_Table] = []
    for index, row in enumerate(sheet.rows):
        name, value = (*row, "", "")[:2]
        if name.startswith("Table #"):
            tables.append(_Table())
        elif not tables:
            about[name] = value
        elif name == "Row\\Column" or tables[-1].rows:
            tables[-1].first_row = index + 1 - len(tables[-1].rows)
            tables[-1].rows.append(row)
        elif name == "Table Description:":
            tables[-1].description = value
        elif name == "Scaling Factor:":
            tables[-1].scaling = value
        elif name.endswith("AxisName:"):
            tables[-1].axes = list(filter(None, row[1:]))
    stated = (
        about.get(f"{name}:", "") for name in ("Table Name", "Content Type", "Table Identity")
    )
    return _sheets(tables, sheet.origin, options, *stated)


def _sheets(
    tables: list[_Table], origin: str, options: Options, name: str, content: str, identity: str
) -> list[Sheet]:
    if "scale" in content.lower():
        raise DataError(f"{origin}: {IMPROVEMENT_CAUSE}")
    if _NOT_MORTALITY.search(content):
        raise DataError(f"{origin} is a table of {plain(content)!r}, not of mortality.")
    kinds = [[axis.strip().lower() for axis in table.axes] for table in tables]
    if any("birth" in axis for kind in kinds for axis in kind):
        raise DataError(f"{origin}: {COHORT_CAUSE}")
    usable = [
        (table, kind)
        for table, kind in zip(tables, kinds, strict=True)
        if table.rows and kind in (["age"], ["age", "year"], ["year", "age"])
    ]
    if not usable:
        axes = plain("; ".join(" by ".join(kind) for kind in kinds)) or "nothing"
        raise DataError(
            f"{origin} has rates by {axes}. mortlib needs them by age, or by age and year: take "
            "an ultimate or aggregate table."
        )
    notes = ("Only the ultimate rates were read, not the select ones.",) * (
        len(usable) < len(tables)
    )
    sheets = []
    for number, (table, kind) in enumerate(usable, start=1):
        if table.scaling.strip() not in ("", "0") and not options.per:
            raise needs(
                f"{origin} has the scaling factor {plain(table.scaling)}. Say what to divide by.",
                per=10 ** int(table.scaling) if table.scaling.strip() in "123456" else 1000,
            )
        top = [kind[0], *(table.rows[0][1:] if len(kind) == 2 else ["q"])]
        sheets.append(
            Sheet(
                origin,
                "",  # the file is called after the table's number, which is no year
                [top, *table.rows[1:]],
                tab=f"Table {number}" if len(usable) > 1 else "",
                first_row=table.first_row,
                decimal=".",
                quantity="q",
                sex=sex_in([table.description, name]),
                name=plain(name) or None,
                credit=f"Society of Actuaries, table {plain(identity)}",
                notes=notes,
            )
        )
    return sheets
