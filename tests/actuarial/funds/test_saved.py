"""Saved valuations and workbooks."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mortlib as ml

#: Written by release 0.3. Never write it again: every later release must read it as it is.
SAMPLE = Path(__file__).with_name("valuation-format-1.json")
CURVE = ml.YieldCurve([1, 2, 5, 10, 30], [0.02, 0.025, 0.03, 0.035, 0.04], smoothing=0)
MEMBERS = pd.DataFrame(
    {
        "id": [f"member {number}" for number in range(6)],
        "age": 62.25 + np.arange(6),
        "sex": "male",
        "status": "=1+1 pensioner",
        "amount": 12345.678,
        "escalation": "inflation",
        "escalation_cap": 0.05,
        "term": 30,
        "sum_assured": 1000,
        "cover_term": np.inf,
    }
)


@pytest.fixture(scope="module")
def valuations(standard_table):
    basis = ml.generational(standard_table, 0.01)
    return [
        ml.Portfolio(
            MEMBERS.assign(age=MEMBERS["age"] + n), valuation_date=f"{2025 + n}-12-31"
        ).value(basis, CURVE, inflation=0.02, adjustment=ml.Adjustment(factor=0.9 - n / 10))
        for n in (0, 1)
    ]


def test_next_years_analysis_is_the_same_from_the_file(valuations, tmp_path):
    (before, after), path = valuations, tmp_path / "2025.json"
    before.save(path)
    saved, dead = ml.load_valuation(path), ml.Portfolio(MEMBERS[:2])
    assert (saved.liability, saved.assumptions) == (before.liability, before.assumptions)
    pd.testing.assert_series_equal(saved.cash_flows, before.cash_flows, check_index_type=False)
    pd.testing.assert_frame_equal(saved.sensitivities, before.sensitivities())
    expected = after.analysis_of_change(before, deaths=dead)
    pd.testing.assert_series_equal(after.analysis_of_change(path, deaths=dead), expected)


def test_members_are_saved_only_if_asked_for(valuations, tmp_path):
    (before, after), path = valuations, tmp_path / "2025.json"
    before.save(path)
    assert not any(word in path.read_text() for word in ("12345.678", "member 1", "62.25"))
    with pytest.raises(ml.MortlibError, match="holds no members' ids"):
        after.analysis_of_change(path, deaths=["member 1"])
    before.save(path, members=True)
    again = ml.Portfolio(ml.load_valuation(path).members).members
    pd.testing.assert_frame_equal(again, ml.Portfolio(MEMBERS).members)
    by_id, by_row = (
        after.analysis_of_change(path, deaths=dead)
        for dead in (["member 1"], ml.Portfolio(MEMBERS[1:2]))
    )
    pd.testing.assert_series_equal(by_id, by_row)


def test_the_file_of_format_1_opens_and_starts_an_analysis(standard_table, makeham):
    """Ten men aged 64 at the end of 2025, each with 1,000 a year, on the standard table at 5%."""
    saved, alive = ml.load_valuation(SAMPLE), makeham(64, 1)
    assert saved.liability == pytest.approx(10_000 * (1 + alive * 13.549790 / 1.05))
    assert saved.cash_flows[2027] == pytest.approx(10_000 * alive)
    assert saved.breakdown.loc["pensioner", "male", "60 to 69"]["members"] == len(saved.members)
    assert saved.capital["results"]["capital"] > 0 and saved.assumptions["year"] == 2026
    rows = pd.DataFrame({"age": [65] * 9, "sex": "male", "amount": 1000})
    after = ml.Portfolio(rows, valuation_date="2026-12-31").value(standard_table, 0.05)
    steps = after.analysis_of_change(saved, deaths=["3"])
    assert steps["deaths against those expected"] == pytest.approx((9 - 10 * alive) * 13_549.790)
    assert steps.iloc[4:-1].tolist() == pytest.approx([0] * 6, abs=1e-6)


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda content: content.update(format_version=2), "Upgrade mortlib"),
        (lambda content: content.pop("format"), "not a saved valuation"),
        (lambda content: content.pop("expected"), "damaged: it lacks 'expected'"),
        (lambda content: content["tables"][0]["q"].pop(), "damaged: a table"),
        (lambda content: content["assumptions"].update(discount="high"), "damaged"),
        (lambda content: content["assumptions"].pop("valuation_date"), "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(tmp_path, damage, complaint):
    damage(content := json.loads(SAMPLE.read_text()))
    (path := tmp_path / "valuation.json").write_text(json.dumps(content))
    with pytest.raises(ml.DataError, match=complaint):
        ml.load_valuation(path)


def test_a_missing_file_and_a_path_that_cannot_be_written_are_named(valuations, tmp_path):
    with pytest.raises(ml.DataError, match="Cannot read"):
        ml.load_valuation(tmp_path / "none.json")
    (tmp_path / "folder").mkdir()
    with pytest.raises(ml.MortlibError, match="Cannot write"):
        valuations[0].save(tmp_path / "folder")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]


def test_the_workbook_has_numbers_and_no_formula(valuations, tmp_path):
    before, after = valuations
    after.to_excel(path := tmp_path / "2026.xlsx", {"Change": after.analysis_of_change(before)})
    book = openpyxl.load_workbook(path)
    assert dict(book["Summary"].values)["liability"] == pytest.approx(after.liability)
    assert dict(book["Change"].values)["opening liability"] == pytest.approx(before.liability)
    assert dict(book["Assumptions"].values)["inflation"] == 0.02
    assert "=1+1 pensioner" in [cell.value for cell in book["Liability"]["A"]]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} <= {"n", "s", "b"}
    for name in ("2025/26", "summary"):
        with pytest.raises(ml.MortlibError, match="Cannot add the sheet"):
            after.to_excel(path, {name: after.cash_flows})
