"""The parts of the scorecard page."""

from collections.abc import Iterable, Iterator
from html import escape

import pandas as pd
from IPython.display import display

from mortlib.page import say, table
from mortlib.page.tables import html_table
from mortlib.replication.record import (
    read_figures,
    read_notes,
    read_shared,
    replicated_chapters,
    tally,
)
from mortlib.replication.rigour import WRONG_VALUES
from mortlib.replication.tolerances import MONTE_CARLO_ERROR, SHARE_OF_A_DIFFERENCE, TOLERANCES
from mortlib.replication.verdicts import (
    FLOOR,
    REPRODUCED,
    UNEXPLAINED,
    VERDICTS,
    WIDEST_RANGE,
)
from mortlib.studies import CHAPTERS
from mortlib.studies._shared.recorded import claims_html, claims_sentence, side_by_side


def claims() -> None:
    """Every claim with its two verdicts, and then each paper's tests and figures, folded."""
    say(claims_sentence())
    rows = []
    for title, own in _by_paper(read_shared("claims")):
        for number, claim in enumerate(own.itertuples(), 1):
            rows.append((title * (number == 1), f"{number}. {claim.claim}", claim.then, claim.now))
    shown = pd.DataFrame(rows, columns=["paper", "claim", "on its own years", "up to today"])
    table(shown, "claims", "The papers' headline claims, in our words")
    say("Open a paper for each test, the figures that decide it, and how our data differ.")
    _folds(
        (notes.title, f"<p>{escape(notes.data)}</p>{claims_html(chapter)}")
        for chapter in _chapters()
        for notes in [read_notes(chapter)]
    )


def rankings() -> None:
    """How often we find each table's winner and order."""
    record = read_shared("replication-rankings")
    # A contest in which we have one sound figure has no order, and no winner that we can judge.
    judged = record[record.pairs > 0]
    judged = judged.assign(whole=judged["same winner"] & (judged.pairs == judged["same order"]))
    say(
        f"The tables hold {len(record)} contests, and we have sound figures with which to rerun "
        f"{len(judged)}. We find the same winner in {judged['same winner'].sum()} and the whole "
        f"order in {judged.whole.sum()}."
    )
    rows, folds = [], []
    for title, own in _by_paper(judged):
        for place, (name, part) in enumerate(own.groupby("table", sort=False)):
            won, whole, same, pairs = part[["same winner", "whole", "same order", "pairs"]].sum()
            rows.append((title * (not place), name, len(part), won, whole, f"{same} of {pairs}"))
        shown = own[["table", "contest", "published winner", "our winner"]].copy()
        shown["pairs in order"] = [
            f"{a} of {b}" for a, b in own[["same order", "pairs"]].to_numpy()
        ]
        folds.append((f"Each contest in {title}", _html(shown, f"{title} (recorded)")))
    columns = ["paper", "table", "contests", "same winner", "same order", "pairs in order"]
    caption = "Winners and orders. Chance alone would put half of the pairs of models in order"
    table(pd.DataFrame(rows, columns=columns), "rankings", caption)
    _folds(folds)


def counts() -> None:
    """Verdicts by paper."""
    record = read_figures()
    shown = pd.DataFrame({title: own.verdict.value_counts() for title, own in _by_paper(record)})
    shown = shown.reindex(list(VERDICTS)).fillna(0).astype(int).T
    shown.loc["all"] = shown.sum()
    table(shown.rename_axis(index="paper", columns=None), "counts", "Published figures by verdict")
    open_rows = record[record.verdict == UNEXPLAINED]
    floors = record.published[record.verdict == FLOOR].astype(float)
    say(
        f"Of {len(record):,} published figures, {len(open_rows):,} "
        f"({len(open_rows) / len(record):.0%}) are unexplained. For "
        f"{open_rows.computed.isna().sum():,} of those we have no figure of our own to compare. "
        f"Of those at the floor, {(floors > 0).sum()} are R's 2e-16, and {(floors == 0).sum()} are "
        "printed as zero. The figures are not independent: one log-likelihood that differs takes "
        "its AIC and BIC with it."
    )


def rigour() -> None:
    """How often a wrong value would have earned each verdict."""
    trials = read_shared("replication-rigour").groupby(["verdict", "wrong value"])
    totals = trials[["tried", "passed"]].sum()
    shares = (totals.passed / totals.tried).unstack().reindex(VERDICTS[:-1])[list(WRONG_VALUES)]
    shares.insert(0, "figures", read_figures().verdict.value_counts())
    table(
        shares.rename_axis(index="verdict", columns=None),
        "rigour",
        "Wrong values that would have earned the figure's verdict, or a stronger one",
        dict.fromkeys(WRONG_VALUES, ".0%"),
    )


def findings() -> None:
    """Each paper's list of what is unsaid or wrong."""
    for chapter in _chapters():
        notes = read_notes(chapter)
        say(f"**{notes.title}**, followed in [`{chapter}`]({chapter}.ipynb)", notes.findings)


def open_leads() -> None:
    """The unexplained figures by what it would take, and what becomes of the conclusion."""
    rows = [
        (title * (not place), gap.figures, gap.needs, f"{gap.conclusion}: {gap.claims}")
        for title, own in _by_paper(read_shared("replication-gaps"))
        for place, gap in enumerate(own.itertuples())
    ]
    columns = ["paper", "figures", "it would take", "the conclusion"]
    table(pd.DataFrame(rows, columns=columns), "open-leads", "Unexplained figures")


def kinds_of_evidence() -> None:
    """The reproduced figures, by what brings them back."""
    rows = []
    for title, own in _by_paper(read_figures()):
        causes = own.reason[own.verdict == REPRODUCED].str.replace(r": \S+$", "", regex=True)
        for place, (cause, count) in enumerate(causes.value_counts().items()):
            rows.append((title * (not place), count, cause))
    shown = pd.DataFrame(rows, columns=["paper", "figures", "come back"])
    table(shown, "evidence", "Reproduced figures by their cause")


def tolerances() -> None:
    """The declared tolerances, and the two limits that rest on them."""
    rows = {}
    for kind, rule in TOLERANCES.items():
        parts = [f"{rule.absolute:g}" * bool(rule.absolute)]
        parts.append(f"{100 * rule.relative:g}%" * bool(rule.relative))
        size = " or ".join(filter(None, parts)) + ", whichever is larger" * all(parts)
        cap = f", at most {rule.cap:g}" if rule.cap < float("inf") else ""
        rows[kind] = {"tolerance": (size or "none") + cap, "reason": rule.reason}
    table(pd.DataFrame(rows).T.rename_axis("kind of figure"), "tolerances", "Tolerances")
    say(
        f"""
        In a backtest the laws' errors are so alike that a neighbour's would pass. So there a law's
        *difference from the normal* must agree too: within {SHARE_OF_A_DIFFERENCE:.0%} of itself,
        or within the Monte Carlo error of {MONTE_CARLO_ERROR:.1%} of the normal's figure. If a
        clear difference agrees and the level does not, the figure is *not contradicted*.""",
        f"""
        A range counts only if it is at most {WIDEST_RANGE} tolerances wide, and a move between two
        releases only if it reaches the published figure. Neither counts, and nor does a stopping
        point, where we have no sound figure of our own.""",
    )


def every_figure() -> None:
    """Each published table beside ours, folded."""
    for title, own in _by_paper(read_figures()):
        say(f"**{title}**")
        _folds(
            (
                f"{name}: {tally(rows.verdict, VERDICTS)}",
                _html(side_by_side(rows), f"{name} (recorded)"),
            )
            for name, rows in own.groupby("table", sort=False)
        )


def releases() -> None:
    """The release of each population that the record was computed on."""
    sources = read_shared("replication-sources").drop_duplicates(["population", "source"])
    shown = sources.sort_values("population").set_index("population").source
    table(shown, "releases", "Populations and their releases")


def _chapters() -> list[str]:
    """Those with a paper, in the book's order."""
    return [name for name in CHAPTERS if name in replicated_chapters()]


def _by_paper(record: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for chapter in _chapters():
        yield read_notes(chapter).title, record[record.chapter == chapter]


def _html(texts: pd.DataFrame, caption: str) -> str:
    headers = [(column,) for column in texts]
    return html_table(headers, [texts[column].tolist() for column in texts], caption, labels=2)


def _folds(parts: Iterable[tuple[str, str]]) -> None:
    """Pieces of HTML, each folded under a line of plain text."""
    folds = (f"<details><summary>{escape(line)}</summary>{body}</details>" for line, body in parts)
    display({"text/html": f"<div class='mortlib-folds'>{''.join(folds)}</div>"}, raw=True)
