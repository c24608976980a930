"""A paper's headline claims, and the one rule that scores them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from mortlib.page.wording import listed, span
from mortlib.replication.verdicts import Figures, Key

OUTCOMES = ("held", "partly held", "did not hold", "cannot be tested")
HELD, PARTLY_HELD, DID_NOT_HOLD, UNTESTED = OUTCOMES

#: Today's figures give each population's last year in this column.
LAST_YEAR = "last year"

_SURVIVAL = {
    HELD: "survives",
    PARTLY_HELD: "survives in part",
    DID_NOT_HOLD: "does not survive",
    UNTESTED: "cannot be tested",
}


class Case(NamedTuple):
    """One country, band of ages or the like: whether the claim holds there, and what decides it."""

    #: None if it cannot be tested.
    holds: bool | None
    figure: str


@dataclass(frozen=True)
class Claim:
    """A conclusion of the paper in our words, and the computation that tests it."""

    text: str
    test: str
    #: The published tables on which the paper rests it.
    tables: Sequence[str]
    #: The cases for which the paper makes the claim, by name.
    decide: Callable[[Figures], Mapping[str, Case]]


def outcome(cases: Iterable[Case]) -> str:
    """Held in every case tested, partly in at least half; untested if most cases are."""
    results = [case.holds for case in cases]
    tested = [holds for holds in results if holds is not None]
    if not tested or 2 * len(tested) < len(results):
        return UNTESTED
    if all(tested):
        return HELD
    return PARTLY_HELD if 2 * sum(tested) >= len(tested) else DID_NOT_HOLD


def score_claims(claims: Sequence[Claim], then: Figures, now: Figures) -> pd.DataFrame:
    """Each claim on the paper's own years, and on the data up to today."""
    until = span((year for key, year in now.items() if key[2] == LAST_YEAR), ".0f", "–")
    rows = {}
    for claim in claims:
        early, late = claim.decide(then), claim.decide(now)
        evidence = (
            f"Test: {claim.test} Then: {_worded(early)} "
            f"Now (to {until.replace(' ', '')}): {_worded(late)}"
        )
        rows[claim.text] = (outcome(early.values()), outcome(late.values()), evidence)
    columns = ["then", "now", "evidence"]
    return pd.DataFrame(rows.values(), pd.Index(list(rows), name="claim"), columns)


def survival(
    gaps: Iterable[Key], claims: Sequence[Claim], then: Figures, published: Iterable[Key]
) -> tuple[str, str]:
    """Whether the claims that rest on these figures hold on our own; and each, by number."""
    gaps, published = list(gaps), list(published)
    resting: list[Case] = []
    numbers: dict[str, list[int]] = {name: [] for name in OUTCOMES}
    for number, claim in enumerate(claims, 1):
        cases = claim.decide(then)
        # Where a table's rows name the cases, a gap bears only on its own.
        naming = {table for table, row, _ in published if any(name in row for name in cases)}
        rows = [(table, row) for table, row, _ in gaps if table in claim.tables]
        if borne := [
            case
            for name, case in cases.items()
            if any(name in row or table not in naming for table, row in rows)
        ]:
            resting += borne
            numbers[outcome(borne)].append(number)
    if not resting:
        return "is not at stake", "no claim rests on them"
    remarks = (
        f"claim{'s' * (len(found) > 1)} {listed(found)} {name}"
        for name, found in numbers.items()
        if found
    )
    return _SURVIVAL[outcome(resting)], "; ".join(remarks)


def parts_of(evidence: str) -> tuple[str, ...]:
    """The test, the figures then, the last years, and the figures now."""
    found = re.fullmatch(r"Test: (.*) Then: (.*) Now \(to (.*?)\): (.*)", evidence)
    return found.groups() if found else (evidence, "", "", "")


def _worded(cases: Mapping[str, Case]) -> str:
    sentences = []
    for holds, word in ((True, "Yes"), (False, "No"), (None, "Untested")):
        if named := [f"{name} ({c.figure})" for name, c in cases.items() if c.holds == holds]:
            sentences.append(f"{word} for {listed(named)}.")
    return " ".join(sentences)
