"""Read the papers' published figures, and the record of how they and the claims fared."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.files import BOOK_ROOT
from mortlib._core.results import RESULTS
from mortlib.page.wording import listed
from mortlib.replication.verdicts import FLOOR, MATCH, NOT_CONTRADICTED, REPRODUCED, Key, Published

PUBLISHED = BOOK_ROOT / "data" / "published"

KEY = ["table", "row", "column"]
_BROADER = {FLOOR: MATCH, REPRODUCED: "explained", NOT_CONTRADICTED: "explained"}


class Notes(NamedTuple):
    """The three parts of ``data/published/NAME.md``."""

    title: str
    #: Where our data differ from the paper's.
    data: str
    #: A list of what the paper leaves unsaid or gets wrong.
    findings: str


def replicated_chapters() -> list[str]:
    """The chapters that have published figures."""
    return sorted(path.stem for path in PUBLISHED.glob("*.csv"))


def read_published(chapter: str) -> dict[Key, Published]:
    """The paper's figures, in the order of its tables."""
    rows = pd.read_csv(PUBLISHED / f"{chapter}.csv", dtype=str, keep_default_na=False)
    return {(r.table, r.row, r.column): Published(r.published, r.kind) for r in rows.itertuples()}


def read_notes(chapter: str) -> Notes:
    """Our notes on the paper."""
    title, data, findings = (PUBLISHED / f"{chapter}.md").read_text("utf-8").split("\n\n", 2)
    return Notes(title.removeprefix("# "), " ".join(data.split()), findings)


def read_shared(name: str, chapter: str | None = None, folder: Path = RESULTS) -> pd.DataFrame:
    """One chapter's or every chapter's rows of a file that the papers share, such as ``claims``."""
    path = folder / f"{name}.csv"
    if not path.is_file():
        raise DataError(f"{path} is missing. `mortlib replicate` writes it.")
    table = pd.read_csv(
        path, dtype={"published": str}, keep_default_na=False, na_values={"computed": [""]}
    )
    # The rows of a deleted chapter stay in the file until it is next written.
    wanted = replicated_chapters() if chapter is None else [chapter]
    return table[table.chapter.isin(wanted)].reset_index(drop=True)


def read_figures(chapter: str | None = None, folder: Path = RESULTS) -> pd.DataFrame:
    """Each published figure beside ours. ``published`` is text, to keep the printed digits."""
    return read_shared("replication", chapter, folder)


def read_record(chapter: str | None = None, folder: Path = RESULTS) -> pd.DataFrame:
    """The same with four broad verdicts: *match*, *better*, *explained* and *unexplained*."""
    return read_figures(chapter, folder).replace({"verdict": _BROADER})


def tally(verdicts: pd.Series, order: Iterable[str], style: str = "{}") -> str:
    """``3 held and 1 did not hold``."""
    counts = verdicts.value_counts()
    return listed(f"{counts[name]:,} {style.format(name)}" for name in order if name in counts)
