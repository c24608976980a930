"""What a file holds around its table that may bear on the result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mortlib.data.reading.plain_table import PlainTable
from mortlib.data.reading.words.vocabulary import plain
from mortlib.data.records.columns import Layout, Names
from mortlib.data.records.faults import in_words
from mortlib.data.records.names import MONEY, states_a_unit


def passed_over(
    tables: Sequence[PlainTable], layouts: Sequence[Layout], sheets: Sequence[Any], names: Names
) -> list[str]:
    """Sentences on other sheets, on titles that state a unit, and on rows or cells not seen."""
    notes = []
    others = [tab for tab in tables[0].other_sheets if tab not in sheets and not names.ignores(tab)]
    if others:
        many = len(others) > 1
        notes.append(
            f"The sheet{'s' * many} {plain(', '.join(map(repr, others)), 400)} "
            f"{'are' if many else 'is'} not read. To read several sheets as one table, list them "
            f"all in sheet=[...]; or else give ignore={others!r}."
        )
    for table, layout in zip(tables, layouts, strict=True):
        scaled = any(one.unit.scale != 1 for name, one in layout.found.items() if name in MONEY)
        if not scaled and any(states_a_unit(t) and not names.ignores(t) for t in table.above):
            notes.append(
                "A line above the header speaks of thousands, months or weeks, but amounts are "
                "read as whole yearly sums. Remove that line, and write any unit in the header, as "
                'in "Pension (per month)" or "Pension (thousands)".'
            )
        if table.skipped:
            notes.append(
                f"Comments, which start with #, are not read: {in_words(np.array(table.skipped))}."
            )
        if table.hides_errors and any(not one.given.all() for one in layout.found.values()):
            notes.append(
                "In this format a spreadsheet's error, such as #N/A, cannot be told from an empty "
                "cell, and empty cells take their defaults. Save the workbook as xlsx or CSV."
            )
    return list(dict.fromkeys(notes))
