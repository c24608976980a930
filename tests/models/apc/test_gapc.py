"""Models built from their terms."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib import APCI, GAPC
from mortlib.laws import LAW_NAMES


def centred(x):
    return x - x.mean()


def growing(x):
    return np.exp((x - 70) / 10)


SHAPES = {
    "two free": GAPC(period=["free", "free"]),
    "one and free": GAPC(period=[1, "free"]),
    "free and a line": GAPC(period=["free", centred], static_age=False),
    "a trend and free": GAPC(age_trend=True),
    "M8": GAPC(static_age=False, period=[1, centred], cohort=lambda x: 79 - x),
    "exponential": GAPC(period=[1, growing], cohort=1),
    "age and cohort": GAPC(period=[], cohort=1),
    "age alone": GAPC(period=[], age_trend=True),
    "free cohort loading": GAPC(period=[1], cohort="free"),
    "one, free and cohort": GAPC(period=[1, "free"], cohort=1),
    "APCI": APCI(),
}
LINEAR = ["M8", "exponential", "age and cohort", "age alone", "APCI"]


def jacobian(fit):
    """The derivative of each cell's predictor with respect to every parameter, unconstrained."""
    model, (age, year) = fit.model, np.indices(fit.data.rates.shape).reshape(2, -1)

    def block(group, values=1.0):
        return (group[:, None] == np.unique(group)) * np.reshape(values, (-1, 1))

    blocks = [block(age)] * model.static_age + [block(age, year - year.mean())] * model.age_trend
    for loading, name in zip(model.period, fit.period, strict=True):
        blocks.append(block(year, fit.beta[name].to_numpy()[age]))
        blocks += [block(age, fit.period[name].to_numpy()[year])] * (loading == "free")
    if model.cohort:
        born = year - age + age.max()
        blocks.append(block(born, fit.cohort_loading.to_numpy()[age]))
        blocks += [block(age, fit.cohort.to_numpy()[born])] * (model.cohort == "free")
    return np.hstack(blocks)


@pytest.fixture(scope="module")
def fits(denmark):
    return {name: model.fit(denmark) for name, model in SHAPES.items()}


@pytest.mark.parametrize("name", SHAPES)
def test_the_count_of_parameters_is_the_rank_and_the_score_is_zero(fits, denmark, name):
    fit, matrix = fits[name], jacobian(fits[name])
    assert fit.converged
    assert fit.n_params + fit.constrained == np.linalg.matrix_rank(matrix)
    expected = (fit.rates * denmark.exposures).to_numpy().ravel()
    if not fit.constrained:
        score = matrix.T @ (denmark.deaths.to_numpy().ravel() - expected)
        assert np.abs(score / np.sqrt(expected @ matrix**2 + 1)).max() < 1e-3


@pytest.mark.filterwarnings("ignore:The design matrix is rank")
@pytest.mark.parametrize("name", LINEAR)
def test_a_linear_predictor_is_that_of_a_glm(fits, denmark, name):
    deaths, exposures = (t.to_numpy().ravel() for t in (denmark.deaths, denmark.exposures))
    directions, sizes, _ = np.linalg.svd(jacobian(fits[name]), full_matrices=False)
    glm = sm.GLM(deaths, directions[:, sizes > 1e-8], sm.families.Poisson(), exposure=exposures)
    assert fits[name].loglik == pytest.approx(glm.fit().llf, abs=1e-5)


@given(
    powers=st.sets(st.integers(0, 3), min_size=1, max_size=3),
    cohort_power=st.integers(0, 2),
    static_age=st.booleans(),
    age_trend=st.booleans(),
)
def test_any_polynomial_model_is_counted_rightly(
    denmark, powers, cohort_power, static_age, age_trend
):
    def power(n):
        return lambda x: ((x - 60) / 10) ** n

    model = GAPC(
        period=[power(n) for n in powers],
        cohort=power(cohort_power),
        static_age=static_age,
        age_trend=age_trend,
        errors="normal",
    )
    fit = model.fit(denmark.select(ages=(70, 79), years=(2000, 2012)))
    assert fit.converged and fit.n_params - 1 == np.linalg.matrix_rank(jacobian(fit), 1e-9)


@pytest.mark.parametrize(
    "named",
    [ml.LeeCarter(), ml.RenshawHaberman(), ml.APC(), APCI(), ml.M7(), ml.Plat(form="full")],
    ids=lambda model: model._name,
)
def test_a_named_model_is_a_case_of_the_builder(denmark, named):
    terms = ("period", "cohort", "static_age", "age_trend", "errors")
    ours = GAPC(**{name: getattr(named, name) for name in terms}).fit(denmark)
    theirs = named.fit(denmark)
    assert ours.n_params == theirs.n_params
    np.testing.assert_allclose(ours.project(10).rates, theirs.project(10).rates, rtol=1e-9)


def test_two_free_terms_of_log_rates_are_those_of_the_singular_value_decomposition(denmark):
    fit, logs = GAPC(period=["free", "free"], errors="normal").fit(denmark), np.log(denmark.rates)
    left, sizes, right = np.linalg.svd(logs.sub(logs.mean(axis=1), axis=0))
    for i, name in enumerate(fit.period):
        term = np.outer(fit.beta[name], fit.period[name])
        np.testing.assert_allclose(term, sizes[i] * np.outer(left[:, i], right[i]), atol=1e-5)
    np.testing.assert_allclose(fit.beta.abs().sum(), 1)


def test_the_apci_constraints(fits):
    fit = fits["APCI"]
    for values, degree in ((fit.period.k, 1), (fit.cohort, 2)):
        assert np.polyfit(centred(values.index.to_numpy()), values, degree) == pytest.approx(
            0, abs=1e-9
        )


def test_an_age_trend_is_continued(fits):
    fit = fits["age alone"]
    expected = fit.rates[2012] * np.exp(7 * fit.age_trend)
    np.testing.assert_allclose(fit.project(7).rates[0, :, -1], expected)


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_is_refitted_and_simulated(fits, denmark, name):
    fit = fits[name]
    earlier = fit.model.fit(denmark.select(ages=(66, 79), years=(1990, 2010)))
    warm = fit.model.fit(denmark, start=earlier)
    assert warm.loglik == pytest.approx(fit.loglik, abs=1e-3)
    np.testing.assert_allclose(warm.period, fit.period, atol=2e-3)
    refits = fit.bootstrap(3, kind=("semiparametric", "walk"), seed=1)
    for refit in refits.fits:
        afresh = refit.model.fit(refit.data)
        if afresh.constrained == refit.constrained:
            assert refit.loglik == pytest.approx(afresh.loglik, abs=1e-3)
        assert ((refit.beta * fit.beta).sum() > 0).all()
    rates = fit.simulate(3, 200, seed=1, uncertainty="drift").unchecked().rates
    np.testing.assert_allclose(np.median(rates, axis=0), fit.project(3).unchecked().rates[0], 0.03)


@pytest.mark.parametrize("errors", ["binomial", *LAW_NAMES])
def test_every_law_of_errors_serves(denmark, errors):
    one, two = (GAPC(period=terms, errors=errors).fit(denmark) for terms in ([1], [1, "free"]))
    assert two.loglik > one.loglik
    if errors != "binomial":
        found = (np.log(denmark.rates) - two.predictor).to_numpy()
        assert two.loglik == pytest.approx(two.error_law.logpdf(found).sum())


def test_a_skewed_law_keeps_a_zero_mean_where_no_term_gives_a_level(denmark):
    fit = GAPC(static_age=False, errors="nig").fit(denmark)
    errors = (np.log(denmark.rates) - fit.predictor).to_numpy()
    assert fit.error_law.mean == pytest.approx(0, abs=1e-9)
    assert fit.loglik == pytest.approx(fit.error_law.logpdf(errors).sum())


def test_the_figures_of_stmomo(beside_hmd):
    data = ml.load(beside_hmd("older-releases/england-wales-males-2014.csv"), "male", ages=(55, 89))
    for period, deviance, loglik in [
        (["free", "free"], 7412.80, -13103.11),
        ([1, "free"], 9177.86, -13985.64),
    ]:
        fit = GAPC(period=period).fit(data)
        assert (fit.deviance, fit.loglik) == pytest.approx((deviance, loglik), abs=0.01)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"period": ["NP"]}, 'is "free", a number'),
        ({"period": [0]}, "other than 0"),
        ({"cohort": float("nan")}, "other than 0"),
        ({"period": [1, 2]}, "combination of the others"),
        ({"period": [lambda x, ages: x]}, "takes the array"),
        ({"period": [lambda x: max(70 - x, 0)]}, "np.maximum"),
        ({"period": [lambda x: x[1:]]}, "for each"),
        ({"period": [lambda x: np.log(x - 65)]}, "not at age 65"),
        ({"period": [lambda x: x < 20]}, "zero at all the ages"),
        ({"period": [], "innovations": "t"}, "without period terms"),
        ({"cohort_innovations": "t"}, "no cohort effect"),
        ({"static_age": "no"}, "True or False"),
        ({"period": ["free"] * 15}, "too few for this model"),
    ],
)
def test_a_bad_model_is_refused(denmark, options, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        GAPC(**options).fit(denmark)


def test_a_named_model_keeps_its_terms_when_an_option_changes():
    assert len(replace(ml.Plat(form="full"), errors="normal").period) == 3
    assert len(replace(ml.Plat(form="full"), form="reduced").period) == 2
