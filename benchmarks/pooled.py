"""One-year capital under the pooled model, against the quickest model of both sexes."""

import warnings
from collections.abc import Iterator
from functools import partial

from harness import Comparison, print_table, timed

import mortlib as ml
from mortlib.studies._shared.funds import simulated_members

MEMBERS, PATHS = 1000, 1000


def comparisons() -> Iterator[Comparison]:
    """Every path is refitted, for both sexes."""
    data = ml.load_many(["denmark"], ages=(55, 94))
    fund = ml.Portfolio(simulated_members(MEMBERS, 58, seed=1))
    capital = partial(ml.one_year_var, data=data, fund=fund, discount=0.02, n_paths=PATHS, seed=1)
    with warnings.catch_warnings(action="ignore", category=ml.MortlibWarning):
        ours, theirs = (
            timed(partial(capital, model, n_refits=PATHS), repeats=1)
            for model in (ml.Pooled(), ml.Joint(ml.LeeCarter()))
        )
    yield Comparison(
        job=f"one-year VaR of {MEMBERS:,} members of both sexes, {PATHS:,} pooled refits",
        peer="the same under `Joint(LeeCarter())`",
        ours=ours.seconds,
        theirs=theirs.seconds,
        target=1 / 3,
        as_good=not ours.answer.failed_refits,
        check=f"{ours.answer.failed_refits} refits failed; capital {ours.answer.capital:.1%} "
        f"against {theirs.answer.capital:.1%}",
    )


if __name__ == "__main__":
    print_table(comparisons())
