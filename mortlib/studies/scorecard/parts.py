"""The parts of the scorecard page."""

from collections.abc import Sequence
from html import escape

import pandas as pd
from IPython.display import display

from mortlib.page import say, table
from mortlib.page.tables import html_table
from mortlib.page.wording import listed
from mortlib.replication.record import PUBLISHED, read_record, read_sources
from mortlib.replication.tolerances import TOLERANCES
from mortlib.replication.verdicts import KINDS_OF_EVIDENCE, VERDICTS, kind_of_evidence
from mortlib.studies import CHAPTERS
from mortlib.studies._shared.recorded import side_by_side

_PAPERS = {
    "cbd-gh": "Ahmadi and Gaillardetz (2014)",
    "lee-carter": "Wang, Huang and Liu (2011)",
    "renshaw-haberman": "Huang, Wang and Liu (2011)",
    "ou-levy-glm": "Ahmadi (2013), chapters 1 and 2",
    "annuities": "Ahmadi (2013), chapter 3",
    "olivier-smith": "Alai, Ignatieva and Sherris (2019)",
    "swiss-re-bond": "Ahmadi (2013), chapter 5",
}
_FEWEST_IN_A_GROUP = 3


def counts() -> None:
    """Verdicts by paper."""
    record = read_record()
    tally = _by_paper(record.chapter, record.verdict, VERDICTS)
    tally["figures"] = tally.sum(axis=1)
    tally["share unexplained"] = tally.unexplained / tally.figures
    table(tally, "counts", "Published figures by verdict", {"share unexplained": ".0%"})
    open_rows = record[record.verdict == "unexplained"]
    say(
        f"Of {len(record):,} published figures, {len(open_rows):,} "
        f"({len(open_rows) / len(record):.0%}) are unexplained. For "
        f"{open_rows.computed.isna().sum():,} of those we have no figure of our own to compare. "
        "The figures are not independent: one log-likelihood that differs takes its AIC and BIC "
        "with it."
    )


def findings() -> None:
    """Each paper's list of what is unsaid or wrong."""
    for chapter in _records():
        notes = (PUBLISHED / f"{chapter}.md").read_text(encoding="utf-8")
        say(f"**{_PAPERS[chapter]}**, followed in [`{chapter}`]({chapter}.ipynb)", notes)


def open_leads() -> None:
    """The unexplained figures, counted by the note that they share."""
    rows = []
    for chapter, record in _records().items():
        notes = record.reason[record.verdict == "unexplained"].value_counts(sort=False)
        shared = notes[notes >= _FEWEST_IN_A_GROUP]
        rows += [(_PAPERS[chapter], count, note) for note, count in shared.items()]
        if rest := notes.sum() - shared.sum():
            rows.append((_PAPERS[chapter], rest, "Each has its own note under Every figure"))
    leads = pd.DataFrame(rows, columns=["paper", "figures", "note"]).set_index("paper")
    table(leads, "open-leads", "Unexplained figures")


def kinds_of_evidence() -> None:
    """The explained figures, by the strength of their evidence."""
    record = read_record().query("verdict == 'explained'")
    tally = _by_paper(record.chapter, record.reason.map(kind_of_evidence), KINDS_OF_EVIDENCE)
    table(tally, "evidence", "Explained figures by their kind of evidence")


def tolerances() -> None:
    """The declared tolerances."""
    rows = {}
    for kind, rule in TOLERANCES.items():
        parts = [f"{rule.absolute:g}" * bool(rule.absolute)]
        parts.append(f"{100 * rule.relative:g}%" * bool(rule.relative))
        size = " or ".join(filter(None, parts)) + ", whichever is larger" * all(parts)
        cap = f", at most {rule.cap:g}" if rule.cap < float("inf") else ""
        rows[kind] = {"tolerance": (size or "none") + cap, "reason": rule.reason}
    table(pd.DataFrame(rows).T.rename_axis("kind of figure"), "tolerances", "Tolerances")


def every_figure() -> None:
    """Each published table beside ours, folded."""
    for chapter, record in _records().items():
        say(f"**{_PAPERS[chapter]}**")
        folds = []
        for name, rows in record.groupby("table", sort=False):
            verdicts = rows.verdict.value_counts()
            tally = listed(f"{verdicts[kind]} {kind}" for kind in VERDICTS if kind in verdicts)
            shown = side_by_side(rows)
            body = html_table(
                [(column,) for column in shown],
                [shown[column].tolist() for column in shown],
                f"{name} (recorded)",
                labels=2,
            )
            folds.append(
                f"<details><summary>{escape(f'{name}: {tally}')}</summary>{body}</details>"
            )
        display({"text/html": f"<div class='mortlib-folds'>{''.join(folds)}</div>"}, raw=True)


def releases() -> None:
    """The release of each population that the record was computed on."""
    sources = read_sources().drop_duplicates(["population", "source"]).sort_values("population")
    table(sources.set_index("population").source, "releases", "Populations and their releases")


def _by_paper(chapters: pd.Series, classes: pd.Series, order: Sequence[str]) -> pd.DataFrame:
    tally = pd.crosstab(chapters, classes)
    tally = tally.reindex(index=list(_records()), columns=list(order), fill_value=0)
    tally = tally.rename(index=_PAPERS).rename_axis(index="paper", columns=None)
    tally.loc["all"] = tally.sum()
    return tally


def _records() -> dict[str, pd.DataFrame]:
    record = read_record()
    return {
        name: record[record.chapter == name] for name in CHAPTERS if name in set(record.chapter)
    }
