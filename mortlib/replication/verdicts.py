"""The rules that turn a published and a computed figure into a verdict."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from mortlib.replication.tolerances import difference_tolerance, tolerance_for

#: From the strongest to the weakest.
VERDICTS = ("match", "floor", "reproduced", "better", "not contradicted", "unexplained")
MATCH, FLOOR, REPRODUCED, BETTER, NOT_CONTRADICTED, UNEXPLAINED = VERDICTS

#: A range wider than this many tolerances would hold almost any figure.
WIDEST_RANGE = 10
#: R prints no smaller p-value.
R_FLOOR = 2.2e-16

#: A figure's table, row and column.
Key = tuple[str, str, str]
Figures = dict[Key, float]


@dataclass(frozen=True)
class Published:
    """A figure with the digits that were printed, and its kind of tolerance."""

    printed: str
    kind: str

    @property
    def value(self) -> float:
        return float(self.printed)

    @property
    def tolerance(self) -> float:
        return tolerance_for(self.kind, self.printed)

    @property
    def is_floor(self) -> bool:
        """Whether it says only that a p-value is too small to print."""
        return self.kind == "probability" and self.value <= R_FLOOR


@dataclass(frozen=True)
class Repeats:
    """The figure recomputed with a named slip repeated, or on older data."""

    reason: str
    value: float
    #: Whether anything in it, such as a stopping point, was chosen to fit the paper's figures.
    tuned: bool = False

    def __str__(self) -> str:
        return f"{self.reason}: {self.value:.5g}"


@dataclass(frozen=True)
class Spans:
    """A range that the figure runs through, such as from one release of the data to another."""

    reason: str
    low: float
    high: float

    def holds(self, published: Published) -> bool:
        tolerance = published.tolerance
        narrow = self.high - self.low <= WIDEST_RANGE * tolerance
        return narrow and self.low - tolerance <= published.value <= self.high + tolerance

    def __str__(self) -> str:
        return f"{self.reason}: {self.low:.5g} to {self.high:.5g}"


Evidence = Repeats | Spans


def spanning(reason: str, *values: float) -> list[Spans]:
    """The range of those ``values`` that exist, if at least two do."""
    known = [value for value in values if not math.isnan(value)]
    return [Spans(reason, min(known), max(known))] if len(known) > 1 else []


@dataclass(frozen=True)
class Computed:
    """Our value for one published figure; NaN where it cannot be computed."""

    table: str
    row: str
    column: str
    value: float
    evidence: Sequence[Evidence] = ()
    _: KW_ONLY
    #: What it would take to close a gap that the evidence leaves: a phrase to follow "needs".
    needs: str = ""
    #: A sentence more about such a gap, or about a better likelihood.
    note: str = ""
    #: Set only for a sound maximum of the very likelihood that the paper maximized: +1 where a
    #: higher value is better (a log-likelihood), -1 where a lower one is (AIC, BIC, deviance).
    better: int = 0
    #: What our own value takes from the paper's figures, if anything. It then cannot match.
    tuned: str = ""
    #: In a backtest, the row of the normal law. The difference from it must agree too.
    against: str = ""

    @property
    def key(self) -> Key:
        return self.table, self.row, self.column

    def under(self, reason: str) -> float:
        """The value in the version that ``reason`` names, or else our own."""
        versions = (item for item in self.evidence if isinstance(item, Repeats))
        return next((item.value for item in versions if item.reason == reason), self.value)


def judge(
    published: Published, ours: Computed, baseline: tuple[Published, Computed] | None = None
) -> tuple[str, str]:
    """The verdict and its reason. ``baseline`` is the figure in the row ``ours.against``."""
    their_difference = allowed = math.nan
    if baseline:
        their_difference = published.value - baseline[0].value
        allowed = difference_tolerance(their_difference, baseline[0].value)

    def difference(version: Repeats) -> float:
        return version.value - baseline[1].under(version.reason) if baseline else math.nan

    def differs_alike(version: Repeats) -> bool:
        return not baseline or abs(difference(version) - their_difference) <= allowed

    def near(version: Repeats) -> bool:
        return abs(version.value - published.value) <= published.tolerance

    def differences(version: Repeats) -> str:
        return f"{difference(version):z.3f} against the paper's {their_difference:z.3f}"

    own = Repeats(ours.tuned, ours.value, tuned=bool(ours.tuned))
    versions = [own, *(item for item in ours.evidence if isinstance(item, Repeats))]
    agreeing = [version for version in versions if near(version) and differs_alike(version)]
    if untuned := [version for version in agreeing if not (version.tuned or own.tuned)]:
        if published.is_floor:
            return FLOOR, ""
        return (MATCH, "") if untuned[0] is own else (REPRODUCED, str(untuned[0]))
    if ours.better * (ours.value - published.value) > 0:
        return BETTER, _sentences("A higher sound maximum of the same likelihood", ours.note)

    weaker = list(map(str, agreeing))
    if differs_alike(own):
        weaker += [str(e) for e in ours.evidence if isinstance(e, Spans) and e.holds(published)]
    # A difference too small to tell from none would agree with any law's.
    if abs(their_difference) > allowed:
        alike = "only the difference from the normal law agrees"
        weaker += [
            f"{f'{v.reason}, {alike}' if v.reason else alike.capitalize()}: {differences(v)}"
            for v in versions
            if differs_alike(v)
        ]
    if weaker and not math.isnan(ours.value):
        return NOT_CONTRADICTED, weaker[0]
    apart = f"Its difference from the normal law is {differences(own)}" if near(own) else ""
    return UNEXPLAINED, _sentences(apart, ours.needs and f"Needs {ours.needs}", ours.note)


def _sentences(*parts: str) -> str:
    return ". ".join(filter(None, parts))
