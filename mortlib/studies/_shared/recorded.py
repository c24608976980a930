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

#: How :func:`mortlib.replication.claims.outcome` decides, to be shown beside its verdicts.
CLAIM_RULE = (
    "We test a claim in each country or band of ages for which the study makes it. It *held* if "
    "it is true in every case that we can test. It *partly held* if it is true in at least half "
    "of those cases, and otherwise it *did not hold*. If we can test fewer than half of the "
    "cases, it *cannot be tested*."
)


def claims_sentence() -> str:
    """How the papers' claims fared, for the front page."""
    claims = read_shared("claims")
    return (
        f"The studies make {len(claims)} headline claims. On the studies' own years, "
        f"{tally(claims.then, OUTCOMES)}. On the data up to today, {tally(claims.now, OUTCOMES)}."
    )


def figures_sentence() -> str:
    """How the papers' figures fared, for the front page."""
    verdicts = read_figures().verdict
    match, floor, reproduced, better, weak, unexplained = (
        f"{(verdicts == name).sum():,}" for name in VERDICTS
    )
    return (
        f"We recomputed {len(verdicts):,} of their printed figures. Of these, {match} match ours, "
        f"and we reproduce {reproduced} more by repeating a named mistake or using older data. "
        f"For {weak} the evidence is weaker, and {unexplained} are unexplained. The rest are "
        f"{better} likelihoods that we improve on and {floor} p-values too small to print."
    )


def claim_anchor(chapter: str, number: int) -> str:
    """The id of a claim's row in :func:`claims_html`."""
    return f"claim-{chapter}-{number}"


def claims_html(chapter: str) -> str:
    """The paper's claims, each with its test, its two verdicts and the figures that decide them."""
    rows = []
    for number, claim in enumerate(read_shared("claims", chapter).itertuples(), 1):
        test, then, until, now = parts_of(claim.evidence)
        cells = (
            (f"{number}. {claim.claim}", test),
            (claim.then, then),
            (claim.now, f"The data end in {until}. {now}"),
        )
        row = "".join(
            f'<td class="prose"><b>{escape(lead)}</b><br>{escape(rest)}</td>'
            for lead, rest in cells
        )
        rows.append(f'<tr id="{claim_anchor(chapter, number)}">{row}</tr>')
    headers = ("claim, and our test", "on the study's own years", "up to today")
    return "\n".join(
        [
            '<div class="mortlib-frame mathjax_ignore" tabindex="0"><table class="mortlib-table">',
            f"<caption>The claims of {escape(read_notes(chapter).title)}</caption>",
            "<thead><tr>" + "".join(f'<th class="text">{name}</th>' for name in headers),
            "</tr></thead><tbody>",
            *rows,
            "</tbody></table></div>",
        ]
    )


def replication_counts(chapter: str) -> None:
    """Open a chapter's comparison: how the paper's claims fared, and then its figures."""
    say(
        f"{CLAIM_RULE} Where a test uses the Akaike information criterion (AIC) or the Bayesian "
        "information criterion (BIC), “better” means lower by that many points."
    )
    display({"text/html": claims_html(chapter)}, raw=True)
    verdicts = read_figures(chapter).verdict
    say(
        read_notes(chapter).data,
        f"We also recomputed {len(verdicts)} published figures, and the verdicts are "
        f"{tally(verdicts, VERDICTS, '*{}*')}. The [scorecard](scorecard.ipynb) explains these "
        "verdicts and lists every figure. These results were recorded on data from the Human "
        "Mortality Database (HMD) for the study's own populations, and do not depend on this run.",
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
