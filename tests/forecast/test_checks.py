import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.special import expit

import mortlib as ml
from mortlib._core.advice import only_advising
from mortlib._core.results import read_result
from mortlib.actuarial import projection_flags
from mortlib.data.sources import list_populations

AGES = np.arange(60, 91)


def law(age, step):
    return expit(-4.6 + 0.11 * (age - 60) - 0.015 * step)


def forecast_of(
    future=law,
    past=law,
    ages=AGES,
    noise=0.02,
    lives=None,
    horizon=50,
    options=("jump_off", "skip_years"),
):
    """Data of 1990 to 2019 and a random walk around ``future``. Step 0 is 2020."""
    rates = pd.DataFrame(past(ages[:, None], np.arange(-30, 0)), ages, range(1990, 2020))
    data = ml.MortalityData.from_rates(rates, lives and rates * 0 + lives)
    surface = future(ages[:, None], np.arange(horizon))

    def draw(paths, rng):
        return surface * np.exp(noise * rng.normal(size=(len(paths), 1, horizon)).cumsum(axis=2))

    made = ml.Forecast.from_draws(draw, data, label="test", horizon=horizon, n_paths=300, seed=1)
    return replace(made, _remedies=frozenset(options))


def raised(factor, since):
    return lambda age, step: law(age, step) * np.where(step >= since, factor, 1)


def only_flag(forecast):
    (flag,) = forecast.flags or ("",)
    return flag


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"future": lambda age, step: law(age, 0) * 2.2 ** (step / 30)}, "runs away.*rises"),
        ({"future": lambda age, step: law(age, 0.2 * step**2)}, "runs away.*falls"),
        ({"future": lambda age, step: law(age, step * (6 - age / 15) ** 2)}, None),
        ({"future": raised(1.4, 0)}, "jumps off.*jump_off="),
        ({"future": raised(0.7, 0), "lives": 1e6}, "jumps off"),
        ({"noise": np.where(AGES == 88, 1e-4, 0.02)[:, None]}, "vanish.*age 88"),
        ({"noise": np.where(AGES == 61, 0.2, 0.02)[:, None]}, "explode.*age 61"),
        ({"future": raised(1.15, -1), "past": raised(1.15, -1)}, r"skip_years=\[2019\]"),
        ({"future": raised(1.15, -3), "past": raised(1.15, -3)}, r"=\[2017, 2018, 2019\]"),
        # What stays within the limits, within chance, or goes back to the trend raises nothing.
        ({}, None),
        ({"future": lambda age, step: law(age, 0) * 1.7 ** (step / 30)}, None),
        ({"future": raised(1.2, 0), "lives": 1e6}, None),
        ({"future": raised(1.4, 0), "lives": 200}, None),
        ({"past": raised(1.5, -1), "lives": 1e6}, None),
        ({"future": raised(1.15, -8), "past": raised(1.15, -8)}, None),
    ],
)
def test_each_check_sounds_beyond_its_limit_and_alone(options, words):
    forecast = forecast_of(**options)
    if words is None:
        assert forecast.flags == ()
        return
    assert len(forecast.flags) == 1
    with pytest.warns(ml.MortlibWarning, match=words):
        forecast.mean()


@pytest.mark.parametrize(
    ("horizon", "left", "flagged"), [(50, 0.7, False), (2, 0.7, False), (50, 1, True)]
)
def test_a_shock_that_fades_is_not_one_that_is_kept(horizon, left, flagged):
    def fading(age, step):
        return law(age, step) * (1 + 0.15 * left ** (step + 1.0))

    forecast = forecast_of(fading, raised(1.15, -1), noise=0.005, horizon=horizon, options=())
    assert ("keeps a shock" in only_flag(forecast)) == flagged
    assert "skip_years" not in only_flag(forecast)


def test_a_fading_shock_is_not_flagged_where_improvements_later_quicken():
    def future(age, step):
        return law(age, step + 0.03 * step**2) * (1 + 0.15 * 0.6 ** (step + 1.0))

    assert forecast_of(future, raised(1.15, -1), noise=0.005, horizon=20, options=()).flags == ()


def test_a_slower_trend_is_not_taken_for_a_shock_that_is_kept():
    def slowing(age, step):  # 3% a year until 2005, then none, and 6% more for one year in 2017
        return law(age, 2 * np.minimum(step, -15)) * np.where(step == -3, 1.06, 1)

    assert forecast_of(slowing, slowing).flags == ()


@pytest.mark.parametrize(
    ("model", "advised"),
    [(ml.LeeCarter(errors="normal"), True), (ml.Naive(), False), (ml.OlivierSmith(), False)],
)
def test_a_flag_advises_only_what_the_model_takes(model, advised):
    data = ml.load("us-hmd", sex="male", ages=(60, 89), years=(1980, 2021))
    flags = model.fit(data).project(30, jump_off="observed").flags
    (flag,) = [flag for flag in flags if "keeps a shock" in flag]
    assert ("skip_years=[2020, 2021]" in flag) == advised
    assert "end the data in 2019." in flag
    assert only_advising(flag, ()).endswith("too low. What helps: end the data in 2019.")


def test_the_remedy_for_a_noisy_start_is_the_fitted_one_and_works():
    data = ml.load("denmark", sex="male", ages=(60, 89))
    deaths = data.deaths.copy()
    deaths.loc[70:74, 2012] *= 0.5
    fit = ml.CBD().fit(data.with_deaths(deaths))
    (flag,) = fit.project(10, jump_off="observed").flags
    assert "falls with age" in flag and 'jump_off="fitted"' in flag and "CBD" not in flag
    assert not any("falls with age" in flag for flag in fit.project(10).flags)


def test_mortality_that_falls_with_age_is_flagged():
    def bent(age, step):
        return law(85 - abs(age - 80), step)

    assert "falls with age" in only_flag(forecast_of(bent, bent))


@pytest.mark.parametrize(
    "leave",
    [
        lambda f: f.rates,
        lambda f: f.q,
        lambda f: f.at_age(65),
        lambda f: f.cohort(65),
        lambda f: f.interval("q"),
        lambda f: f.quantiles(),
        lambda f: f.to_long(ages=[65]),
        lambda f: f.map(lambda block: block[:, 0, 0]),
        lambda f: f.q_table(),
        lambda f: f.closed().at_age(100),
        lambda f: ml.annuity_due(f, 65, 0.02),
        lambda f: ml.life_table(f),
    ],
)
def test_every_way_out_warns_once_at_the_users_line(leave):
    forecast = forecast_of(raised(1.4, 0))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert "jumps off" in repr(forecast)
        leave(forecast.unchecked())
        assert not caught
        leave(forecast)
        leave(forecast)
    assert [(each.category, each.filename) for each in caught] == [(ml.MortlibWarning, __file__)]


def test_a_pickled_forecast_warns_its_next_reader():
    forecast = forecast_of(raised(1.4, 0))
    for each in (forecast, None):
        with pytest.warns(ml.MortlibWarning, match="jumps off"):
            (each or pickle.loads(pickle.dumps(forecast))).mean()


def test_the_flags_of_one_life_leave_out_younger_ages_and_later_years():
    def wild(age, step):
        return law(age, step) * np.where(age == 8, np.exp(0.1 * step.clip(0)), 1)

    forecast = forecast_of(wild, wild, ages=np.arange(91))
    assert "at age 8" in projection_flags(forecast, age=0)[0]
    assert projection_flags(forecast, age=9) == projection_flags(forecast, age=0, until=2024) == []


def test_the_noise_of_a_small_country_raises_no_flag():
    deaths = np.random.default_rng(1).poisson(3000 * law(AGES[:, None], np.arange(-30, 0)))
    for lives in (3000, None):
        assert forecast_of(past=lambda age, step: deaths / 3000, lives=lives).flags == ()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    arrays(float, (4, 14), elements=st.sampled_from([0, np.nan, 1e-9, 0.01, 0.02, 1.5])),
    arrays(float, (4, 2), elements=st.sampled_from([0, np.nan, 1e-200, 0.01, 1e200])),
    st.sampled_from([None, 1000.0]),
    st.integers(1, 14),
)
def test_odd_cells_never_break_the_checks(past, future, lives, n_years):
    ages = [0, 1, 50, 85]
    rates = pd.DataFrame(past, ages, range(2006, 2020)).iloc[:, -n_years:]
    rates.iloc[0] = 0.01
    data = ml.MortalityData.from_rates(rates, lives and rates * 0 + lives, open_age=85)
    forecast = ml.Forecast.from_table(pd.DataFrame(future, ages, [2020, 2021]), data, label="odd")
    assert not any("nan" in flag for flag in forecast.flags)


@pytest.mark.hmd
@pytest.mark.parametrize(
    ("model", "code", "sex", "ages", "years", "words"),
    [
        (ml.M6(), "FRATNP", "female", (55, 89), (1960, 2019), "runs away"),
        (ml.M6(), "USA", "male", (55, 89), (1960, 2019), "runs away"),
        (ml.LeeCarter(), "RUS", "female", (0, 100), (1960, 2014), "jumps off.* at age 1 "),
        (ml.CBD(), "USA", "male", (0, 100), (1960, 2019), "jumps off.* at age 0 "),
        (ml.LeeCarter(), "DEUTNP", "male", (0, 100), (1990, 2019), "vanish.* at age 98 "),
        (ml.LeeCarter(), "ISL", "male", (0, 100), (1960, 2019), "explode"),
    ],
)
def test_implausible_forecasts_of_real_populations(model, code, sex, ages, years, words):
    if code not in set(list_populations().code):
        pytest.skip(f"needs {code} among HMD's files")
    fit = model.fit(ml.load(code, sex=sex, ages=ages, years=years))
    with pytest.warns(ml.MortlibWarning, match=words):
        fit.simulate(30, 200, seed=1).interval("q")
    if words.startswith("jumps off"):
        assert "jumps off" not in repr(fit.simulate(30, 200, seed=1, jump_off="observed"))


def test_the_remedy_for_the_pandemic_gives_the_price_of_data_that_end_before_it():
    data = ml.load("us-hmd", sex="male", ages=(55, 89), years=(1980, 2022))
    model = {
        skip: ml.LeeCarter(errors="normal", skip_years=range(2020, skip))
        for skip in (2020, 2022, 2023)
    }
    kept, partly, cured = (each.fit(data).project(50) for each in model.values())
    assert "skip_years=[2020, 2021, 2022]" in only_flag(kept)
    assert "skip_years=[2020, 2021, 2022]" in only_flag(partly)
    assert cured.flags == ()
    before = model[2020].fit(data.select(years=(None, 2019))).project(53)
    price = ml.annuity_due(before, 65, 0.02, year=2023)
    assert ml.annuity_due(cured, 65, 0.02) == pytest.approx(price, abs=0.01)
    assert ml.annuity_due(kept.unchecked(), 65, 0.02) < 0.96 * price


def test_lee_carter_at_pension_ages_is_seldom_flagged():
    flags = read_result("flags", ["case", "population", "sex"])["flags"]["Lee-Carter 55-89"]
    flagged = (flags != "none").groupby("population").any()
    assert len(flagged) >= 35 and flagged.mean() < 0.1
