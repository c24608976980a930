"""Write, read and check the replication record in ``data/results``."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.files import BOOK_ROOT, write_atomically
from mortlib.replication.sources import Sources
from mortlib.replication.tolerances import tolerance_for
from mortlib.replication.verdicts import judge

PUBLISHED = BOOK_ROOT / "data" / "published"
RESULTS = BOOK_ROOT / "data" / "results"

_KEY = ["table", "row", "column"]
_COLUMNS = ["chapter", *_KEY, "published", "computed", "tolerance", "verdict", "reason"]
# Optimizers stop at slightly different points on different machines.
_SHARE_OF_TOLERANCE_THAT_IS_NOISE = 0.05


def replicated_chapters() -> list[str]:
    """The chapters that have published figures."""
    return sorted(path.stem for path in PUBLISHED.glob("*.csv"))


def replicate(chapter: str, sources: Sources) -> pd.DataFrame:
    """Recompute and judge every published figure of ``chapter``."""
    check_choice("chapter", chapter, replicated_chapters())
    module = import_module(f"mortlib.studies.{chapter.replace('-', '_')}.replication")
    ours = {(item.table, item.row, item.column): item for item in module.compute(sources)}
    rows = []
    for figure in _read(PUBLISHED / f"{chapter}.csv").itertuples():
        key = (figure.table, figure.row, figure.column)
        if key not in ours:
            raise LookupError(f"{module.__name__} computes nothing for the published figure {key}.")
        tolerance = tolerance_for(figure.kind, figure.published)
        verdict = judge(float(figure.published), ours[key], tolerance)
        rows.append((chapter, *key, figure.published, ours[key].value, tolerance, *verdict))
    return pd.DataFrame(rows, columns=_COLUMNS)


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


def write_record(fresh: pd.DataFrame, sources: Sources, folder: Path = RESULTS) -> None:
    """Replace one chapter's rows of the record, and its note of releases."""
    chapter = fresh.chapter.iloc[0]
    releases = pd.DataFrame(
        [(chapter, *item) for item in sorted(sources.read.items())],
        columns=["chapter", "population", "source"],
    )
    for name, old, new in (
        ("replication.csv", read_record(folder=folder), fresh),
        ("replication-sources.csv", read_sources(folder), releases),
    ):
        parts = [part for part in (old[old.chapter != chapter], new) if len(part)]
        merged = pd.concat(parts or [new]).sort_values("chapter", kind="stable")
        write_atomically(folder / name, merged.to_csv(index=False, float_format="%.7g"))


def stale_rows(fresh: pd.DataFrame, sources: Sources, folder: Path = RESULTS) -> list[str]:
    """A line for each figure on which the record and ``fresh`` disagree."""
    recorded = read_record(fresh.chapter.iloc[0], folder)
    both = recorded.merge(fresh, on=_KEY, how="outer", suffixes=("", "_now"), indicator="found")
    noise = _SHARE_OF_TOLERANCE_THAT_IS_NOISE * both.tolerance.fillna(0)
    same = (
        (both.found == "both")
        & (both.published == both.published_now)
        & np.isclose(both.computed, both.computed_now, rtol=1e-6, atol=noise, equal_nan=True)
        & np.isclose(both.tolerance, both.tolerance_now, rtol=1e-6, atol=0)
    )
    # Without the older releases, the verdicts that rest on them cannot be confirmed.
    if not sources.lacking:
        wording, wording_now = (
            both[name].str.replace(r"-?\d[\d.e+-]*", "#", regex=True)
            for name in ("reason", "reason_now")
        )
        same &= (both.verdict == both.verdict_now) & (wording == wording_now)
    return [
        f"{row.table}, {row.row}, {row.column}: recorded {row.computed:.6g} ({row.verdict}), "
        f"now {row.computed_now:.6g} ({row.verdict_now})"
        for row in both[~same].itertuples()
    ]


def _read(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    if columns and not path.exists():
        return pd.DataFrame(columns=columns, dtype=str)
    return pd.read_csv(path, dtype=str, keep_default_na=False)
