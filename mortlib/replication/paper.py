"""A paper's share of the record: its figures, claims and rankings, each judged by rule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from mortlib.replication.claims import OUTCOMES, Claim, score_claims, survival
from mortlib.replication.rankings import Contest, rank
from mortlib.replication.record import KEY, read_published, tally
from mortlib.replication.rigour import rigour
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import (
    UNEXPLAINED,
    VERDICTS,
    Computed,
    Figures,
    Key,
    Published,
    judge,
)

# Optimizers stop at slightly different points on different machines.
_SHARE_OF_TOLERANCE_THAT_IS_NOISE = 0.05
# So a few of the wrong values, of which there are thousands, fall on the other side of a limit.
_WRONG_VALUES_ON_AN_EDGE = 2


def paper_record(
    chapter: str,
    sources: Sources,
    figures: Iterable[Computed],
    *,
    today: Figures,
    claims: Sequence[Claim],
    contest: Contest,
) -> Iterator[Table]:
    """The chapter's rows of each file that the papers share.

    ``figures`` holds one for each published figure, and any others that the ``claims`` need.
    ``today`` holds what they need from the data up to today.
    """
    published, ours = read_published(chapter), {item.key: item for item in figures}
    if absent := [key for key in published if key not in ours]:
        raise LookupError(f"{chapter} computes nothing for the published figure {absent[0]}.")
    then = {key: float(item.value) for key, item in ours.items()}

    def judged(key: Key, figure: Published) -> tuple[str, str]:
        normal = (key[0], ours[key].against, key[2])
        compared = ours[key].against and normal != key
        return judge(figure, ours[key], (published[normal], ours[normal]) if compared else None)

    rows = [
        (*k, f.printed, then[k], float(f.tolerance), *judged(k, f)) for k, f in published.items()
    ]
    columns = [*KEY, "published", "computed", "tolerance", "verdict", "reason"]
    record = pd.DataFrame(rows, columns=columns).set_index(KEY)
    noise = _SHARE_OF_TOLERANCE_THAT_IS_NOISE * record[["tolerance"]].to_numpy()
    unexplained = [ours[key] for key in record.index[record.verdict == UNEXPLAINED]]
    gaps = _gaps(unexplained, claims, then, published)
    trials = rigour(published, lambda key, figure: judged(key, figure)[0])
    rankings = rank({key: figure.value for key, figure in published.items()}, then, contest)
    releases = pd.Series(sources.read, name="source").rename_axis("population").sort_index()

    def unless_lacking(columns: Iterable[str]) -> list[str]:
        """Without the older releases, what rests on them cannot be confirmed."""
        return list(columns) if sources.lacking else []

    yield Table(
        "replication",
        record,
        rtol=0,
        atol=noise * (record.columns == "computed"),
        digits=7,
        prose=["reason"],
        unchecked=unless_lacking(["verdict", "reason"]),
        chapter=chapter,
        summary=f"Figures: {tally(record.verdict, VERDICTS)}.",
    )
    scored = score_claims(claims, then, today)
    summary = f"Claims then: {tally(scored.then, OUTCOMES)}. Now: {tally(scored.now, OUTCOMES)}."
    yield Table("claims", scored, prose=["evidence"], chapter=chapter, summary=summary)
    yield Table("replication-rankings", rankings, may_jump=True, chapter=chapter)
    for name, frame, atol in (
        ("gaps", gaps, 0),
        ("rigour", trials, _WRONG_VALUES_ON_AN_EDGE),
        ("sources", releases.to_frame(), 0),
    ):
        unchecked = unless_lacking(frame.columns)
        yield Table(f"replication-{name}", frame, atol=atol, unchecked=unchecked, chapter=chapter)


def _gaps(
    unexplained: Iterable[Computed],
    claims: Sequence[Claim],
    then: Figures,
    published: Mapping[Key, Published],
) -> pd.DataFrame:
    """The unexplained figures by what it would take, and what becomes of the conclusion."""
    groups = defaultdict(list)
    for item in unexplained:
        groups[item.needs or "a cause that we have not found"].append(item.key)
    rows = [(len(keys), *survival(keys, claims, then, published)) for keys in groups.values()]
    index = pd.Index(list(groups), name="needs")
    return pd.DataFrame(rows, index, ["figures", "conclusion", "claims"])
