"""A fund with ten forwards, beside the fund alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from harness import Comparison, print_table, timed

import mortlib as ml
from mortlib.studies._shared.funds import simulated_members

MEMBERS, PATHS, DISCOUNT = 100_000, 10_000, 0.02


def comparisons() -> Iterator[Comparison]:
    """Each timing draws its paths afresh. A neighbour's index has paths of its own to draw."""
    data = ml.load_many(["denmark", "finland"], ages=(40, 89), years=(1986, 2012))
    fit = ml.Joint(ml.LeeCarter()).fit(data)
    fund = ml.Portfolio(simulated_members(MEMBERS, 40, seed=1))

    def futures() -> dict[tuple[str, str], ml.Forecast]:
        return {key: one.unchecked() for key, one in fit.simulate(70, PATHS, seed=1).items()}

    def value(holding: ml.Portfolio | ml.Position) -> Any:
        return holding.value(futures(), DISCOUNT, population="denmark")

    alone = timed(lambda: value(fund), repeats=2, budget=30)
    for index, whose in (("denmark", "its own population"), ("finland", "a neighbour")):
        forwards = [
            ml.QForward(age=age, term=10, notional=1e9, population=index, sex=sex)
            for sex in data.sexes
            for age in range(65, 90, 5)
        ]
        position = ml.Position(fund, forwards)
        hedged = timed(lambda position=position: value(position), repeats=2, budget=30)
        q = futures()[index, "female"].at_age(65, quantity="q").iloc[:, 9]
        direct = 1e9 * (q.mean() - q) / (1 + DISCOUNT) ** 10
        error = np.abs(hedged.answer.hedges.iloc[:, 0] - direct).max() / direct.std()
        yield Comparison(
            job=f"{MEMBERS:,} members and ten q-forwards on {whose}, {PATHS:,} paths",
            peer="the fund alone",
            ours=hedged.seconds,
            theirs=alone.seconds,
            target=0.5,
            as_good=error < 1e-9 and np.allclose(hedged.answer.unhedged.total, alone.answer.total),
            check=f"the same liability; a forward is within {error:.0e} of its direct value",
        )


if __name__ == "__main__":
    print_table(comparisons())
