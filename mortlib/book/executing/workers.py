"""Perform many jobs side by side, keeping each result as it arrives."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from functools import partial

from joblib import Parallel, cpu_count, delayed, parallel_config
from tqdm import tqdm

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib.book.console import tell
from mortlib.book.executing.job import Job, Outcome, perform, perform_elsewhere
from mortlib.book.executing.kernel import Executed
from mortlib.book.folder import OutputFolder
from mortlib.page.wording import counted

_SECONDS_TO_CONNECT = 10


def perform_all(
    jobs: Sequence[Job],
    folder: OutputFolder | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Outcome]:
    """The outcome of each job, by name. Results kept in ``folder`` are reused while current."""
    workers = cpu_count() if workers is None else check_count("--jobs", workers)
    outcomes = {job.name: _kept(job, folder) for job in jobs}
    waiting = {job.name: job for job in jobs if outcomes[job.name] is None}
    if len(waiting) < len(jobs):
        tell(f"{counted(len(jobs) - len(waiting), 'notebook')} unchanged")
    if waiting:
        tell(f"Executing {counted(len(waiting), 'notebook')}")
        cells: Counter[str] = Counter()
        total = sum(job.n_cells for job in waiting.values())
        with tqdm(total=total, unit="cell", disable=None, leave=False, smoothing=0) as bar:

            def advance(name: str, count: int = 1) -> None:
                cells[name] += count
                bar.update(count)

            queue = list(waiting.values())
            results = _on_cluster(queue, scheduler) if scheduler else _here(queue, workers, advance)
            for number, (name, outcome) in enumerate(results, 1):
                outcomes[name] = outcome
                if folder and outcome.executed:
                    record = {"key": waiting[name].key, "executed": asdict(outcome.executed)}
                    folder.remember("results", name, record)
                advance(name, waiting[name].n_cells - cells[name])
                _report(f"[{number}/{len(waiting)}] {name}", outcome)
    return {name: outcome for name, outcome in outcomes.items() if outcome}


def _kept(job: Job, folder: OutputFolder | None) -> Outcome | None:
    record = folder.recall("results", job.name) if folder else {}
    current = record.get("key") == job.key
    return Outcome("unchanged", Executed(**record["executed"])) if current else None


def _report(title: str, outcome: Outcome) -> None:
    if outcome.executed:
        tell(f"{title}: done in {outcome.seconds:.0f} s")
    else:
        tell(f"{title}: {outcome.status}\n{textwrap.indent(outcome.reason, '    ')}", error=True)


def _named(work: Callable[..., Outcome], job: Job, *arguments: object) -> tuple[str, Outcome]:
    return job.name, work(job, *arguments)


def _here(
    jobs: Sequence[Job], workers: int, advance: Callable[[str], None]
) -> Iterator[tuple[str, Outcome]]:
    # Threads suffice, because the work is done in each job's own kernel process.
    parallel = Parallel(workers, backend="threading", batch_size=1, return_as="generator_unordered")
    yield from parallel(delayed(_named)(perform, job, partial(advance, job.name)) for job in jobs)


def _on_cluster(jobs: Sequence[Job], address: str) -> Iterator[tuple[str, Outcome]]:
    try:
        from distributed import Client
    except ImportError:
        raise MortlibError("--scheduler needs Dask: install mortlib's extra named dask.") from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise MortlibError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            tell(f"Waiting for a worker to join {address}")
            client.wait_for_workers(1)
        with parallel_config(backend="dask"):
            parallel = Parallel(-1, batch_size=1, return_as="generator_unordered")
            yield from parallel(delayed(_named)(perform_elsewhere, job) for job in jobs)
