"""Perform many jobs side by side, keeping each result as it arrives."""

import textwrap
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import asdict
from functools import partial
from threading import Event

from joblib import cpu_count
from tqdm import tqdm

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib.book.console import tell
from mortlib.book.executing.job import Job, Outcome, perform, perform_elsewhere
from mortlib.book.executing.kernel import Executed
from mortlib.book.folder import OutputFolder
from mortlib.page.wording import counted

_SECONDS_TO_CONNECT = 10

Results = Generator[tuple[str, Outcome], None, None]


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
            with closing(results):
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
        reason = textwrap.indent(outcome.reason, "    ")
        tell(f"{title}: {outcome.status}\n{reason}", error=not outcome.succeeded)


def _here(jobs: Sequence[Job], workers: int, advance: Callable[[str], None]) -> Results:
    # Threads suffice, because the work is done in each job's own kernel process.
    pool, stop = ThreadPoolExecutor(workers), Event()
    try:
        names = {
            pool.submit(perform, job, partial(advance, job.name), stop): job.name for job in jobs
        }
        for future in as_completed(names):
            yield names[future], future.result()
    finally:
        # After Ctrl-C, each thread must end its kernel and remove its temporary folder.
        stop.set()
        pool.shutdown(cancel_futures=True)


def _on_cluster(jobs: Sequence[Job], address: str) -> Results:
    try:
        import distributed
    except ImportError:
        raise MortlibError("--scheduler needs Dask: install mortlib's extra named dask.") from None
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise MortlibError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            tell(f"Waiting for a worker to join {address}")
            client.wait_for_workers(1)
        # Not through joblib, which keeps the work on the client if the cluster has one thread.
        names = {client.submit(perform_elsewhere, job, pure=False): job.name for job in jobs}
        for future in distributed.as_completed(names):
            try:
                outcome = future.result()
            except distributed.KilledWorker as error:
                outcome = Outcome("failed", reason=f"The cluster's worker died. {error}")
            yield names[future], outcome
