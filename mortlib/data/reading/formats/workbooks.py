"""Workbooks in xlsx, xlsb, xls and ods, read by calamine."""

import marshal
import subprocess
import sys

from mortlib._core.errors import DataError, unknown_name
from mortlib.data.reading.sources import cells, sheets
from mortlib.data.reading.sources.options import Options
from mortlib.data.reading.sources.sheets import Sheet, check_cells
from mortlib.data.reading.words.vocabulary import plain

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# Many times what the largest workbook within the limits takes.
_MOST_SECONDS = 300


def read_workbook(
    content: bytes, origin: str, name: str, options: Options, faults: bool
) -> list[Sheet]:
    """The sheets that the options name, or else the visible ones.

    With ``faults``, an error or a formula never calculated is a text that starts with ``#``.
    """
    wanted = list(map(str, options.sheets))
    request = marshal.dumps((content, wanted, sheets.MAX_CELLS, faults, list(map(str, sys.path))))
    command = [sys.executable, "-I", "-S", cells.__file__]
    try:
        done = subprocess.run(command, input=request, capture_output=True, timeout=_MOST_SECONDS)
        answer = marshal.loads(done.stdout)
    except (subprocess.TimeoutExpired, EOFError, ValueError):
        answer = {"error": "it is damaged, or has a stray cell far outside its table"}
    if "error" in answer:
        raise DataError(
            f"{origin} is not a readable workbook ({plain(answer['error'], 200)}). Save it again "
            "as xlsx or CSV, without a password."
        )
    check_cells(answer["cells"], origin)
    for tab in wanted:
        if tab not in answer["names"]:
            raise DataError(f"{origin}: {unknown_name('sheet', tab, answer['names'])}")
    if not answer["sheets"]:
        raise DataError(f"{origin} has no visible sheet. Name one with the option sheets.")
    tabs = tuple(answer["names"])
    return [
        Sheet(
            f"{origin}, sheet {plain(tab)!r}",
            name,
            rows,
            tab,
            tabs=tabs,
            hides_errors=answer["hides_errors"],
        )
        for tab, rows in answer["sheets"].items()
    ]
