"""Every model in ``ml.__all__`` keeps the contract. A new one is covered without being listed."""

import inspect
import pickle
import re
from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.forecast.contract import Fit, as_model
from mortlib.forecast.contract.options import MisuseError

pytestmark = pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")

MODELS = [
    name
    for name in ml.__all__
    if inspect.isclass(kind := getattr(ml, name))
    and kind.__module__.startswith("mortlib.models.")
    and hasattr(kind, "fit")
]
OF_AN_INDEX = [name for name in MODELS if ".index." in getattr(ml, name).__module__]
BY_AGE = [name for name in MODELS if name not in OF_AN_INDEX]
#: Only for models that need an argument, or that are not random without one.
ARGUMENTS = {"Joint": {"model": ml.LeeCarter()}, "RHH": {"perturbation": "gamma", "level": False}}
OPTIONS = [
    {"uncertainty": True},
    {"uncertainty": "drift"},
    {"uncertainty": "residual", "n_refits": 2},
    {"jump_off": "observed"},
]


@cache
def danes():
    return ml.load_many("denmark", ages=(60, 79), years=(1985, 2012))


def model_of(name):
    return getattr(ml, name)(**ARGUMENTS.get(name, {}))


@cache
def fit_of(name, several=False):
    model = model_of(name)
    if name in OF_AN_INDEX:
        return model.fit(ml.mortality_index("us-ssa", years=(1900, 1998)))
    several = several or as_model(model).takes_populations
    return model.fit(danes() if several else danes()["denmark", "female"])


def first(made):
    return next(iter(made.values())) if isinstance(made, Mapping) else made


def values(made):
    return made.to_numpy() if isinstance(made, pd.DataFrame) else first(made).rates


@pytest.fixture(
    params=[(name, False) for name in BY_AGE]
    + [(name, True) for name in BY_AGE if getattr(model_of(name), "draws_together", False)],
    ids=lambda case: case[0] + " of several" * case[1],
)
def fit(request):
    return fit_of(*request.param)


def test_the_models_are_found():
    assert {"LeeCarter", "Pooled", "Joint", "RHH", "OlivierSmith", "Naive"} <= set(BY_AGE)
    assert "TwoRegimes" in OF_AN_INDEX


@pytest.mark.parametrize("name", MODELS)
def test_a_fit_says_whether_it_is_sound_and_scales_its_residuals(name):
    fit = fit_of(name)
    assert fit.sound is (fit.why_unsound == "")
    assert len(fit.summary())
    scaled = np.asarray(first(fit.residuals(scaled=True)))
    assert 0.3 < np.sqrt(np.nanmean(scaled**2)) < 3


@pytest.mark.parametrize("name", MODELS)
def test_a_common_option_is_honoured_or_refused_with_an_alternative(name):
    fit = fit_of(name)
    plain = values(fit.simulate(3, 20, 1))
    assert np.array_equal(plain, values(fit.simulate(3, 20, 1)))
    assert not np.array_equal(plain, values(fit.simulate(3, 20, 2)))
    for options in (*OPTIONS, {"long_term_rate": 0.015}):
        try:
            found = values(fit.simulate(3, 20, 1, **options))
        except MisuseError as refusal:
            assert re.search(r"[A-Z]\w+\(\)|Use \w+=", str(refusal))
        else:
            assert found.shape == plain.shape and np.isfinite(found).all()


def test_a_fit_by_age_has_the_base_class_and_knows_its_past(fit):
    assert isinstance(fit, Fit) and isinstance(fit.cautions, tuple)
    central = first(fit.project(4))
    assert central.rates.shape == (1, 20, 4) and central.years[0] == 2013
    assert central.observed.rates.equals(danes()["denmark", "female"].rates)
    assert np.array_equal(pickle.loads(pickle.dumps(central)).rates, central.rates)


def test_uncertainty_changes_the_paths(fit):
    try:
        uncertain = values(fit.simulate(3, 20, 1, uncertainty=True))
    except MisuseError:
        return
    assert not np.array_equal(uncertain, values(fit.simulate(3, 20, 1, uncertainty=False)))


def test_paths_converge_to_a_long_term_rate(fit):
    def improvement(made):
        rates = np.median(np.log(values(made)), axis=0)
        return 1 - np.exp((rates[:, -1] - rates[:, -11]).mean() / 10)

    options = {"long_term_rate": 0.04, "convergence": 3}
    assert improvement(fit.project(16, **options)) == pytest.approx(0.04, abs=0.003)
    assert improvement(fit.simulate(16, 400, 1, **options)) == pytest.approx(0.04, abs=0.007)


def test_fitted_rates_are_near_the_observed(fit):
    try:
        fitted = first(fit.fitted_data)
    except ml.MortlibError as refusal:
        assert "Use the data" in str(refusal)
        return
    errors = np.log(fitted.rates / danes()["denmark", "female"].rates)
    assert np.nanmean(np.abs(errors)) < 0.07 and not fitted.has_counts


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon": 0}, "horizon"),
        ({"n_paths": 2.5}, "n_paths"),
        ({"jump_off": "actual"}, "jump_off"),
        ({"long_term_rate": 1.5}, "0.015"),
        ({"convergence": 0}, "convergence"),
        ({"uncertainty": "much"}, "uncertainty"),
        ({"uncertainity": True}, "Did you mean 'uncertainty'"),
    ],
)
def test_a_bad_argument_is_named(fit, options, words):
    with pytest.raises(ml.MortlibError, match=words):
        fit.simulate(**{"horizon": 2, "n_paths": 5} | options)


@pytest.mark.slow
@pytest.mark.parametrize("name", BY_AGE)
def test_a_model_serves_backtests_capital_and_plots(name):
    model = model_of(name)
    test = ml.backtest({name: model}, danes(), origins=[2011], horizons=[1], n_paths=50, seed=1)
    assert len(test.cases) + len(test.failures) == 2
    assert (test.cases["median"] - test.cases.observed).abs().max() < 0.2
    fund = ml.Portfolio(pd.DataFrame({"age": [70], "sex": ["female"], "amount": [1]}))
    assert 0 < ml.one_year_var(model, danes(), fund, 0.02, n_paths=4, level=0.7, seed=1).capital < 1
    assert len(ml.plots.residuals(fit_of(name)).axes) == 3
