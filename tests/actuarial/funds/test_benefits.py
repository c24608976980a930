"""Each benefit against a sum over its payments, one at a time."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortlib as ml

CURVE, PRICES = ml.YieldCurve([1, 30], [0.02, 0.045]), ml.YieldCurve([1, 20], [0.07, 0.0])


def one(**columns):
    return ml.Portfolio(pd.DataFrame([{"age": 65, "sex": "male", "amount": 1} | columns]))


def test_the_reference_values(standard_table):
    assert one(guarantee=10).value(standard_table, 0.05).total == pytest.approx(13.814095, abs=1e-6)
    deferred = one(age=50, retirement_age=65, revaluation=0.03, escalation=0.02)
    assert deferred.value(standard_table, 0.05).total == pytest.approx(11.892937, abs=1e-6)
    couple = one(spouse_age=65, spouse_fraction=0.5, proportion_married=0.8)
    assert couple.value(standard_table, 0.05).total == pytest.approx(13.549790 + 0.4 * 1.8667)


def payments(row, survival):
    """The date and the expected size of each payment."""
    start, step, years = row["deferral"], 1 / row["frequency"], np.arange(150)

    def rise(name, since):
        inflation = PRICES.discount_factors(since) / PRICES.discount_factors(since + 1) - 1
        rate = row[name] + row[f"{name}_inflation"] * inflation
        return 1 + min(max(rate, row[f"{name}_floor"]), row[f"{name}_cap"])

    def revalued(time):
        return np.prod([rise("revaluation", k) ** min(time - k, 1) for k in years[years < time]])

    def alive(time, *ages):
        both = np.prod([survival(age, years) * (age + years <= 130) for age in ages], axis=0)
        return np.interp(time, years, both)

    age, spouse, size = row["age"], row["spouse_age"], revalued(start)
    for number in range(-int(start / step + 1e-9), round(row["term"] / step)):
        time = start + number * step
        widowed = 0.5 * 0.8 * (alive(time, spouse) - alive(time, age, spouse))
        if number < 0:
            yield time, step * revalued(time) * widowed * row["spouse_before_retirement"]
            continue
        size *= rise("escalation", time - 1) if number and not number % row["frequency"] else 1
        certain = number < row["guarantee"] * row["frequency"]
        yield time, step * size * (alive(start if certain else time, age) + widowed)


INCREASES = {
    "": st.sampled_from([0, 0.01]),
    "_inflation": st.sampled_from([0, 0.5, 1]),
    "_floor": st.sampled_from([-0.2, 0]),
    "_cap": st.sampled_from([0.025, 0.2]),
}
MEMBER = st.fixed_dictionaries(
    {
        "age": st.sampled_from([45, 70, 118]),
        "spouse_age": st.integers(40, 90),
        "deferral": st.sampled_from([0, 0.3, 4, 7.75]),
        "frequency": st.sampled_from([1, 4]),
        "term": st.sampled_from([3, 25]),
        "guarantee": st.sampled_from([0, 2.5, 20]),
        "spouse_before_retirement": st.booleans(),
    }
    | {name + end: one for name in ("escalation", "revaluation") for end, one in INCREASES.items()}
)


@pytest.mark.filterwarnings("ignore:inflation is not used")
@settings(max_examples=25, deadline=None, derandomize=True)
@given(MEMBER)
def test_any_pension_is_the_sum_of_its_payments(standard_table, makeham, row):
    fund = one(**row, spouse_fraction=0.5, proportion_married=0.8)
    valuation = fund.value(standard_table, CURVE, inflation=PRICES)
    times, sizes = np.array(list(payments(row, makeham))).T
    worth = sizes * CURVE.discount_factors(times)
    assert valuation.total == pytest.approx(worth.sum(), rel=1e-9, abs=1e-12)
    assert valuation.members.sum() == pytest.approx(worth.sum(), rel=1e-9, abs=1e-12)
    flows = np.bincount((times + 1e-9).astype(int), sizes)
    assert valuation.cash_flows.to_numpy() == pytest.approx(flows[: len(valuation.cash_flows)])
    by_path = fund.cash_flows(standard_table, discount=CURVE, inflation=PRICES)
    assert by_path.sum(axis=1).item() == pytest.approx(worth.sum(), rel=1e-9, abs=1e-12)
    if worth.sum() > 1e-6:
        assert valuation.duration == pytest.approx(worth @ times / worth.sum(), rel=1e-6)


def test_a_drawn_life_gets_all_of_its_guarantee_or_none(standard_table, makeham):
    fund = one(age=90, deferral=5, guarantee=10, frequency=12, amount=12)
    total = fund.value(standard_table, 0, idiosyncratic_risk=True, n_paths=4000, seed=1).total
    assert total[total > 1e-6].min() == pytest.approx(120)
    assert np.mean(total > 1e-6) == pytest.approx(makeham(90, 5), abs=0.03)


def test_drawn_cash_flows_have_binomial_survivors(standard_table, makeham):
    fund = ml.Portfolio(pd.DataFrame({"age": [80] * 1000, "sex": "male", "amount": 1, "term": 12}))
    flows = fund.cash_flows(standard_table, idiosyncratic_risk=True, n_paths=1000, seed=1)
    early, late = makeham(80, np.array([5, 10]))
    assert flows[2030].mean() == pytest.approx(1000 * late, abs=2)
    covariance = flows[[2025, 2030]].cov().to_numpy() / 1000
    assert covariance[1] == pytest.approx([late * (1 - early), late * (1 - late)], rel=0.15)


def test_linked_increases_need_inflation_and_inflation_needs_them(standard_table):
    with pytest.raises(ml.MortlibError, match="Give inflation="):
        one(escalation="inflation").value(standard_table, 0.05)
    with pytest.warns(ml.MortlibWarning, match="inflation is not used"):
        one().value(standard_table, 0.05, inflation=0.02)


def test_countless_deferrals_are_taken_to_the_nearest_day(standard_table, monkeypatch):
    rows = pd.DataFrame({"age": 60, "sex": "male", "amount": 1, "deferral": [1e-4, 2.0006, 2]})
    exact = ml.Portfolio(rows).value(standard_table, 0.05).members
    monkeypatch.setattr("mortlib.actuarial.funds.owed._MOST_DATES", 2)
    rounded = ml.Portfolio(rows).value(standard_table, 0.05).members
    assert rounded[1] == rounded[2] == pytest.approx(exact[2]) != exact[1]
    assert rounded[0] == pytest.approx(ml.annuity_due(standard_table, 60, 0.05, deferral=1 / 365))


def flat(q, first=20, last=130):
    return ml.MortalityData.from_q(pd.DataFrame({2020: q}, index=np.arange(first, last + 1)))


def test_each_status_has_its_table_and_deferred_members_change_theirs():
    tables = {"Deferred": 0.01, "pensioner": 0.05, "ill_health": 0.2, "spouse": 0.03}
    basis = {status: flat(q, 60 if status == "pensioner" else 20) for status, q in tables.items()}
    rows = {"age": [50, 70, 55], "sex": "male", "amount": 1, "term": 10, "deferral": [15, 0, 0]}
    rows |= {"status": ["", "", "Ill health"], "spouse_age": 60, "spouse_fraction": [0, 1, 0]}
    years = np.arange(10)
    values = ml.Portfolio(pd.DataFrame(rows)).value(basis, 0).members
    widow = 0.97**years @ (1 - 0.95**years)
    expected = [0.99**15 * sum(0.95**years), sum(0.95**years) + widow, sum(0.8**years)]
    assert values.tolist() == pytest.approx(expected)


def test_the_table_after_retirement_is_met_in_the_year_of_retirement():
    basis = {"deferred": ml.generational(flat(0.01), 0), "other": ml.generational(flat(0.05), 0.02)}
    value = one(age=55, deferral=10, term=2).value(basis, 0, year=2027).liability
    assert value == pytest.approx(0.99**10 * (2 - 0.05 * 0.98**17))


def test_a_status_without_a_table_and_a_table_without_a_status_are_named():
    with pytest.raises(ml.MortlibError, match="no table for the status 'spouse'"):
        one(spouse_age=60, spouse_fraction=1).value({"pensioner": flat(0.1)}, 0)
    with pytest.warns(ml.MortlibWarning, match="No life is valued on the table 'pensionner'"):
        one().value({"pensionner": flat(0.2), "other": flat(0.1)}, 0)
    with pytest.raises(ml.MortlibError, match=r"under 60.*'pensioner' starts.*from 55: row 0"):
        one(age=50, deferral=5).value({"deferred": flat(0.1), "pensioner": flat(0.1, 60)}, 0)
