"""Make and read the record of the papers' figures."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from mortlib._core.files import BOOK_ROOT
from mortlib._core.results import RESULTS
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.tolerances import tolerance_for
from mortlib.replication.verdicts import Computed, judge

PUBLISHED = BOOK_ROOT / "data" / "published"

_KEY = ["table", "row", "column"]
_COLUMNS = ["chapter", *_KEY, "published", "computed", "tolerance", "verdict", "reason"]
# Optimizers stop at slightly different points on different machines.
_SHARE_OF_TOLERANCE_THAT_IS_NOISE = 0.05


def replicated_chapters() -> list[str]:
    """The chapters that have published figures."""
    return sorted(path.stem for path in PUBLISHED.glob("*.csv"))


def paper_record(chapter: str, figures: Iterable[Computed], sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record: each published figure judged, and the data read."""
    ours = {(item.table, item.row, item.column): item for item in figures}
    rows = []
    for figure in _read(PUBLISHED / f"{chapter}.csv").itertuples():
        key = (figure.table, figure.row, figure.column)
        if key not in ours:
            raise LookupError(f"{chapter} computes nothing for the published figure {key}.")
        tolerance = tolerance_for(figure.kind, figure.published)
        verdict = judge(float(figure.published), ours[key], tolerance)
        rows.append((*key, figure.published, float(ours[key].value), float(tolerance), *verdict))
    judged = pd.DataFrame(rows, columns=_COLUMNS[1:]).set_index(_KEY)
    noise = _SHARE_OF_TOLERANCE_THAT_IS_NOISE * judged[["tolerance"]].to_numpy()
    yield Table(
        "replication",
        judged,
        rtol=0,
        atol=noise * (judged.columns == "computed"),
        digits=7,
        prose=["reason"],
        # Without the older releases, the verdicts that rest on them cannot be confirmed.
        unchecked=["verdict", "reason"] if sources.lacking else [],
        chapter=chapter,
    )
    releases = pd.Series(sources.read, name="source").rename_axis("population").sort_index()
    unchecked = ["source"] if sources.lacking else []
    yield Table("replication-sources", releases.to_frame(), unchecked=unchecked, chapter=chapter)


def read_record(chapter: str | None = None, folder: Path = RESULTS) -> pd.DataFrame:
    """The recorded replication. ``published`` is text, to keep the digits as they were printed."""
    record = _read(folder / "replication.csv", _COLUMNS)
    record[["computed", "tolerance"]] = (
        record[["computed", "tolerance"]].replace("", "nan").astype(float)
    )
    return record if chapter is None else record[record.chapter == chapter].reset_index(drop=True)


def read_sources(folder: Path = RESULTS) -> pd.DataFrame:
    """The release of each population on which the record was computed."""
    return _read(folder / "replication-sources.csv", ["chapter", "population", "source"])


def _read(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    if columns and not path.exists():
        return pd.DataFrame(columns=columns, dtype=str)
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    if columns:  # The rows of a deleted chapter stay in the file until it is next written.
        table = table[table.chapter.isin(replicated_chapters())].reset_index(drop=True)
    return table
