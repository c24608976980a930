"""CDC WONDER's export, whose footer says whom the query selected."""

import re
from dataclasses import replace

from mortlib.data.reading.sources.sheets import Sheet
from mortlib.data.reading.words.vocabulary import plain, sex_in

_PRESENTATION = re.compile(r"Group By|Show |Calculate |Rate Options|Standard Pop|Title")


def is_wonder(sheet: Sheet) -> bool:
    return sheet.rows[0][:1] == ["Notes"] and ["Query Parameters:"] in sheet.rows


def from_wonder(sheet: Sheet) -> Sheet:
    """The sheet without its footer, with the query's sex and other conditions."""
    start = sheet.rows.index(["Query Parameters:"])
    conditions = []
    for row in sheet.rows[start + 1 :]:
        if row == ["---"]:
            break
        conditions += [line for line in row if not _PRESENTATION.match(line)]
    sexes = [line for line in conditions if line.startswith(("Gender:", "Sex:"))]
    others = plain("; ".join(line for line in conditions if line not in sexes), 300)
    return replace(
        sheet,
        rows=sheet.rows[: sheet.rows.index(["---"]) if ["---"] in sheet.rows else start],
        sex=sex_in(sexes) or "total",
        credit="CDC WONDER",
        notes=(f"The query was limited to {others}.",) * bool(others),
    )
