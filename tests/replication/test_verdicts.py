import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortlib.replication.rigour import rigour
from mortlib.replication.tolerances import tolerance_for
from mortlib.replication.verdicts import Computed, Published, Repeats, Spans, judge, spanning

HUNDRED = Published("100.0", "price")  # within 1


def ours(value, *evidence, **options):
    return Computed("T", "r", "c", value, evidence, **options)


@pytest.mark.parametrize(
    ("figure", "expected"),
    [
        (ours(100.9), "match"),
        (ours(101.1), "unexplained"),
        (ours(105, better=1), "better"),
        (ours(95, better=1), "unexplained"),
        (ours(95, better=-1), "better"),
        (ours(math.nan, better=1), "unexplained"),
        (ours(95, Repeats("slip", 100.5)), "reproduced"),
        (ours(95, Repeats("slip", 98)), "unexplained"),
        (ours(95, Repeats("failed", math.nan)), "unexplained"),
        (ours(95, Repeats("five passes", 100, tuned=True)), "not contradicted"),
        (ours(95, Repeats("five passes", 100, True), Repeats("slip", 100)), "reproduced"),
        (ours(100, tuned="Yields from the paper's price"), "not contradicted"),
        (ours(95, Repeats("older", 100), tuned="Yields"), "not contradicted"),
        (ours(96, Spans("flat", 96, 104)), "not contradicted"),
        (ours(95, Spans("flat", 90, 98)), "unexplained"),
        (ours(95, Spans("too wide", 90, 110)), "unexplained"),
        (ours(math.nan, Spans("spike", 99, 101)), "unexplained"),
        (ours(math.nan, Repeats("five passes", 100, tuned=True)), "unexplained"),
    ],
)
def test_rules(figure, expected):
    assert judge(HUNDRED, figure)[0] == expected


def test_a_move_counts_only_if_it_reaches_the_published_figure():
    kurtosis = Published("4.018", "statistic")
    assert judge(kurtosis, ours(3.54, *spanning("", 3.54, 3.03)))[0] == "unexplained"
    assert judge(kurtosis, ours(3.54, *spanning("", 3.54, 4.5)))[0] == "not contradicted"


def test_a_range_of_many_orders_of_magnitude_explains_no_p_value():
    figure = ours(0.1, Spans("", 6e-16, 0.21))
    assert judge(Published("1.43e-12", "probability"), figure)[0] == "unexplained"


@pytest.mark.parametrize(
    ("printed", "value", "expected"),
    [
        ("2e-16", 2e-16, "floor"),
        ("2.2e-16", 2.2e-16, "floor"),
        ("0.0000", 1e-9, "floor"),
        ("8.8e-16", 9e-16, "match"),
        ("2e-16", 0.01, "unexplained"),
    ],
)
def test_a_p_value_too_small_to_print_is_counted_apart(printed, value, expected):
    assert judge(Published(printed, "probability"), ours(value))[0] == expected


@pytest.mark.parametrize(
    ("published", "law", "normal", "expected"),
    [
        ("9.80", ours(9.9), ours(10.1), "match"),
        ("9.80", ours(10.0), ours(10.0), "unexplained"),
        ("9.80", ours(10.8), ours(11.0), "not contradicted"),
        ("9.99", ours(10.99), ours(11.0), "unexplained"),
        ("9.80", ours(12, Repeats("old", 9.9)), ours(12, Repeats("old", 10.1)), "reproduced"),
        ("9.80", ours(12, Repeats("old", 9.9)), ours(10.1, Repeats("old", 9.9)), "unexplained"),
    ],
)
def test_in_a_backtest_the_difference_from_the_normal_must_agree(published, law, normal, expected):
    baseline = (Published("10.00", "simulated"), normal)
    assert judge(Published(published, "simulated"), law, baseline)[0] == expected


def test_the_reason_quotes_the_evidence_that_worked_or_says_what_is_needed():
    evidence = [Repeats("no use", 50), Repeats("On the old release", 100.25)]
    assert judge(HUNDRED, ours(95, *evidence))[1] == "On the old release: 100.25"
    assert judge(HUNDRED, ours(95, needs="older data"))[1] == "Needs older data"


@settings(derandomize=True)
@given(st.floats(-1e6, 1e6))
def test_without_evidence_only_nearness_matches(value):
    assert (judge(HUNDRED, ours(value))[0] == "match") == (abs(value - 100) <= 1)


@pytest.mark.parametrize(
    ("kind", "printed", "expected"),
    [
        ("coefficient", "2.500", 0.05),
        ("coefficient", "0.03", 0.005),
        ("loglik", "221.29", 1),
        ("loglik", "-20000.0", 20),
        ("probability", "0.90", 0.05),
        ("probability", "4.6e-4", 2.3e-4),
        ("count", "178", 0),
    ],
)
def test_tolerances(kind, printed, expected):
    assert tolerance_for(kind, printed) == pytest.approx(expected)


def test_rigour_counts_the_wrong_values_that_pass():
    figures = {
        ("T", "a", "x"): ("100.0", "price", ours(100.4)),
        ("T", "b", "x"): ("101.0", "price", ours(101.5)),
        ("T", "a", "p"): ("0.010", "probability", ours(0.01)),
        # A tenth off prints alike, and the column has no other cell.
        ("T", "a", "df"): ("1", "count", ours(1)),
        ("T", "a", "y"): ("50.0", "price", ours(48, Spans("", 48, 52.5))),
    }
    published = {key: Published(*figure[:2]) for key, figure in figures.items()}
    trials = rigour(published, lambda key, figure: judge(figure, figures[key][2])[0])
    assert trials.loc["match"].to_numpy().tolist() == [[6, 2], [2, 1]]
    assert trials.loc["not contradicted"].to_numpy().tolist() == [[2, 0], [0, 0]]
