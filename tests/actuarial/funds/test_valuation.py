"""The results of a valuation, and what it records."""

import hashlib
import json

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

MEMBERS = pd.DataFrame(
    {
        "age": [52, 58.5, 66, 67, 68, 81],
        "sex": ["male", "female", "male", "male", "male", "female"],
        "amount": [100, 200, 300, 400, 500, 600],
        "retirement_age": 65,
    }
)


def one(date=None, **columns):
    row = {"age": 65, "sex": "male", "amount": 1} | columns
    return ml.Portfolio(pd.DataFrame([row]), valuation_date=date)


def test_a_date_on_observed_data_reads_that_years_rates(danes):
    men = danes["male"]
    valuation = one("1990-12-31").value(men, 0.02)
    assert valuation.year == 1991
    assert valuation.total == pytest.approx(ml.annuity_due(men, 65, 0.02, year=1991))
    later = one("2026-12-31").value(men, 0.02)
    assert later.assumptions["mortality"][0]["read"] == "by period, in 2012"
    with pytest.warns(ml.MortlibWarning, match="rates of 1974 are used"):
        one("1960-12-31").value(men, 0.02)


def test_the_breakdown_groups_the_members_values(standard_table):
    valuation = ml.Portfolio(MEMBERS).value(standard_table, 0.05)
    table, values = valuation.breakdown(), valuation.members
    assert table.loc["pensioner", "male", "60 to 69"].tolist() == pytest.approx(
        [values[2:5].sum(), values[2:5].sum() / valuation.total, 3, 1200]
    )
    assert valuation.breakdown("status")["members"].to_dict() == {"deferred": 2, "pensioner": 4}
    assert valuation.breakdown("age", band=5).index[1] == "55 to 59"
    assert valuation.breakdown("status", fewest=3)["members"].to_dict() == {"small groups": 6}
    assert valuation.breakdown(fewest=3)["members"].tolist() == [3, 3]


def test_sensitivities_are_revaluations(standard_table):
    fund = one(escalation="inflation")
    moves = fund.value(standard_table, 0.05, inflation=0.02).sensitivities()["liability"]
    for name, discount, escalation in [
        ("discount rate 0.5 points lower", 0.045, 0.02),
        ("inflation 0.5 points higher", 0.05, 0.025),
    ]:
        expected = ml.annuity_due(standard_table, 65, discount, escalation=escalation)
        assert moves[name] == pytest.approx(expected)


def test_without_interest_a_year_more_of_life_costs_a_years_pension(standard_table, makeham):
    moves = one().value(standard_table, 0).sensitivities(improvement=0.01)
    assert moves.loc["one year more of life at 65", "change"] == pytest.approx(1)
    years = np.arange(65)
    q = (1 - makeham(65 + years, 1)) * np.cumprod(1 - 0.01 * np.minimum(years / 20, 1))
    longer = moves.loc["long-term improvement rate 1 point higher", "liability"]
    assert longer == pytest.approx(1 + np.cumprod(1 - q).sum(), rel=1e-6)
    with pytest.raises(ml.MortlibError, match="half a percentage point"):
        one().value(standard_table, 0).sensitivities(interest=0.5)


def test_the_assumptions_identify_the_inputs_and_repeat_the_result(standard_table, tmp_path):
    MEMBERS.to_csv(path := tmp_path / "members.csv", index=False)
    fund, curve = ml.Portfolio(path, valuation_date="2026-12-31"), ml.YieldCurve([1, 9], [0, 0.03])
    options = {"adjustment": ml.Adjustment(factor={60: 0.8, 90: 1}, sd=0.1), "n_paths": 20}
    valuation = fund.value(standard_table, curve, idiosyncratic_risk=True, **options)
    about = json.loads(json.dumps(valuation.assumptions))
    assert about["members"]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert (about["valuation_date"], about["mortlib_version"]) == ("2026-12-31", ml.__version__)
    assert about["discount"]["yields"] == [0, 0.03]
    assert about["adjustment"]["male"]["factor"] == {"60": 0.8, "90": 1}
    again = fund.value(standard_table, curve, chance=True, seed=about["seed"], **options)
    assert again.total.tolist() == valuation.total.tolist()


def test_a_digest_changes_with_its_input(standard_table):
    def digests(fund, table):
        about = fund.value(table, 0.02).assumptions
        return about["members"]["sha256"], about["mortality"][0]["sha256"]

    other = ml.MortalityData.from_q(standard_table.q * 0.999)
    first = digests(one(), standard_table)
    assert first == digests(one(), standard_table)
    assert not set(first) & set(digests(one(amount=1.01), other))
