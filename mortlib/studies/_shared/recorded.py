"""Show the recorded replication on a page."""

from collections.abc import Sequence
from decimal import Decimal

import pandas as pd

from mortlib.page import say, table
from mortlib.page.wording import listed
from mortlib.replication.record import read_record
from mortlib.replication.verdicts import VERDICTS


def replication_counts(chapter: str) -> None:
    """Say how the chapter's published figures fared."""
    counts = read_record(chapter).verdict.value_counts()
    tally = listed(f"{counts[name]} *{name}*" for name in VERDICTS if name in counts)
    say(
        f"We recomputed {counts.sum()} published figures; the verdicts are {tally}. They were "
        "recorded on the paper's own populations, and do not depend on this run's. "
        "The [scorecard](scorecard.ipynb) lists them all, with the rules."
    )


def replication_table(
    chapter: str,
    name: str,
    caption: str,
    *,
    rows: Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
) -> None:
    """Show the published table ``name``, or some of its rows and columns, beside our figures."""
    record = read_record(chapter)
    record = record[record.table == name]
    for field, wanted in (("row", rows), ("column", columns)):
        record = record if wanted is None else record[record[field].isin(wanted)]
    if record.empty:
        raise LookupError(f"The record of {chapter} has no such figures in {name!r}.")
    file = "-".join(f"recorded {name}".lower().replace("(", "").replace(")", "").split())
    shown = side_by_side(record)
    # One chosen kind of figure is named by the caption.
    if columns is not None and len(columns) == 1:
        shown = shown.drop(columns="figure")
    table(shown, file, f"{caption} (recorded)")


def side_by_side(record: pd.DataFrame) -> pd.DataFrame:
    """Rows of the record for reading, with our figure printed as the paper printed its own."""
    shown = pd.DataFrame(
        {
            "row": record.row,
            "figure": record.column,
            "published": record.published,
            "ours": list(map(_printed_like, record.computed, record.published)),
            "verdict": record.verdict,
            "reason": record.reason,
        }
    ).reset_index(drop=True)
    return shown if shown.reason.str.len().any() else shown.drop(columns="reason")


def _printed_like(value: float, printed: str) -> str:
    if pd.isna(value):
        return "–"
    decimals = max(0, -int(Decimal(printed).as_tuple().exponent))
    if "e" in printed.lower() or (value and abs(value) < 10.0**-decimals) or abs(value) > 1e8:
        return f"{value:.3g}"
    return f"{value:.{decimals}f}"
