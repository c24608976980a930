"""The Society of Actuaries' table service: XTbML, and the CSV that it exports."""

from xml.etree.ElementTree import Element, ParseError

from mortlib._core.errors import DataError
from mortlib.data.reading.publishers.soa.parts import Entry, Table
from mortlib.data.reading.publishers.soa.sheets import sheets_of
from mortlib.data.reading.sources.options import Options
from mortlib.data.reading.sources.sheets import Sheet, check_cells
from mortlib.data.reading.words.vocabulary import plain

_ABOUT = ("Table Name", "Content Type", "Table Identity", "Table Description")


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
    about = [root.findtext(f"*/{name.replace(' ', '')}", "") for name in _ABOUT]
    return sheets_of(Entry(origin, list(map(_xml_table, root.findall("Table"))), *about), options)


def _xml_table(table: Element) -> Table:
    axes = [axis.findtext("AxisName") or axis.get("id", "") for axis in table.iter("AxisDef")]
    if table.find("Values/Axis/Y") is not None and table.find("Values/Axis[@t]") is None:
        axes = axes[:1]  # an ultimate table may declare a second axis with a single duration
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
    return Table(next(about), next(about), axes, rows)


def is_csv(text: str) -> bool:
    return text.startswith("Table Name:,") and "Row\\Column" in text


def from_csv(sheet: Sheet, options: Options) -> list[Sheet]:
    """The tables of the CSV export, split at commas."""
    about: dict[str, str] = {}
    tables: list[Table] = []
    for index, row in enumerate(sheet.rows):
        name, value = (*row, "", "")[:2]
        if name.startswith("Table #"):
            tables.append(Table())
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
    stated = (about.get(f"{name}:", "") for name in _ABOUT)
    return sheets_of(Entry(sheet.origin, tables, *stated), options)
