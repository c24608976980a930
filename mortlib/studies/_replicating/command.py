"""``mortlib replicate``: refresh the record, or check that it is current."""

from collections.abc import Callable, Sequence
from pathlib import Path

from mortlib._core.checks import check_choice
from mortlib.replication import record
from mortlib.replication.sources import OLDER_VARIABLE, Sources
from mortlib.replication.verdicts import VERDICTS

Report = Callable[[str], object]

# The one chapter without published figures: its record is a study of our own.
_OWN_STUDY = "backtest"


def run_replication(
    chapters: Sequence[str] = (),
    *,
    check: bool = False,
    hmd: str | Path | None = None,
    folder: Path = record.RESULTS,
    report: Report = print,
) -> bool:
    """Recompute ``chapters`` (all, if none is named). Returns False if a checked one is stale."""
    known = [*record.replicated_chapters(), _OWN_STUDY]
    current = True
    for chapter in [check_choice("chapter", name, known) for name in chapters] or known:
        run = _run_study if chapter == _OWN_STUDY else _run_paper
        if stale := run(chapter, Sources(hmd), check, folder, report):
            current = False
            report(f"  The record is stale; `mortlib replicate {chapter}` rewrites it:")
            for line in stale:
                report(f"    {line}")
    return current


def _run_paper(
    chapter: str, sources: Sources, check: bool, folder: Path, report: Report
) -> list[str]:
    fresh = record.replicate(chapter, sources)
    counts = fresh.verdict.value_counts()
    report(f"{chapter}: " + ", ".join(f"{counts.get(name, 0)} {name}" for name in VERDICTS))
    if sources.lacking:
        report(
            f"  Without {', '.join(sorted(sources.lacking))} (see {OLDER_VARIABLE}), "
            "gaps that an older release explains count as unexplained."
        )
    if check:
        return record.stale_rows(fresh, sources, folder)
    record.write_record(fresh, sources, folder)
    return []


def _run_study(
    chapter: str, sources: Sources, check: bool, folder: Path, report: Report
) -> list[str]:
    from mortlib.studies.backtest.record import stale_figures, write_study
    from mortlib.studies.backtest.replication import compute_study

    fresh = compute_study(sources)
    failed = fresh.populations["failed fits"].sum()
    report(f"{chapter}: {len(fresh.populations)} populations, {failed} failed fits")
    if check:
        return stale_figures(fresh, folder)
    write_study(fresh, folder)
    return []
