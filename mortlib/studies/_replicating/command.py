"""``mortlib replicate``: refresh the recorded results, or check that they are current."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from itertools import chain
from pathlib import Path

from joblib import Parallel, cpu_count, delayed, parallel_config

import mortlib
from mortlib._core.checks import check_choice
from mortlib._core.results import RESULTS
from mortlib.replication.sources import Lacking, Sources
from mortlib.replication.tables import Table

Report = Callable[[str], object]

_MOST_LINES = 10


@dataclass(frozen=True)
class _Made:
    name: str
    tables: list[Table]
    lacking: list[str]


def library_recipes() -> dict[str, str]:
    """The module of each table that the library reads, by the name that the command takes."""
    return _found("replication/library/[!_]*.py", lambda path: path.stem)


def study_recipes() -> dict[str, str]:
    """The module of each chapter's record, by the chapter's name."""
    return _found("studies/[!_]*/replication.py", lambda path: path.parent.name)


def run_replication(
    chapters: Sequence[str] = (),
    *,
    check: bool = False,
    hmd: str | Path | None = None,
    folder: Path = RESULTS,
    report: Report = print,
) -> bool:
    """Recompute ``chapters`` (all, if none is named). Returns False if a checked one is stale."""
    library, studies = library_recipes(), study_recipes()
    known = library | studies
    chosen = [check_choice("chapter", name, list(known)) for name in chapters] or list(known)
    # A recipe may use the library's tables, so those are written first, and one at a time.
    stages = [known] if check else [*({name: library[name]} for name in library), studies]
    largest: list[str] = []
    for stage in stages:
        modules = {name: module for name, module in stage.items() if name in chosen}
        for made in _make_all(modules, hmd, named=bool(chapters)):
            if not check:
                for table in made.tables:
                    table.write(folder, studies)
            stale = [lines for table in made.tables if check and (lines := table.stale(folder))]
            _report(made, [*chain(*stale)], "current" if check else "written", report)
            largest += [
                f"  {made.name}: {first}" + (f"; and {len(rest)} more" if rest else "")
                for first, *rest in stale
            ]
    if largest:
        report("\nThese records are stale. Each line gives the largest difference in one file.")
        for line in sorted(largest):
            report(line)
    return not largest


def _found(pattern: str, name_of: Callable[[Path], str]) -> dict[str, str]:
    root = Path(mortlib.__file__).parent
    return {
        name_of(path).replace("_", "-"): ".".join(
            ["mortlib", *path.relative_to(root).with_suffix("").parts]
        )
        for path in sorted(root.glob(pattern))
    }


def _make_all(modules: dict[str, str], hmd: str | Path | None, named: bool) -> Iterator[_Made]:
    workers = max(1, min(len(modules), cpu_count()))
    with parallel_config("loky", inner_max_num_threads=1):
        yield from Parallel(workers, batch_size=1, return_as="generator_unordered")(
            delayed(_make)(name, module, Sources(hmd), named) for name, module in modules.items()
        )


def _make(name: str, module: str, sources: Sources, named: bool) -> _Made:
    try:
        tables = list(import_module(module).record(sources))
    except Lacking:
        if named:
            raise
        tables = []
    return _Made(name, tables, sorted(sources.lacking))


def _report(made: _Made, stale: list[str], done: str, report: Report) -> None:
    if stale:
        report(f"{made.name}: stale; `mortlib replicate {made.name}` rewrites it")
    else:
        report(f"{made.name}: {done if made.tables else 'passed over'}")
    for table in made.tables:
        if table.summary:
            report(f"  {table.summary}")
    if made.lacking:
        report(f"  What rests on these is left out, or unexplained: {', '.join(made.lacking)}.")
    for line in stale[:_MOST_LINES]:
        report(f"  {line}")
    if len(stale) > _MOST_LINES:
        report(f"  and {len(stale) - _MOST_LINES} more")
