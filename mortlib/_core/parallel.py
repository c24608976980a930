"""Share independent pieces of work among processes, or among the workers of a cluster."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from numbers import Integral
from typing import TypeVar

from threadpoolctl import threadpool_limits

from mortlib._core.checks import check_count

Piece = TypeVar("Piece")
Result = TypeVar("Result")


def check_jobs(n_jobs: object) -> int:
    """Return ``n_jobs`` if it is a number of processes, or -1 for all cores."""
    if isinstance(n_jobs, Integral) and n_jobs == -1:
        return -1
    return check_count("n_jobs (or -1, for all cores)", n_jobs)


def in_parallel(
    work: Callable[[Piece], Result], pieces: Iterable[Piece], n_jobs: int
) -> Iterator[Result]:
    """Yield ``work(piece)`` for each piece, in order, from ``n_jobs`` processes.

    Inside ``joblib.parallel_config(backend="dask")``, any ``n_jobs`` but 1 uses the whole cluster.
    The results do not depend on where they were computed, provided that the pieces and their
    random streams do not depend on ``n_jobs``. A worker's warnings do not reach the caller, so
    ``work`` should return whatever must be reported.
    """
    if check_jobs(n_jobs) == 1:
        return _here(work, pieces)
    from joblib import Parallel, delayed

    task = delayed(partial(_on_one_thread, work))
    return Parallel(n_jobs, return_as="generator")(task(piece) for piece in pieces)


def _here(work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
    with threadpool_limits(1):
        yield from map(work, pieces)


def _on_one_thread(work: Callable[[Piece], Result], piece: Piece) -> Result:
    # BLAS rounds differently on several threads.
    with threadpool_limits(1):
        return work(piece)
