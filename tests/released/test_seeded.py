"""A seeded program for each family, which gives what it gave under release 0.2.

Run as a script, this file prints the results: that is how ``0.2/seeded.json`` was made.
The pooled model is not here, since release 0.2's results were wrong and have been corrected. The
chapter's stored outputs hold today's.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

MEMBERS = {
    "age": [58.5, 67.2, 81.0],
    "sex": ["female", "male", "female"],
    "amount": [6000, 14000, 9000],
    "retirement_age": 65,
    "spouse_age": [61, 64, None],
    "spouse_fraction": [0.5, 0.6, None],
    "frequency": 12,
    "escalation": 0.02,
}


def men():
    return ml.load("denmark", "male", ages=(55, 89))


def both():
    return ml.load_many("denmark", ages=(55, 89))


def paths(forecast):
    """Three paths at the youngest and the oldest age, in the last year."""
    return forecast.rates[:, [0, -1], -1]


def of_one(model):
    return lambda: paths(model.fit(men()).simulate(5, 3, seed=1))


def of_both(model):
    return lambda: [paths(one) for one in model.fit(both()).simulate(5, 3, seed=1).values()]


def bootstrap():
    return paths(
        ml.LeeCarter().fit(men()).simulate(5, 3, seed=1, uncertainty="semiparametric", n_refits=3)
    )


def backtest():
    models = {"Lee-Carter": ml.LeeCarter(), "naive": ml.Naive()}
    test = ml.backtest(models, men(), origins=[2000, 2005], horizons=[1, 5], n_paths=200, seed=1)
    return test.scores()["CRPS"]


def index():
    series = ml.mortality_index(ml.load("us-ssa", "male"), sexes={"male": 1})
    return ml.OneYearJumps().fit(series).simulate(3, 3, seed=1)


def contracts():
    forecast = ml.LeeCarter().fit(men()).simulate(55, 3, seed=1)
    return [
        ml.life_expectancy(forecast, 65),
        ml.annuity_due(forecast, 65, 0.02, frequency=12),
        ml.term_insurance(forecast, 65, 0.02, term=10),
    ]


def fund():
    forecasts = ml.Joint(ml.LeeCarter()).fit(both()).simulate(55, 3, seed=1)
    return ml.Portfolio(pd.DataFrame(MEMBERS)).value(forecasts, 0.02).total


def capital():
    members = ml.Portfolio(pd.DataFrame(MEMBERS))
    found = ml.one_year_var(ml.Joint(ml.LeeCarter()), both(), members, 0.02, n_paths=1000, seed=1)
    return [found.best_estimate, found.capital, *found.parts]


PROGRAMS = {
    "CBD": of_one(ml.CBD()),
    "LeeCarter": of_one(ml.LeeCarter()),
    "LeeCarter with ARIMA": of_one(ml.LeeCarter(dynamics=ml.ARIMA(1, 1, 0))),
    "RenshawHaberman": of_one(ml.RenshawHaberman()),
    "M7": of_one(ml.M7()),
    "Naive": of_one(ml.Naive()),
    "RHH": lambda: paths(
        ml.RHH(perturbation="gamma", level=False)
        .fit(ml.load("denmark", "female", ages=(60, 89)))
        .simulate(5, 3, seed=1)
    ),
    "OlivierSmith": of_one(ml.OlivierSmith()),
    "Joint": of_both(ml.Joint(ml.LeeCarter())),
    "LiLee": of_both(ml.LiLee()),
    **{one.__name__: one for one in (bootstrap, backtest, index, contracts, fund, capital)},
}


def result(name):
    with warnings.catch_warnings(action="ignore", category=ml.MortlibWarning):
        return [float(f"{value:.8g}") for value in np.ravel(PROGRAMS[name]())]


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_seeded_program_gives_what_it_gave(name):
    recorded = json.loads((Path(__file__).parent / "0.2/seeded.json").read_bytes())
    # A search for a maximum stops within this of the same point on any processor.
    assert result(name) == pytest.approx(recorded[name], rel=1e-5)


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {result(name)}" for name in PROGRAMS)
    print("{\n" + ",\n".join(lines) + "\n}")
