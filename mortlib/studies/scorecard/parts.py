"""The parts of the scorecard page."""

from collections.abc import Iterable, Iterator
from html import escape

import pandas as pd
from IPython.display import display

from mortlib.page import country_name, say, table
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
from mortlib.studies._shared.recorded import (
    CLAIM_RULE,
    claim_anchor,
    claims_html,
    claims_sentence,
    figures_sentence,
    side_by_side,
)

_KINDS = {"loglik": "log-likelihood", "criterion": "AIC or BIC", "simulated": "simulated figure"}
_PAIRS = ["pairs of models in the same order", "pairs of models compared"]


def answer() -> None:
    """How the claims and the figures fared, in a few sentences."""
    say(claims_sentence(), figures_sentence())


def verdicts() -> None:
    """The rule, and every claim with its two verdicts and a link to their reasons."""
    say(f"{CLAIM_RULE} Each claim links to the reason for its verdicts.")
    headers = [("claim, in our words",), ("on the study's own years",), ("up to today",)]
    for chapter in _chapters():
        own = read_shared("claims", chapter)
        texts = [f"{number}. {claim}" for number, claim in enumerate(own.claim, 1)]
        links = [f"#{claim_anchor(chapter, number + 1)}" for number in range(len(own))]
        columns = [texts, own.then.tolist(), own.now.tolist()]
        shown = html_table(headers, columns, read_notes(chapter).title, labels=1, links=links)
        display({"text/html": shown}, raw=True)


def reasons() -> None:
    """Each paper's tests, the figures that decide them, and how our data differ."""
    for chapter in _chapters():
        notes = read_notes(chapter)
        say(f"**{notes.title}**, rebuilt in [this chapter]({chapter}.ipynb). {notes.data}")
        display({"text/html": claims_html(chapter)}, raw=True)


def claims() -> None:
    """The verdicts and their reasons together, as the released notebooks show them."""
    say(claims_sentence())
    verdicts()
    reasons()


def rankings() -> None:
    """How often we find each table's winner and order."""
    record = read_shared("replication-rankings")
    # A contest in which we have one sound figure has no order, and no winner that we can judge.
    judged = record[record.pairs > 0]
    judged = judged.assign(whole=judged["same winner"] & (judged.pairs == judged["same order"]))
    say(
        f"The studies' tables hold {len(record)} rankings, and we have the sound fits to repeat "
        f"{len(judged)} of them. We find the same best model in {judged['same winner'].sum()} of "
        f"those {len(judged)}, and the same order throughout in {judged.whole.sum()}."
    )
    rows, folds = [], []
    for title, own in _by_paper(judged):
        for place, (name, part) in enumerate(own.groupby("table", sort=False)):
            won, whole, same, pairs = part[["same winner", "whole", "same order", "pairs"]].sum()
            rows.append((title * (not place), name, len(part), won, whole, same, pairs))
        shown = own[["table", "contest", "published winner", "our winner", "same order", "pairs"]]
        names = ["table", "ranking", "published best model", "our best model", *_PAIRS]
        shown = shown.astype(str).set_axis(names, axis=1)
        folds.append((f"Each ranking in {title}", _html(shown, f"{title} (recorded)")))
    columns = ["study", "table", "rankings", "with the same best model", "with the same order"]
    columns += _PAIRS
    caption = "Rankings repeated. By chance alone, half of the pairs would be in the same order"
    table(pd.DataFrame(rows, columns=columns), "rankings", caption)
    _folds(folds)


def counts() -> None:
    """Verdicts by paper."""
    record = read_figures()
    shown = pd.DataFrame({title: own.verdict.value_counts() for title, own in _by_paper(record)})
    shown = shown.reindex(list(VERDICTS)).fillna(0).astype(int).T
    shown.loc["all"] = shown.sum()
    table(shown.rename_axis(index="study", columns=None), "counts", "Published figures by verdict")
    open_rows = record[record.verdict == UNEXPLAINED]
    floors = record.published[record.verdict == FLOOR].astype(float)
    say(
        f"Of {len(record):,} published figures, {len(open_rows):,} "
        f"({len(open_rows) / len(record):.0%}) are unexplained. For "
        f"{open_rows.computed.isna().sum():,} of the unexplained figures we have no sound figure "
        f"of our own to compare. Of the p-values at the floor, {(floors > 0).sum()} are printed as "
        f"2e-16, the smallest that R prints, and {(floors == 0).sum()} as zero. The figures are "
        "not independent: if a log-likelihood differs, so do its AIC and BIC."
    )


def rigour() -> None:
    """How often a wrong value would have earned each verdict."""
    trials = read_shared("replication-rigour").groupby(["verdict", "wrong value"])
    totals = trials[["tried", "passed"]].sum()
    shares = (totals.passed / totals.tried).unstack().reindex(VERDICTS[:-1])[list(WRONG_VALUES)]
    shares.columns = names = ["of values 10% off", "of the next figures in the column"]
    shares["figures with this verdict"] = read_figures().verdict.value_counts()
    table(
        shares.rename_axis("verdict"),
        "rigour",
        "The share of wrong values that would have earned the same verdict, or a stronger one",
        dict.fromkeys(names, ".0%"),
    )


def findings() -> None:
    """Each paper's list of what is unsaid or wrong."""
    for chapter in _chapters():
        notes = read_notes(chapter)
        say(f"**{notes.title}**, rebuilt in [this chapter]({chapter}.ipynb)", notes.findings)


def open_leads() -> None:
    """The unexplained figures by what it would take, and what becomes of the conclusion."""
    rows = [
        (title * (not place), gap.figures, gap.needs, f"{gap.conclusion}: {gap.claims}")
        for title, own in _by_paper(read_shared("replication-gaps"))
        for place, gap in enumerate(own.itertuples())
    ]
    columns = ["study", "figures", "to explain them we would need", "the study's conclusion"]
    table(pd.DataFrame(rows, columns=columns), "open-leads", "Unexplained figures")


def kinds_of_evidence() -> None:
    """The reproduced figures, by what brings them back."""
    rows = []
    for title, own in _by_paper(read_figures()):
        causes = own.reason[own.verdict == REPRODUCED].str.replace(r": \S+$", "", regex=True)
        for place, (cause, count) in enumerate(causes.value_counts().items()):
            rows.append((title * (not place), count, cause))
    shown = pd.DataFrame(rows, columns=["study", "figures", "how we reproduce them"])
    table(shown, "evidence", "The reproduced figures, by what it takes to reproduce them")


def tolerances() -> None:
    """The declared tolerances, and the two limits that rest on them."""
    rows = {}
    for kind, rule in TOLERANCES.items():
        parts = [f"{rule.absolute:g}" * bool(rule.absolute)]
        parts.append(f"{100 * rule.relative:g}%" * bool(rule.relative))
        size = " or ".join(filter(None, parts)) + ", whichever is larger" * all(parts)
        cap = f", at most {rule.cap:g}" if rule.cap < float("inf") else ""
        rows[_KINDS.get(kind, kind)] = {"tolerance": (size or "none") + cap, "reason": rule.reason}
    table(pd.DataFrame(rows).T.rename_axis("kind of figure"), "tolerances", "Tolerances")
    say(
        f"""
        In a backtest the distributions' errors are so alike that one could pass for another. So
        each distribution's *difference from the normal* must agree too. It may be off by
        {SHARE_OF_A_DIFFERENCE:.0%} of the published difference, or by the Monte Carlo error, which
        we take as {MONTE_CARLO_ERROR:.1%} of the normal's figure. If a clear difference agrees and
        the figure itself does not, the verdict is *not contradicted*.""",
        f"""
        A range of our results counts as evidence only if it is at most {WIDEST_RANGE} tolerances
        wide. The change between two releases of the data counts only if it reaches the published
        figure. Where we have no sound figure of our own, neither counts, and nor does a chosen
        stopping point.""",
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
    shown = sources.set_index("population").source.rename(index=_named).sort_index()
    table(shown, "releases", "Populations and their releases")


def _named(population: str) -> str:
    """A country's name, for its code or for an older extract such as ``italy-2012``."""
    country, _, year = population.rpartition("-")
    return f"{country.title()}, as of {year}" if year.isdigit() else country_name(population)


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
