"""Cells as text. Run as a script, this reads a workbook, so it imports nothing of mortlib.

calamine lays out a whole sheet before its size can be asked, gigabytes for one stray cell far from
the table, and aborts if that fails. A process of its own, with a limit on memory, turns that into a
refusal and spares the user's kernel.
"""

import io
import marshal
import sys
from contextlib import suppress
from numbers import Real

_MOST_MEMORY = 2 * 2**30


def cell_text(cell: object) -> str:
    """A cell as text. A true number never comes out like ``1.234``, which could be 1234."""
    if isinstance(cell, str):
        return cell
    if not isinstance(cell, float):
        if isinstance(cell, bool) or not isinstance(cell, Real):
            return "" if cell is None else str(cell).removesuffix(" 00:00:00")
        if isinstance(cell, int):
            return str(cell)
    text = repr(float(cell))
    if text[-2:] == ".0":
        return text[:-2]
    return text + "0" if text[-4:-3] == "." else "" if text == "nan" else text


def _workbook(content: bytes, wanted: list[str], most: int) -> dict[str, object]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
    names = [tab.name for tab in tabs]
    shown = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible]
    sheets, cells = {}, 0
    for name in filter(names.__contains__, wanted or shown):
        sheet = book.get_sheet_by_name(name)
        cells += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
        if cells > most:
            break
        sheets[name] = [list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    return {"names": names, "sheets": sheets, "cells": cells}


def _main() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    content, wanted, most, sys.path[:] = marshal.loads(sys.stdin.buffer.read())
    try:
        answer = _workbook(content, wanted, most)
    except BaseException as error:  # a panic in Rust is no Exception
        answer = {"error": str(error) or type(error).__name__}
    sys.stdout.buffer.write(marshal.dumps(answer))


if __name__ == "__main__":
    import gc

    gc.disable()
    _main()
