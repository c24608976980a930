"""From the bytes of a file to sheets of text cells. The content shows the format, not the name."""

import io
import re
from collections.abc import Callable

from mortlib._core.errors import DataError
from mortlib.data.reading.formats import r_objects, text, workbooks
from mortlib.data.reading.publishers import cdc, eurostat, soa
from mortlib.data.reading.sources.files import check_size
from mortlib.data.reading.sources.options import Options
from mortlib.data.reading.sources.sheets import Sheet, check_cells, frame_sheet
from mortlib.data.reading.tables.headers import find_header
from mortlib.data.reading.words.vocabulary import plain

_PARQUET = b"PAR1"
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
}
_BINARY = (*workbooks.MARKS, *r_objects.MARKS, _PARQUET, *_OTHER_FORMATS)
_WEB_PAGE = re.compile(r"<(?:!doctype html|html|head|body|form|script|table)\b", re.I)
_XML = re.compile(r"\s*<(?:\?xml|!DOCTYPE|[A-Za-z][\w:.-]*(?:>\s*<|\s+[\w:]+=))")
_LONG, _TOP = 2_000_000, 200_000


def read_sheets(
    content: bytes,
    origin: str,
    name: str,
    options: Options,
    has_header: Callable[[list[list[str]]], object] | None = None,
) -> list[Sheet]:
    """The sheets of a file called ``name``. ``has_header`` judges a way of splitting text."""
    if content.startswith(workbooks.MARKS):
        return workbooks.read_workbook(content, origin, name, options, has_header is not None)
    if content.startswith(r_objects.MARKS):
        return r_objects.read_r(content, origin, name, options)
    if content.startswith(_PARQUET):
        return [_parquet(content, origin, name, by_age=has_header is None)]
    for mark, kind in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise DataError(f"{origin} is {kind}. Save the data as plain CSV or xlsx.")
    whole = text.decode(content, origin, options.encoding)
    return _from_text(whole, origin, name, options, has_header)


def top_of_long_text(content: bytes, origin: str, name: str, options: Options) -> list[Sheet]:
    """The first rows of a long text file; nothing for any other."""
    if len(content) < _LONG or content.startswith(_BINARY):
        return []
    top = text.decode(content, origin, options.encoding, _TOP).rpartition("\n")[0]
    return _from_text(top, origin, name, options, None)


def _from_text(
    whole: str,
    origin: str,
    name: str,
    options: Options,
    has_header: Callable[[list[list[str]]], object] | None,
) -> list[Sheet]:
    start = whole[:2000].lstrip()
    is_xtbml = "<XTbML" in start
    is_page = start.startswith("<") and _WEB_PAGE.search(start)
    if is_page and not is_xtbml and ("<html" in start.lower() or not start.startswith("<?xml")):
        raise DataError(
            f"{origin}, row 1: this is an HTML page, not data; probably a login page that was "
            "saved in place of the download. Log in and download the file again."
        )
    if is_xtbml or _XML.match(start):
        return soa.from_xml(whole, origin, options)
    if re.match(r'[{\[]\s*["{]|CHARSET=', start):
        kind = "a PC-Axis file" if start.startswith("C") else "JSON"
        raise DataError(f"{origin} is {kind}. Download the same table as CSV or xlsx.")
    if eurostat.is_tsv(whole):
        return [eurostat.from_tsv(text.split(whole, origin, name, "\t"))]
    if soa.is_csv(whole):
        return soa.from_csv(text.split(whole, origin, name, ","), options)
    separator = text.separator(whole, has_header or (lambda rows: find_header(rows, options)))
    sheet = text.split(whole, origin, name, separator)
    return [cdc.from_wonder(sheet) if cdc.is_wonder(sheet) else sheet]


def _parquet(content: bytes, origin: str, name: str, by_age: bool) -> Sheet:
    try:
        from pyarrow import parquet
    except ImportError:
        raise DataError(f"{origin} is a Parquet file. To read it, pip install pyarrow.") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        check_cells(about.num_rows * about.num_columns, origin)
        sizes = (about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_size(sum(sizes), f"{origin}, unpacked,")
        table = file.read(use_threads=False)
        table.validate(full=True)
        return frame_sheet(table.to_pandas(use_threads=False), origin, name, by_age=by_age)
    except DataError:
        raise
    except Exception as error:  # a damaged file fails in pyarrow with any kind of error
        raise DataError(
            f"{origin} is not a readable Parquet file ({plain(error, 200)}). Write it again."
        ) from None
