"""How time and memory grow with ten times the cells, and with ten times the paths."""

import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial

from harness import timed

import mortlib as ml
from mortlib.models.pooled.fit import PooledFit
from mortlib.studies._shared.error_tests import ABRIDGED_AGES
from mortlib.studies._shared.path_errors import percentage_errors

Job = Callable[[], object]


def cost(job: Job) -> tuple[float, float]:
    """Seconds, and the most megabytes allocated at once."""
    seconds = timed(job, repeats=10, budget=1).seconds
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def _annuities(fit: PooledFit, n_paths: int) -> object:
    return ml.annuity_due(fit.simulate(50, n_paths, seed=1), 65, 0.02)


def jobs() -> Iterator[tuple[str, Job, Job]]:
    """Each job at its usual size and at ten times that."""
    small = ml.load("us-hmd", sex="male", ages=(60, 89), years=(1993, 2022))
    large = ml.load("us-hmd", sex="male", ages=(0, 99), years=(1933, 2022))
    models = {
        "Lee-Carter": ml.LeeCarter(errors="normal"),
        "APC": ml.APC(errors="normal"),
        "APCI": ml.APCI(errors="normal"),
        "Renshaw-Haberman": ml.RenshawHaberman(errors="normal"),
        "Lee-Carter with a local trend": ml.LeeCarter(errors="normal", dynamics=ml.LocalTrend()),
        "Pooled": ml.Pooled(),
    }
    for name, model in models.items():
        fit = model.fit
        yield f"{name} fit, 900 to 9,000 cells", partial(fit, small), partial(fit, large)

    pairs = [
        ml.load_many("us-hmd", ages=tuple(data.ages[[0, -1]]), years=tuple(data.years[[0, -1]]))
        for data in (small, large)
    ]
    for name, joint in {"Li-Lee": ml.LiLee(), "Joint": ml.Joint(models["Lee-Carter"])}.items():
        yield f"{name} fit, two sexes of those", *(partial(joint.fit, pair) for pair in pairs)

    pooled = ml.Pooled().fit(small)
    yield (
        "Pooled annuity, 10,000 to 100,000 paths",
        *(partial(_annuities, pooled, n_paths) for n_paths in (10_000, 100_000)),
    )

    grouped = ml.load("us-ssa").group_ages(ABRIDGED_AGES)
    single = ml.load("denmark", sex="male", ages=(60, 89))
    for model, data in ((ml.LeeCarter(errors="normal"), grouped), (ml.RenshawHaberman(), single)):
        past = model.fit(data.select(years=(None, int(data.years[-9]))))
        backtest = partial(percentage_errors, past, data, horizon=8, seed=1)
        yield (
            f"{model._name} backtest, 100,000 to 1,000,000 paths",
            partial(backtest, n_paths=100_000),
            partial(backtest, n_paths=1_000_000),
        )


def print_scaling() -> None:
    """Print a Markdown table."""
    print("| job | time | at ten times | growth | memory | at ten times | growth |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    for name, usual, tenfold in jobs():
        with warnings.catch_warnings(action="ignore", category=ml.MortlibWarning):
            (time, memory), (more_time, more_memory) = cost(usual), cost(tenfold)
        print(
            f"| {name} | {time:.2g} s | {more_time:.2g} s | {more_time / time:.1f}× "
            f"| {memory:.1f} MB | {more_memory:.1f} MB | {more_memory / memory:.1f}× |",
            flush=True,
        )


if __name__ == "__main__":
    print_scaling()
