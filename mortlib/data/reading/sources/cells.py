"""Cells as text. Run as a script, this reads a workbook, so it imports nothing of mortlib.

calamine lays out a whole sheet before its size can be asked, gigabytes for one stray cell far from
the table, and aborts if that fails. A process of its own, with a limit on memory, turns that into a
refusal and spares the user's kernel.
"""

import io
import marshal
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from numbers import Real
from typing import Any

_MOST_MEMORY = 2 * 2**30

UNCALCULATED = "#UNCALCULATED!"

_XLSX_CELL = re.compile(
    r'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+)(\d+)")([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.S
)
_FORMULA, _VALUE = re.compile(r"<(?:\w+:)?f[ >/]"), re.compile(r"<(?:\w+:)?v>([^<]+)")

Fault = tuple[str, int, int, str]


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


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> list[Any]:
    from defusedxml.ElementTree import fromstring

    return list(fromstring(archive.read(member)).iterfind(f".//{{*}}{tag}"))


def _attributes(element: Any) -> dict[str, str]:
    """Under their names without a namespace. Of two alike, "error" wins."""
    pairs = sorted(element.items(), key=lambda pair: pair[1] == "error")
    return {name.rpartition("}")[2]: value for name, value in pairs}


def _xlsx_faults(archive: zipfile.ZipFile) -> Iterator[Fault]:
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    members = {link.get("Id"): re.sub(r"^/?(xl/)?", "xl/", link.get("Target")) for link in links}
    # Programs that cannot calculate store 0 for every formula, and ask Excel to do it on opening.
    stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    for tab in map(_attributes, _elements(archive, "xl/workbook.xml", "sheet")):
        text = archive.read(members[tab["id"]]).decode(errors="replace")
        if 't="e"' not in text and not _FORMULA.search(text):
            continue
        for letters, row, attributes, inside in _XLSX_CELL.findall(text):
            value = found[1] if (found := _VALUE.search(inside)) else ""
            blank = 't="str"' in attributes and not stale
            if 't="e"' in attributes:
                fault = value or "#N/A"
            elif _FORMULA.search(inside) and not blank and value in ("", "0" * stale):
                fault = UNCALCULATED
            else:
                continue
            column = sum((ord(letter) - 64) * 26**i for i, letter in enumerate(letters[::-1]))
            yield tab["name"], int(row) - 1, column - 1, fault


def _ods_faults(archive: zipfile.ZipFile) -> Iterator[Fault]:
    text = archive.read("content.xml")
    suspect = b":formula=" in text or b'"error"' in text
    for table in _elements(archive, "content.xml", "table") if suspect else ():
        i = 0
        for row in table.iterfind(".//{*}table-row"):
            j, rows = 0, int(_attributes(row).get("number-rows-repeated", 1))
            for cell in row:
                about, shown = _attributes(cell), "".join(cell.itertext()).strip()
                columns, kind = (
                    int(about.get("number-columns-repeated", 1)),
                    about.get("value-type"),
                )
                if kind == "error" or ("formula" in about and not kind and not len(cell)):
                    fault = (shown if shown[:1] == "#" else "#VALUE!") if kind else UNCALCULATED
                    for down, across in product(range(rows), range(columns)):
                        yield _attributes(table)["name"], i + down, j + across, fault
                j += columns
            i += rows


def _mark_faults(content: bytes, sheets: dict[str, list[list[str]]]) -> bool:
    """Write in the errors and uncalculated formulas, which calamine gives as empty cells.

    Return whether the format lets them be found.
    """
    if not content.startswith(b"PK"):
        return False
    archive = zipfile.ZipFile(io.BytesIO(content))
    finders = {"xl/workbook.xml": _xlsx_faults, "content.xml": _ods_faults}
    finder = next((finders[name] for name in finders if name in archive.namelist()), None)
    for tab, i, j, fault in finder(archive) if finder else ():
        if (rows := sheets.get(tab)) is not None:
            rows += [[] for _ in range(i + 1 - len(rows))]
            rows[i] += [""] * (j + 1 - len(rows[i]))
            rows[i][j] = fault
    return finder is not None


def _workbook(content: bytes, wanted: list[str], most: int, faults: bool) -> dict[str, object]:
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
    hides_errors = not (faults and _mark_faults(content, sheets))
    return {"names": names, "sheets": sheets, "cells": cells, "hides_errors": hides_errors}


def _main() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    content, wanted, most, faults, sys.path[:] = marshal.loads(sys.stdin.buffer.read())
    try:
        answer = _workbook(content, wanted, most, faults)
    except BaseException as error:  # a panic in Rust is no Exception
        answer = {"error": str(error) or type(error).__name__}
    sys.stdout.buffer.write(marshal.dumps(answer))


if __name__ == "__main__":
    import gc

    gc.disable()
    _main()
