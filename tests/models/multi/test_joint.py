import pickle

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.forecast.together import simulated_together
from mortlib.laws import GeneralizedHyperbolic
from mortlib.models.multi import Joint

MEN, WOMEN = ("denmark", "male"), ("denmark", "female")


@pytest.fixture(scope="module")
def danes():
    return ml.load_many("denmark", ages=(60, 89))


def known_steps(steps):
    """A population for each column, whose log rates all move by those steps."""
    ages, years = np.arange(60, 63), 1500 + np.arange(len(steps))
    trace = np.random.default_rng(0).normal(0, 1e-7, (3, len(steps)))
    logs = [-9 + 0.05 * ages[:, None] + column.cumsum() + trace for column in steps.T]
    return [
        ml.MortalityData.from_rates(pd.DataFrame(np.exp(one), ages, years), name=f"land {i}")
        for i, one in enumerate(logs)
    ]


def first_steps(fit):
    futures = fit.simulate(1, 100_000, seed=1)
    starts = [one.rates.iloc[0, -1] for one in fit.data.values()]
    rates = [one.unchecked().at_age(60).iloc[:, 0] for one in futures.values()]
    return np.log(np.transpose(rates) / starts)


def test_simulated_steps_recover_a_known_joint_law():
    scale, drift = np.array([0.01, 0.02, 0.03]), np.array([-0.002, 0, 0.001])
    correlation = np.array([[1, 0.7, 0], [0.7, 1, 0.3], [0, 0.3, 1]])
    law = GeneralizedHyperbolic(
        lam=-0.5, chi=0.6, psi=0.6, mu=drift, dispersion=correlation * np.outer(scale, scale)
    )
    populations, truth = known_steps(law.sample(800, 1)), law.sample(100_000, 2)
    heavy = Joint(ml.LeeCarter(errors="normal", innovations="nig")).fit(populations)
    drawn = first_steps(heavy)
    np.testing.assert_allclose((drawn.mean(axis=0) - drift) / scale, 0, atol=3 / np.sqrt(800))
    np.testing.assert_allclose(drawn.std(axis=0), scale, rtol=0.12)
    np.testing.assert_allclose(np.corrcoef(drawn.T), correlation, atol=0.1)

    def bad_together(steps):
        """How often the two uncorrelated populations both have a year worse than one in 20."""
        bad = steps > np.quantile(steps, 0.95, axis=0)
        return np.mean(bad[:, 0] & bad[:, 2])

    assert bad_together(drawn) == pytest.approx(bad_together(truth), rel=0.3)
    assert bad_together(first_steps(heavy.with_innovations("normal"))) < bad_together(truth) / 2


@pytest.mark.parametrize(
    "model",
    [
        ml.CBD(),
        ml.M7(clip_cohorts=3),
        ml.LeeCarter(dynamics=ml.ARIMA(1, 1, 0)),
        ml.LeeCarter(dynamics=ml.LocalTrend()),
        ml.LeeCarter(skip_years=[2003, 2011, 2012]),
    ],
)
def test_each_population_keeps_the_forecast_that_it_has_alone(danes, model):
    fit, alone = Joint(model).fit(danes), model.fit(danes[MEN])
    for start in ("fitted", "observed"):
        np.testing.assert_allclose(
            fit.project(10, jump_off=start)[MEN].unchecked().rates,
            alone.project(10, jump_off=start).unchecked().rates,
        )
    spreads = [
        np.log(forecast.unchecked().at_age(75)[2022]).std()
        for forecast in (fit.simulate(10, 4000, 1)[MEN], alone.simulate(10, 4000, 2))
    ]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.1)
    assert len(fit.bootstrap(2, kind=("residual", "walk"), seed=1).fits) == 2


def test_the_sexes_move_together_as_their_past_steps_did(danes):
    fit = Joint(ml.LeeCarter()).fit(danes)
    past = [ml.LeeCarter().fit(one).period["k"].diff() for one in danes.values()]
    for uncertainty in (None, "drift", "walk"):
        futures = fit.simulate(5, 2000, 1, uncertainty=uncertainty, n_refits=20)
        women, men = (np.log(one.unchecked().at_age(75)[2017]) for one in futures.values())
        assert women.corr(men) == pytest.approx(past[0].corr(past[1]), abs=0.15)
    again = pickle.loads(pickle.dumps(futures))
    assert simulated_together(again[MEN], futures[WOMEN])
    np.testing.assert_array_equal(again[MEN].unchecked().rates, futures[MEN].unchecked().rates)


def test_populations_may_differ_in_ages_and_years(danes):
    finns = ml.load("finland", sex="male", ages=(65, 84), years=(1990, None))
    futures = Joint(ml.CBD(innovations="t")).fit([danes[MEN], finns]).simulate(3, 10, 1)
    assert [one.unchecked().rates.shape for one in futures.values()] == [(10, 30, 3), (10, 20, 3)]
    assert futures[MEN].years[0] == 2014
    assert "1991 to 2012" in futures[MEN].notes[-1]


def test_more_indices_than_the_years_support_are_regularized_with_a_warning(danes):
    with pytest.warns(ml.MortlibWarning, match="12 shared steps cannot support .* 4 indices"):
        fit = Joint(ml.CBD()).fit(danes.select(years=(2000, None)))
    alone = ml.CBD().fit(fit.data[MEN]).walk.law
    np.testing.assert_allclose(fit.fits[MEN].walk.law.cov, alone.cov)


def test_a_power_tail_has_no_expected_rates(danes):
    steps = np.random.default_rng(1).standard_t(3, (200, 2)) / 100
    fit = Joint(ml.LeeCarter(errors="normal", innovations="t")).fit(known_steps(steps))
    with pytest.raises(ml.MortlibError, match="Expected rates do not exist"):
        fit.simulate(2, 10, 1)["land 0", "total"].mean()


def test_refusals(danes):
    for model in (ml.CBD, ml.Naive(), ml.CBD().fit(danes[MEN]), None):
        with pytest.raises(ml.MortlibError, match="unfitted model"):
            Joint(model)
    with pytest.raises(ml.MortlibError, match="load_many"):
        Joint(ml.CBD()).fit("denmark")
    with pytest.raises(ml.MortlibError, match="univariate"):
        Joint(ml.LeeCarter(innovations="jd")).fit(danes)
    with pytest.raises(ml.MortlibError, match="skip_years"):
        Joint(ml.LeeCarter(transitory_jumps=True)).fit(danes)
    with pytest.raises(ml.DataError, match="there twice"):
        Joint(ml.CBD()).fit(ml.load_many({"one": danes[MEN], "other": danes[MEN]}))
