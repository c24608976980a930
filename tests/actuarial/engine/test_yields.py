import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml

MATURITIES = np.array([1, 2, 3, 5, 7, 10, 15, 20, 30])
RATES = st.floats(-0.01, 0.085)


def test_a_straight_curve_through_negative_yields_is_kept_and_held_flat():
    curve = ml.YieldCurve(MATURITIES[::-1], -0.01 + 0.001 * MATURITIES[::-1])
    assert curve([0, 4, 60]) == pytest.approx([-0.009, -0.006, 0.02])
    assert curve.discount_factors([0, 4]) == pytest.approx([1, 0.994**-4])


def test_heavy_smoothing_gives_the_least_squares_line():
    yields = np.random.default_rng(1).normal(0.02, 0.005, len(MATURITIES))
    line = np.polyval(np.polyfit(MATURITIES, yields, 1), MATURITIES)
    curve = ml.YieldCurve(MATURITIES, yields, smoothing=1e8)
    assert curve(MATURITIES) == pytest.approx(line, abs=1e-6)


def test_a_flat_curve_prices_like_a_flat_rate():
    data = ml.load("denmark")
    price = ml.annuity_due(data, 65, ml.YieldCurve([1, 10], [0.03, 0.03]))
    assert price == pytest.approx(ml.annuity_due(data, 65, 0.03))


@pytest.mark.parametrize(
    ("maturities", "yields", "complaint"),
    [
        ([1, 2], [0.01], "one yield for each"),
        ([1, 1], [0.01, 0.02], "distinct"),
        ([1, 2], [0.5, 1.95], "fractions"),
        ([1, 2], [0.01, np.nan], "fractions"),
        ([1, 2], ["1%", "2%"], "numbers"),
    ],
)
def test_bad_yields_are_refused(maturities, yields, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        ml.YieldCurve(maturities, yields)


def test_a_wide_gap_between_maturities_is_crossed_without_a_swing():
    curve = ml.YieldCurve([0.08, 0.25, 0.5, 1, 2, 30], [0.053, 0.054, 0.051, 0.048, 0.043, 0.044])
    assert curve(np.arange(2, 31)) == pytest.approx(0.0435, abs=0.001)


@given(st.dictionaries(st.sampled_from([0.08, 0.25, 0.5, *range(1, 51)]), RATES, min_size=1))
def test_an_interpolated_curve_stays_among_its_yields(points):
    curve = ml.YieldCurve(list(points), list(points.values()), smoothing=0)
    assert curve(list(points)) == pytest.approx(list(points.values()), abs=1e-8)
    values = curve(np.linspace(0, 60, 200))
    assert min(points.values()) - 0.0011 < values.min()
    assert values.max() < max(points.values()) + 0.0011


def test_yields_that_look_like_percentages_are_warned_of():
    with pytest.warns(ml.MortlibWarning, match="divide by 100"):
        ml.YieldCurve([1, 10], [0.1, 0.9])


@pytest.mark.parametrize("yields", [[-0.4, -0.2, 0.1], [0.01, 0.05, 0.15]])
def test_small_percentages_are_warned_of_too(yields):
    with pytest.warns(ml.MortlibWarning, match="divide by 100"):
        ml.YieldCurve([1, 5, 10], yields)


def test_calendar_years_are_no_maturities():
    with pytest.raises(ml.MortlibError, match="years from the valuation date"):
        ml.YieldCurve([2025, 2030, 2050], [0.01, 0.02, 0.03])


def test_a_flat_rate_that_looks_like_a_percentage_is_warned_of(standard_table):
    with pytest.warns(ml.MortlibWarning, match="discount rate of 0.5 is read as 50%"):
        ml.annuity_due(standard_table, 65, 0.5)


@pytest.mark.parametrize(
    "text",
    [
        "maturity,yield\n1,-0.005\n10,0.03125\n",
        "Euro curve\n\nTerm;Spot rate (%)\n10;3,125\n1;-0,5\n",
        "tenor\trate\n1Y\t-0.5%\n10Y\t3.125 %\n",
        "Maturity (months),Yield (bp)\n12,-50\n120,312.5\n",
    ],
)
def test_a_curve_is_read_in_the_units_of_its_file(tmp_path, text):
    (path := tmp_path / "curve.csv").write_text(text)
    assert ml.YieldCurve.read(path)([1, 10]) == pytest.approx([-0.005, 0.03125])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("maturity,yield\n1,0.02\n2,\n", "row 3"),
        ("maturity,yield\n1,2.5\n", "fractions"),
        ("maturity,forward\n1,0.02\n", "column="),
        ("maturity,interest,inflation\n1,0.04,0.02\n", "has 2 among"),
    ],
)
def test_a_curve_that_cannot_be_read_says_why(tmp_path, text, complaint):
    (path := tmp_path / "curve.csv").write_text(text)
    with pytest.raises(ml.MortlibError, match=complaint):
        ml.YieldCurve.read(path)
