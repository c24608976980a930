from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.polynomial.legendre import legvander

import mortlib as ml
from mortlib.models.glm import Thesis, covariate, deviance_by_order, ratio_test, select_orders

AGES, YEARS = np.arange(60, 80), np.arange(1970, 2010)


@pytest.fixture(scope="module")
def denmark():
    return ml.load("denmark", sex="female", ages=(60, 89))


def matrix(data, a, lam):
    x = legvander(np.linspace(-1, 1, len(data.ages)), 3).repeat(len(data.years), axis=0)
    years = np.tile(np.arange(len(data.years)), len(data.ages))
    t = 2 * years / years.max() - 1
    curves = 1 - np.exp(-a * years), covariate("gamma", years, a, lam)
    return np.column_stack([x, t, x[:, 1] * t, x[:, 2] * t, *curves])


def peer(data, columns, link="log", **options):
    deaths, exposures = data.deaths.to_numpy().ravel(), data.exposures.to_numpy().ravel()
    if link == "log":
        model = sm.GLM(deaths, columns, sm.families.Poisson(), exposure=exposures)
    else:
        model = sm.GLM(np.c_[deaths, exposures - deaths / 2], columns, sm.families.Binomial())
    return model.fit(tol=1e-11, **options)


def simulated(curve=0.0, exposure=1e5, seed=1, year_noise=0.0):
    rng, x = np.random.default_rng(seed), np.linspace(-1, 1, len(AGES))[:, None]
    trend = -0.01 * (YEARS - 1970) + curve + year_noise * rng.standard_normal(len(YEARS))
    exposures = pd.DataFrame(exposure, AGES, YEARS)
    deaths = rng.poisson(exposures * np.exp(-4 + x + 0.1 * x**2 + trend)) + 0 * exposures
    return ml.MortalityData.from_counts(deaths, exposures)


@pytest.mark.parametrize("link", ["log", "logit"])
def test_the_tables_agree_with_statsmodels(denmark, link):
    fit = ml.RHH(perturbation="gamma", a=0.1, lam=2, link=link, overdispersion=False).fit(denmark)
    columns = matrix(denmark, 0.1, 2)
    theirs = peer(denmark, columns, link)
    expected = np.c_[theirs.params, theirs.bse, theirs.tvalues, theirs.pvalues]
    assert fit.coefficients.to_numpy() == pytest.approx(expected, rel=1e-5)
    assert (fit.deviance, fit.loglik, fit.aic) == pytest.approx(
        (theirs.deviance, theirs.llf, theirs.aic)
    )
    assert fit.residuals.to_numpy().ravel() == pytest.approx(theirs.resid_deviance, abs=1e-5)
    sequence = [peer(denmark, columns[:, :size], link).deviance for size in range(1, 10)]
    assert fit.analysis_of_deviance()["residual deviance"].tolist() == pytest.approx(sequence)


def test_overdispersion_widens_the_errors_as_in_statsmodels(denmark):
    fit = ml.RHH(perturbation="gamma", a=0.1, lam=2).fit(denmark)
    theirs = peer(denmark, matrix(denmark, 0.1, 2), scale="X2")
    assert fit.dispersion == pytest.approx(theirs.scale)
    assert fit.coefficients["standard error"].to_numpy() == pytest.approx(theirs.bse, rel=1e-5)


def test_the_profile_agrees_with_statsmodels_and_is_refined(denmark):
    fit = ml.RHH(perturbation="gamma", a=[0.01, 0.1, 1], lam=[1, 3]).fit(denmark)
    for (a, lam), deviance in fit.profile.deviances.stack().items():
        assert deviance == pytest.approx(peer(denmark, matrix(denmark, a, lam)).deviance)
    finer = ml.RHH(perturbation="gamma", a=np.linspace(0.01, 0.1, 50), lam=[1, 2, 3]).fit(denmark)
    assert fit.deviance <= finer.profile.deviances.min(axis=None) + 1e-3
    assert fit.n_params == 9 + 2 + 1


def test_a_known_perturbation_is_recovered():
    t = YEARS - 1970
    curve = -0.5 * (1 - np.exp(-0.15 * t)) + 0.2 * (1 - np.exp(-0.3 * t)) / 0.6
    fit = ml.RHH(perturbation="brownian").fit(simulated(curve, exposure=1e9))
    assert (fit.process.a, fit.process.b, fit.process.c) == pytest.approx((0.15, -0.5, 0.2), 0.02)
    assert fit.message == ""
    assert fit.dispersion == pytest.approx(1, abs=0.15)
    mean = fit.simulate(5, 20_000, seed=1).unchecked().mean()
    assert mean.to_numpy() == pytest.approx(fit.project(5).rates[0], rel=0.025)


def test_a_flat_profile_and_an_edge_are_reported():
    assert "flat in a" in ml.RHH(perturbation="brownian").fit(simulated()).message
    bent = simulated(0.3 * np.exp(-0.05 * (YEARS - 1970)))
    fit = ml.RHH(perturbation="brownian", level=False, a=[0.5, 1, 2]).fit(bent)
    assert fit.profile.on_edge == ("a",)
    assert "edge" in fit.message


def test_only_the_thesis_fit_depends_on_the_horizon(denmark):
    fit = ml.RHH(perturbation="gamma").fit(denmark)
    assert fit.project(60).rates[..., :10] == pytest.approx(fit.project(10).rates)
    short, long = (
        ml.RHH(perturbation="gamma", a=5, lam=1, thesis=Thesis(horizon=n)).fit(denmark)
        for n in (10, 60)
    )
    assert abs(short.deviance - long.deviance) > 10
    assert (short.counts, short.dispersion, short.n_params) == ("life-table", 1, 9)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (ml.RHH(), "no perturbation"),
        (ml.RHH(perturbation="brownian"), "variance c is -"),
        (ml.RHH(perturbation="gamma", a=2, lam=5, thesis=Thesis()), "scaled time"),
    ],
)
def test_coefficients_that_describe_no_process_are_not_simulated(denmark, model, reason):
    with pytest.raises(ml.MortlibError, match=reason):
        model.fit(denmark).simulate(10)


def test_life_table_deaths_recover_the_rates_that_made_them():
    rates = pd.DataFrame(np.exp(-10 + 0.09 * AGES[:, None] - 0.01 * (YEARS - 1970)), AGES, YEARS)
    fit = ml.RHH().fit(ml.MortalityData.from_rates(rates))
    assert fit.counts == "life-table"
    assert fit.predict(ages=[90], years=[2020]).iloc[0, 0] == pytest.approx(np.exp(-2.4))


def test_gaps_empty_cells_and_groups_are_served():
    data = simulated(exposure=100.0)
    gone = range(1980, 1985)
    gap = ml.MortalityData.from_counts(
        data.deaths.drop(columns=gone), data.exposures.drop(columns=gone)
    )
    assert (gap.deaths == 0).sum(axis=None) > 100
    fit = ml.RHH(perturbation="inverse-gaussian").fit(gap)
    assert fit.sound
    assert fit.n_obs == 20 * 35
    assert fit.residuals[1982].isna().all()
    assert ratio_test(fit, n_samples=19, seed=1).p_value > 0.05
    grouped = ml.RHH(age_order=2).fit(simulated().group_ages([60, 65, 70, 75]))
    assert grouped.predict(ages=[70], years=[1970]).iloc[0, 0] == pytest.approx(0.0193, rel=0.03)


def test_the_bootstrap_holds_its_level_where_chi_square_does_not():
    model = ml.RHH(perturbation="gamma", level=False, a=np.geomspace(0.01, 2, 6), lam=[1, 10])
    tests = [
        ratio_test(model.fit(simulated(seed=seed, year_noise=0.03)), n_samples=19, seed=seed)
        for seed in range(30)
    ]
    assert sum(test.p_value <= 0.05 for test in tests) <= 5
    assert sum(test.naive_p_value <= 0.05 for test in tests) >= 15


@pytest.mark.parametrize("resample", ["years", "cells"])
def test_the_bootstrap_finds_a_real_bend(resample):
    fit = ml.RHH(perturbation="brownian").fit(simulated(0.1 * np.exp(-0.1 * (YEARS - 1970))))
    assert ratio_test(fit, resample=resample, n_samples=49, seed=1).p_value == 1 / 50


def test_with_one_point_on_the_grid_the_bootstrap_is_chi_square():
    fit = ml.RHH(perturbation="brownian", level=False, a=0.1).fit(simulated())
    test = ratio_test(fit, resample="cells", n_samples=600, seed=1)
    assert test.critical_value == pytest.approx(3.84, abs=1)


def test_selection_finds_the_orders_that_made_the_data():
    data = simulated()
    chosen = select_orders(data)
    assert (chosen.age_order, chosen.time_order, chosen.interactions) == (2, 1, ())
    deviance = peer(data, matrix(data, 1, 2)[:, [0, 1, 2, 4]]).deviance
    assert deviance_by_order(data).loc[2, 1] == pytest.approx(deviance)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"perturbation": "gama"}, "Did you mean 'gamma'"),
        ({"lam": 0.5}, "at least 1"),
        ({"a": [-1, 1]}, "above 0"),
        ({"a": "fast"}, "above 0"),
        ({"perturbation": "brownian", "lam": 2}, "has no lam"),
        ({"interactions": [(0, 1)]}, "distinct pairs"),
        ({"interactions": (1, 1)}, "distinct pairs"),
        ({"age_order": 30}, "at least 31 ages"),
        ({"thesis": True}, "Thesis"),
        ({"thesis": Thesis(first_year=2000)}, "enclose"),
        ({"a": 1e-14, "lam": 2}, "cannot be told"),
    ],
)
def test_bad_options_are_named(denmark, options, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        replace(ml.RHH(perturbation="gamma"), **options).fit(denmark)


def test_unsuitable_data_are_refused():
    with pytest.raises(ml.DataError, match="open group"):
        ml.RHH().fit(ml.load("denmark"))
    with pytest.raises(ml.DataError, match="life-table"):
        ml.RHH(counts="observed").fit(ml.load("us-ssa", ages=(60, 89)))


@pytest.mark.hmd
def test_table_1_2_of_the_thesis_to_three_decimals():
    data = ml.load("GBR_NP", sex="female", ages=(65, 100), years=(1958, 1994))
    model = ml.RHH(perturbation="brownian", level=False, a=0.6, thesis=Thesis(offset=False))
    published = [7.589, -0.565, -1.285, -0.381, 0.109, 0.473, 0.248, 0.027]
    assert model.fit(data).coefficients.estimate.round(3).tolist() == published


def test_one_age_and_year_can_be_predicted(denmark):
    fit = ml.RHH().fit(denmark)
    assert fit.predict(ages=70, years=2000).squeeze() == pytest.approx(fit.predict().loc[70, 2000])
    with pytest.raises(ml.MortlibError, match="list of numbers"):
        fit.predict(ages=["old"])


def test_selection_keeps_to_the_orders_that_few_ages_can_carry(denmark):
    assert select_orders(denmark.select(ages=(70, 73))).age_order <= 3


def test_a_table_in_the_place_of_data_is_refused(denmark):
    for use in (ml.RHH().fit, select_orders, ml.CBD().fit):
        with pytest.raises(ml.MortlibError, match="load"):
            use(denmark.rates)
