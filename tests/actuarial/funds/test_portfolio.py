import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.actuarial import Adjustment, Portfolio, Shock
from mortlib.models.multi import Joint

CURVE = ml.YieldCurve([1, 30], [0.01, 0.03])


@pytest.fixture(scope="module")
def both(danes):
    paths = Joint(ml.LeeCarter()).fit(list(danes.values())).simulate(70, 130, seed=1)
    return {sex: paths["denmark", sex].unchecked() for sex in danes}


def mixed_members(count, seed=1):
    rng = np.random.default_rng(seed)
    age, married = rng.uniform(45, 95, count), rng.random(count) < 0.6
    return pd.DataFrame(
        {
            "age": age,
            "sex": rng.choice(["female", "male"], count),
            "amount": rng.lognormal(9, 0.5, count),
            "frequency": rng.choice([1, 4, 12], count),
            "escalation": rng.choice([0, 0.02], count),
            "deferral": (65 - age).clip(0),
            "term": rng.choice([np.nan, 12.5], count),
            "spouse_age": np.where(married, age + rng.uniform(-5, 5, count), np.nan),
            "spouse_sex": rng.choice(["female", "male"], count),
            "spouse_fraction": 0.6 * married,
            "sum_assured": rng.choice([0, 5e4], count),
        }
    )


def one(**columns):
    return Portfolio(pd.DataFrame([{"age": 65, "sex": "male", "amount": 1} | columns]))


def test_a_loop_over_the_members_agrees(both):
    table, shock, values = mixed_members(12), Shock(factor=0.9, first_year=0.001), []
    for row in table.itertuples():
        own = (both[row.sex], row.age)
        common = {"term": None if np.isnan(row.term) else row.term, "shock": shock}
        terms = common | {
            name: getattr(row, name) for name in ("frequency", "escalation", "deferral")
        }
        value = row.amount * ml.annuity_due(*own, CURVE, **terms)
        value += row.sum_assured * ml.term_insurance(*own, CURVE, **common)
        if row.spouse_fraction:
            widowed = ml.reversionary_annuity(
                *own, row.spouse_age, CURVE, spouse_mortality=both[row.spouse_sex], **terms
            )
            value += row.amount * row.spouse_fraction * widowed
        values.append(value)
    valuation = Portfolio(table).value(both, CURVE, shock=shock)
    assert valuation.total == pytest.approx(np.sum(values, axis=0), rel=1e-12)
    assert valuation.members.to_numpy() == pytest.approx(np.mean(values, axis=1), rel=1e-12)


def test_a_pension_with_a_spouse_has_the_published_value(standard_table):
    value = one(spouse_age=65, spouse_fraction=0.5).value(standard_table, 0.05).total
    assert value == pytest.approx(13.549790 + 0.5 * 1.866700, abs=1e-6)


def test_cash_flows_are_each_years_expected_payments(standard_table, makeham):
    fund = one(amount=12, frequency=2, escalation=0.1, sum_assured=100, cover_term=1)
    flows = fund.value(standard_table, 0.05).cash_flows
    alive = makeham(65, np.arange(3))
    first = 6 * (1 + alive[:2].mean()) + 100 * (1 - alive[1])
    assert flows.loc[2020:2021].tolist() == pytest.approx(
        [first, 6.6 * (alive[1] + alive[1:].mean())]
    )


def test_cash_flows_add_up_to_the_value_without_interest(both):
    valuation = Portfolio(mixed_members(50)).value(both, 0)
    assert valuation.cash_flows.sum() == pytest.approx(valuation.total.mean())
    assert valuation.cash_flows.index[0] == 2013


@pytest.mark.parametrize("count", [1, 5000])
def test_chance_has_the_variance_of_an_annuity(standard_table, makeham, count):
    """The variance of an annuity-due is that of v^(K + 1), over d squared."""
    amounts, v = np.linspace(1, 2, count), 1 / 1.05
    dying, discounted = -np.diff(makeham(65, np.arange(67))), v ** np.arange(1, 67)
    variance = (dying @ discounted**2 - (dying @ discounted) ** 2) / (1 - v) ** 2
    fund = Portfolio(pd.DataFrame({"age": 65, "sex": "male", "amount": amounts}))
    total = fund.value(standard_table, 0.05, chance=True, n_paths=4000, seed=1).total
    assert total.std() == pytest.approx(np.sqrt(variance * amounts @ amounts), rel=0.05)
    assert abs(total.mean() - 13.54979 * amounts.sum()) < 4 * total.std() / 4000**0.5


def test_one_life_is_paid_a_whole_number_of_times(standard_table):
    total = one(amount=12, frequency=12).value(standard_table, 0, chance=True, n_paths=200).total
    assert total == pytest.approx(total.round()) and total.min() > 0.999


def test_chance_keeps_the_mean_of_every_kind_of_benefit(standard_table):
    fund = Portfolio(mixed_members(20))
    total = fund.value(standard_table, CURVE, chance=True, n_paths=8000, seed=1).total
    expected = fund.value(standard_table, CURVE).total
    assert abs(total.mean() - expected) < 4 * total.std() / 8000**0.5


def test_an_adjustment_carries_its_doubt(standard_table, makeham):
    """Under a gamma multiple of the force, survival is that law's Laplace transform."""
    hazard, (shape, scale) = -np.log(makeham(65, np.arange(66))), (16, 0.05)
    expected = (1 + scale * hazard) ** -shape @ 1.05 ** -np.arange(66)
    doubtful = Adjustment(factor=0.8, sd=0.2)
    total = one().value(standard_table, 0.05, adjustment=doubtful, n_paths=2000).total
    assert total.mean() == pytest.approx(expected, rel=1e-4) and total.std() > 0.3


def test_sexes_simulated_apart_get_a_warning(danes, recwarn):
    fund = Portfolio(mixed_members(12))
    fund.value(Joint(ml.LeeCarter()).fit(list(danes.values())).simulate(70, 5, seed=1), 0.02)
    assert not [warning for warning in recwarn if "together" in str(warning.message)]
    apart = {sex: ml.LeeCarter().fit(data).simulate(70, 5, seed=1) for sex, data in danes.items()}
    with pytest.warns(ml.MortlibWarning, match="not simulated together"):
        fund.value(apart, 0.02)
    with pytest.warns(ml.MortlibWarning, match="Females are given the mortality of males"):
        fund.value(danes["male"], 0.02)


def test_the_valuation_date_picks_the_forecasts_year(both):
    table = pd.DataFrame({"date_of_birth": ["1950-12-31"], "sex": "male", "amount": 1})
    valuation = Portfolio(table, valuation_date="2015-12-31").value(both, 0.02)
    assert valuation.total == pytest.approx(ml.annuity_due(both["male"], 65, 0.02, year=2016))
    with pytest.raises(ml.MortlibError, match="before the forecast starts"):
        Portfolio(table, valuation_date="2010-12-31").value(both, 0.02)


def test_a_basis_that_cannot_serve_says_why(both, danes):
    for fund, basis, complaint in [
        (one(spouse_age=30, spouse_fraction=1), both, "under 40.*ages from 30: row 0"),
        (one(), {"female": both["female"]}, "no mortality for males"),
        (one(), {"men": both["male"]}, "keys"),
        (one(), {(name, "male"): danes["male"] for name in "AB"}, "population='A'"),
        (one(), ml.CBD().fit(danes["male"]), "simulate"),
        (one(), ml.CBD().fit(danes["male"]).project(10).unchecked(), "horizon=45"),
    ]:
        with pytest.raises(ml.MortlibError, match=complaint):
            fund.value(basis, 0.02)
