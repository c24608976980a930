"""A million members on 10,000 paths, beside a thousand; and the one-year value-at-risk."""

import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import Comparison, print_table, timed

import mortlib as ml
from mortlib.models.revision import with_year
from mortlib.studies._shared.funds import simulated_members

FEW, MANY, PATHS, MOST_BYTES = 1000, 1_000_000, 10_000, 2e9
FITTED_ONE_BY_ONE = 50
INTEREST = ml.YieldCurve([1, 2, 5, 10, 30], [0.02, 0.025, 0.03, 0.035, 0.04])
INFLATION = ml.YieldCurve([1, 30], [0.04, 0.02])


def value_fund(count: int) -> tuple[float, float, float]:
    """The seconds to read and value a fund, the process's peak memory, and an error.

    Ages are exact to the day. Members have spouses, cover, guarantees and capped index-linked
    increases; each status has its table; interest and inflation are curves. The error is that of
    the mean total against the sum of the members' own values, which is found another way.
    """
    data = ml.load_many("denmark", ages=(40, 89))
    table = simulated_members(count, 40, seed=1)
    days = ["age", "spouse_age", "deferral", "cover_term"]
    table[days] = np.ceil(table[days] * 365) / 365
    table = table.assign(
        guarantee=(70 - table["age"]).clip(0, 5),
        escalation="inflation",
        escalation_floor=0.0,
        escalation_cap=np.random.default_rng(2).choice([0.025, 0.05], count),
        revaluation="inflation",
        revaluation_cap=0.025,
        proportion_married=0.8,
        spouse_before_retirement=table["spouse_fraction"] > 0,
    )
    forecasts = ml.Joint(ml.LeeCarter()).fit(data).simulate(70, PATHS, seed=1)
    by_sex = {key: forecast.unchecked() for key, forecast in forecasts.items()}
    basis = dict.fromkeys(("deferred", "pensioner", "spouse"), by_sex)
    run = timed(lambda: ml.Portfolio(table).value(basis, INTEREST, inflation=INFLATION), repeats=1)
    error = abs(run.answer.members.sum() / run.answer.total.mean() - 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return run.seconds, peak * (1 if sys.platform == "darwin" else 1024), error


def comparisons() -> Iterator[Comparison]:
    """Each fund is valued in a process of its own, so that the peak memory is its own."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        (few, _, _), (many, peak, error) = pool.map(value_fund, (FEW, MANY))
    yield Comparison(
        job=f"{MANY:,} members with all benefits, on {PATHS:,} paths",
        peer=f"{FEW:,} members",
        ours=many,
        theirs=few,
        target=1 / 3,
        as_good=error < 1e-9 and peak < MOST_BYTES,
        check=f"members add up to within {error:.0e}; the process peaks at {peak / 1e9:.2f} GB",
    )
    yield _one_year()


def _one_year() -> Comparison:
    data, model = ml.load("denmark", sex="male", ages=(55, 89)), ml.LeeCarter()
    fund = ml.Portfolio(simulated_members(FEW, 55, seed=1).assign(sex="male", spouse_sex="male"))
    with warnings.catch_warnings(action="ignore", category=ml.MortlibWarning):
        ours = timed(lambda: ml.one_year_var(model, data, fund, 0.02, seed=1), repeats=1)
        years = model.fit(data).simulate(1, FITTED_ONE_BY_ONE, seed=1).rates[..., 0]
        start = time.process_time()
        for rates in years:
            fund.value(model.fit(with_year(data, 2013, rates)).project(55), 0.02)
        theirs = (time.process_time() - start) * PATHS / FITTED_ONE_BY_ONE
    return Comparison(
        job=f"one-year VaR of {FEW:,} members, {PATHS:,} Lee-Carter refits",
        peer=f"a loop of `fit`, `project` and `value` ({FITTED_ONE_BY_ONE} timed)",
        ours=ours.seconds,
        theirs=theirs,
        target=10,
        as_good=not ours.answer.failed_refits,
        check=f"{ours.answer.failed_refits} refits failed",
    )


if __name__ == "__main__":
    print_table(comparisons())
