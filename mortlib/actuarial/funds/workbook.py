"""A valuation's results as a workbook: numbers stay numbers, and text is never a formula."""

import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib.actuarial.funds.saved import SavedValuation, write

_WIDEST = 70
_SHEET_NAME = r"[^\\/:?*\[\]\x00-\x1f]{1,31}"


def write_workbook(
    saved: SavedValuation, path: str | Path, more: Mapping[str, pd.DataFrame | pd.Series]
) -> None:
    from openpyxl import Workbook

    about, capital = saved.assumptions, saved.capital or {}
    summary = {
        "valuation date": about["valuation_date"] or f"the start of {saved.year}",
        "members": about["members"]["count"],
        "liability": saved.liability,
        "duration in years": saved.duration,
    }
    sheets: dict[str, pd.DataFrame | pd.Series] = {
        "Summary": _listed(summary | capital.get("results", {}), "result"),
        "Liability": saved.breakdown,
        "Cash flows": saved.cash_flows.rename("expected payments"),
        "Sensitivities": saved.sensitivities,
        "Assumptions": _listed(about | {"capital": capital.get("assumptions")}, "assumption"),
    }
    for name, table in more.items():
        usable = isinstance(name, str) and re.fullmatch(_SHEET_NAME, name)
        taken = usable and name.lower() in map(str.lower, sheets)
        if taken or not (usable and isinstance(table, pd.DataFrame | pd.Series)):
            raise MortlibError(
                f"Cannot add the sheet {name!r}. Each is a DataFrame or a Series, under a new name "
                "of up to 31 characters, none of which is : \\ / ? * [ or ]."
            )
    sheets |= {**more, "Assumptions": sheets.pop("Assumptions")}
    book = Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        _fill(book.create_sheet(name), table.reset_index())
    book.save(content := io.BytesIO())
    write(path, content.getvalue())


def _listed(values: Mapping[str, Any], heading: str) -> pd.Series:
    """A row for each single value, under the names that lead to it."""

    def rows(name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, Mapping | list):
            for key, one in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
                yield from rows(f"{name}: {key}" if name else str(key), one)
        elif value is not None:
            yield name.replace("_", " "), value

    return pd.Series(dict(rows("", values)), dtype=object, name="value").rename_axis(heading)


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    for column, (heading, values) in enumerate(table.items(), 1):
        cells = [str(heading), *values.tolist()]
        for row, value in enumerate(cells, 1):
            cell = sheet.cell(row, column)
            if isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", value)
                cell.data_type, cell.quotePrefix = "s", True
                cell.font, cell.alignment = Font(bold=row == 1), Alignment(wrap_text=True)
            elif pd.notna(value):
                cell.value = value
                if isinstance(value, float):
                    cell.number_format = "#,##0" if abs(value) >= 1000 else "0.0000"
        width = max(len(cell) if isinstance(cell, str) else 14 for cell in cells)
        sheet.column_dimensions[get_column_letter(column)].width = min(width + 3, _WIDEST)
    sheet.freeze_panes = "A2"
