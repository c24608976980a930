"""Show the recorded replication on a page."""

from collections.abc import Sequence
from decimal import Decimal
from html import escape

import pandas as pd
from IPython.display import display

from mortlib.page import say, table
from mortlib.replication.claims import OUTCOMES, parts_of
from mortlib.replication.record import read_figures, read_notes, read_shared, tally
from mortlib.replication.verdicts import VERDICTS


def claims_sentence() -> str:
    """How the papers' claims fared, for the front page."""
    claims = read_shared("claims")
    return (
        f"Of the studies' {len(claims)} headline claims, tested on their own years, "
        f"{tally(claims.then, OUTCOMES)}; on the data up to today, {tally(claims.now, OUTCOMES)}."
    )


def figures_sentence() -> str:
    """How the papers' figures fared, for the front page."""
    verdicts = read_figures().verdict
    match, floor, reproduced, better, weak, unexplained = (
        f"{(verdicts == name).sum():,}" for name in VERDICTS
    )
    return (
        f"Of their {len(verdicts):,} printed figures, {match} match ours, {reproduced} are "
        f"reproduced with a named slip or older data, {weak} are merely not contradicted, and "
        f"{unexplained} are unexplained; for {better} we reach a higher likelihood, and {floor} "
        "are p-values too small to print."
    )


def claims_html(chapter: str) -> str:
    """The paper's claims, each with its test, its two verdicts and the figures that decide them."""
    rows = []
    for number, claim in enumerate(read_shared("claims", chapter).itertuples(), 1):
        test, then, until, now = parts_of(claim.evidence)
        cells = (
            (f"{number}. {claim.claim}", test),
            (claim.then, then),
            (claim.now, f"To {until}. {now}"),
        )
        rows.append(
            "".join(
                f'<td class="prose"><b>{escape(lead)}</b><br>{escape(rest)}</td>'
                for lead, rest in cells
            )
        )
    headers = ("claim, and our test", "on the paper's years", "up to today")
    return "\n".join(
        [
            '<div class="mortlib-frame mathjax_ignore" tabindex="0"><table class="mortlib-table">',
            f"<caption>The claims of {escape(read_notes(chapter).title)} (recorded)</caption>",
            "<thead><tr>" + "".join(f'<th class="text">{name}</th>' for name in headers),
            "</tr></thead><tbody>",
            *(f"<tr>{row}</tr>" for row in rows),
            "</tbody></table></div>",
        ]
    )


def replication_counts(chapter: str) -> None:
    """Open a chapter's comparison: how the paper's claims fared, and then its figures."""
    display({"text/html": claims_html(chapter)}, raw=True)
    verdicts = read_figures(chapter).verdict
    say(
        read_notes(chapter).data,
        f"We also recomputed {len(verdicts)} published figures; the verdicts are "
        f"{tally(verdicts, VERDICTS, '*{}*')}. All of this was recorded on the paper's own "
        "populations, and does not depend on this run's. The [scorecard](scorecard.ipynb) has "
        "every figure, and the rules.",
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
    record = read_figures(chapter)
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
