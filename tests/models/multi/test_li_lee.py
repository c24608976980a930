from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import mortlib as ml
from mortlib.models.multi import LiLee

AGES = np.arange(60, 70)
MEN, WOMEN = ("denmark", "male"), ("denmark", "female")


@pytest.fixture(scope="module")
def danes():
    return ml.load_many("denmark", ages=(60, 84))


@pytest.fixture(scope="module")
def nordic():
    return ml.load_many(["denmark", "finland"], ages=(60, 84), years=(1981, None))


def unit(vector):
    return vector / np.linalg.norm(vector)


def simulated(ar, n_years=300):
    """A reference that is all trend, and a home with a known deviation, and its index."""
    rng, years = np.random.default_rng(1), 1700 + np.arange(n_years)
    shocks = rng.multivariate_normal([0, 0], [[0.0016, 0.0004], [0.0004, 0.0004]], n_years)
    trend, own = np.cumsum(shocks[:, 0] - 0.02), shocks[:, 1].copy()
    for year in range(1, n_years):
        own[year] += ar * own[year - 1]
    common = -8 + 0.08 * AGES[:, None] + np.outer(unit(80.0 - AGES), trend)
    exposures = pd.DataFrame(1e10, AGES, years)
    group, home = [
        ml.MortalityData.from_counts(
            rng.poisson(1e10 * np.exp(logs)) + 0 * exposures, exposures, name=name
        )
        for name, logs in [("group", common), ("home", common + np.outer(unit(AGES - 62.0), own))]
    ]
    return group, home, own


@pytest.mark.parametrize("errors", ["poisson", "normal"])
def test_known_parameters_are_recovered(errors):
    group, home, index = simulated(ar=0.8)
    fit = LiLee(reference=[group], errors=errors).fit([home])
    own = fit.fits["home", "total"]
    np.testing.assert_allclose(own.trend.beta, unit(80.0 - AGES), atol=1e-3)
    np.testing.assert_allclose(own.deviation.beta, unit(AGES - 62.0), atol=1e-2)
    assert fit.drift["all"] == pytest.approx(-0.02, abs=3 * 0.04 / np.sqrt(300))
    np.testing.assert_allclose(own.deviation.period, index - index.mean(), atol=5e-3)
    assert fit.ar.item() == pytest.approx(np.polyfit(index[:-1], index[1:], 1)[0], abs=0.03)
    assert fit.walk.correlation.iloc[0, 1] == pytest.approx(0.5, abs=0.13)


def test_a_deviation_that_does_not_revert_is_flagged_and_can_be_made_to():
    group, home, _ = simulated(ar=1.05, n_years=70)
    with pytest.warns(ml.MortlibWarning, match=r"do not revert.*home, total \(1.0[45]"):
        loose = LiLee(reference=[group]).fit([home])
    assert not loose.by_population["reverts"].item()
    assert "do not revert" in loose.project(5)["home", "total"].notes[-1]
    bound = LiLee(reference=[group], max_ar=0.9).fit([home])
    assert bound.by_population["half-life"].item() == pytest.approx(np.log(0.5) / np.log(0.9))
    assert abs(np.diff(bound.walk.central(200)[-2:, 1])) < 1e-8


def test_without_counts_both_terms_are_singular_vectors():
    americans = ml.load_many("us-hmd", ages=(50, 89), years=(1970, 2019))
    fit = LiLee(max_ar=0.98).fit(americans)

    def rank_one(logs):
        level = logs.mean(axis=1, keepdims=True)
        u, s, vt = np.linalg.svd(logs - level)
        return level + s[0] * np.outer(u[:, 0], vt[0])

    trend = rank_one(np.log(sum(one.rates.to_numpy() for one in americans.values()) / 2))
    logs = np.log(americans["us-hmd", "male"].rates.to_numpy())
    fitted = trend + rank_one(logs - trend)
    np.testing.assert_allclose(fit.fits["us-hmd", "male"].predictor, fitted, atol=1e-5)
    left = np.array([(logs - trend).var(axis=1).sum(), (logs - fitted).var(axis=1).sum()])
    shares = 1 - left / logs.var(axis=1).sum()
    np.testing.assert_allclose(fit.by_population.iloc[1, :2].astype(float), shares, rtol=1e-5)


def test_with_counts_the_trend_explains_a_share_of_the_poisson_deviance(danes):
    fit = LiLee(max_ar=0.98).fit(danes)
    men, trend = danes[MEN], fit.trends["all"]
    by_age = np.eye(len(men.ages)).repeat(len(men.years), axis=0)
    none, common = (
        sm.GLM(
            men.deaths.to_numpy().ravel(),
            by_age,
            family=sm.families.Poisson(),
            offset=(np.log(men.exposures.to_numpy()) + offset).ravel(),
        )
        .fit()
        .deviance
        for offset in (0, np.outer(trend.beta, trend.period))
    )
    assert fit.by_population["explained by the trend"][MEN] == pytest.approx(1 - common / none)
    np.testing.assert_allclose(
        (fit.fits[MEN].rates * men.exposures).sum(axis=1), men.deaths.sum(axis=1), 1e-5
    )


def test_the_ratio_of_the_sexes_settles(danes):
    futures = LiLee(max_ar=0.9).fit(danes).simulate(120, 2000, seed=1)
    men, women = (futures[key].unchecked().at_age(70) for key in (MEN, WOMEN))
    assert np.log(men / women).iloc[:, -1].std() < 1.1 * np.log(men / women).iloc[:, 59].std()
    assert np.log(men).iloc[:, -1].std() > 1.3 * np.log(men).iloc[:, 59].std()


def test_the_home_may_have_later_years_than_the_group(nordic):
    model = LiLee(reference=nordic.select(years=(None, 2010)), by_sex=True, max_ar=0.98)
    fit = model.fit(nordic.select("finland"))
    trend = fit.trends["male"].period
    np.testing.assert_allclose(trend.diff().loc[2011:], (trend[2010] - trend[1981]) / 29)
    assert fit.walk.innovations["trend, male"].dropna().index[-1] == 2010
    assert fit.project(5)["finland", "male"].years[0] == 2014
    assert "2011-2013" in fit.notes[0]
    with pytest.warns(ml.MortlibWarning, match="extrapolated to 2013"):
        replace(model, reference=nordic.select(years=(None, 2005))).fit(nordic.select("finland"))


def test_a_backtest_uses_no_later_year_of_the_reference(nordic, danes):
    spoilt = [one.with_deaths(one.deaths * (1 + (one.years > 2005))) for one in nordic.values()]
    models = {
        name: LiLee(reference=group, by_sex=True, max_ar=0.98)
        for name, group in {"true": nordic, "spoilt": spoilt}.items()
    }
    test = ml.backtest(models, danes, origins=[2005, 2006], horizons=1, n_paths=200, seed=1)
    medians = test.cases.pivot(index=["origin", "population"], columns="model", values="median")
    assert (medians["true"] == medians["spoilt"]).tolist() == [True, True, False, False]


def test_skipped_years_have_no_effect(nordic):
    shock = 1 + np.isin(nordic.years, [2000, 2012, 2013])
    spoilt = [one.with_deaths(one.deaths * shock[: len(one.years)]) for one in nordic.values()]
    model = LiLee(by_sex=True, skip_years=[2000, 2012, 2013], max_ar=0.98)
    true, other = (model.fit(data).project(5, jump_off="observed") for data in (nordic, spoilt))
    np.testing.assert_array_equal(true[MEN].unchecked().rates, other[MEN].unchecked().rates)


@pytest.mark.parametrize("with_reference", [False, True])
@pytest.mark.slow
def test_parameter_uncertainty_widens_the_fan(danes, nordic, with_reference):
    fit = LiLee(reference=nordic if with_reference else None, max_ar=0.98).fit(danes)

    def spread(uncertainty):
        futures = fit.simulate(40, 2000, 1, uncertainty=uncertainty, n_refits=15)
        return np.log(futures[MEN].unchecked().at_age(70).iloc[:, -1]).std()

    assert min(spread("drift"), spread(("semiparametric", "walk"))) > 1.15 * spread(None)


def test_the_trend_may_follow_any_dynamics(danes):
    dynamics = ml.ARIMA(1, 1, 0, innovations="t")
    fit = LiLee(dynamics=dynamics, max_ar=0.98).fit(danes)
    alone = ml.LeeCarter(dynamics=ml.ARIMA(1, 1, 0)).fit(danes.pool())
    expected = alone.walk.central(10)[:, 0] * np.linalg.norm(alone.beta)
    np.testing.assert_allclose(fit.walk.central(10)[:, 0], expected, rtol=1e-3)
    assert fit.label == "Li-Lee, joint t"


@pytest.mark.slow
def test_belgium(beside_hmd):
    europe = ml.load_many(beside_hmd("references/europe-14.csv"), years=(1988, 2018))
    fit = LiLee(reference=europe, by_sex=True).fit(europe.select("BE"))
    published = {
        "male": (-0.228277, 0.869899, 0.0300475, 0.0279542, 0.0080448, 0.0757455),
        "female": (-0.188753, 0.945798, 0.0469076, 0.0320072, 0.0053357, 0.0540476),
    }
    for sex, expected in published.items():
        variances = fit.fits["BE", sex].walk.law.cov.diagonal()
        rates = fit.project(22)["BE", sex].unchecked().rates[0, [65, 85], -1]
        found = fit.drift[sex], fit.ar["BE", sex], *variances, *rates
        np.testing.assert_allclose(found, expected, rtol=5e-5)


def test_least_squares_forecasts_have_cell_errors_unless_told_not_to(danes):
    fit = LiLee(errors="normal", max_ar=0.98).fit(danes)
    noisy, smooth = (
        np.log(one.simulate(1, 5000, 1)[MEN].unchecked().rates).var(axis=0).mean()
        for one in (fit, fit.without_cell_errors())
    )
    assert noisy - smooth == pytest.approx(np.square(fit.residuals()[MEN]).mean(axis=None), 0.05)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda danes: LiLee().fit(danes[MEN]), "two populations or more"),
        (lambda danes: LiLee(by_sex=True).fit(danes), "drop by_sex"),
        (lambda danes: LiLee(reference=[danes[MEN]], by_sex=True).fit(danes), "no sex 'female'"),
        (lambda danes: LiLee(reference=danes.select(ages=(60, 70))).fit(danes), "same ages"),
        (lambda danes: LiLee(reference="europe.csv"), "load_many"),
        (lambda danes: LiLee(by_sex="no"), "True or False"),
        (lambda danes: LiLee(max_ar=1), "between 0 and 1"),
        (lambda danes: LiLee(errors="binomial"), "Unknown errors"),
        (lambda danes: LiLee().fit(danes.select(years=(2006, None))), "at least 8 steps"),
        (lambda danes: LiLee(max_ar=0.9).fit(danes).fits[MEN].with_innovations("t"), "whole fit"),
    ],
)
def test_refusals(danes, call, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        call(danes)
