import math

import numpy as np
import pytest

from mortlib.replication.claims import Case, Claim, outcome, parts_of, score_claims, survival
from mortlib.replication.rankings import rank, within_countries

POSITIVE = Claim(
    "Gains are positive",
    "Each is above 0.",
    ["Table 1"],
    lambda figures: {
        c: Case(np.greater(figures["Table 1", c, "gain"], 0), c.lower()) for c in "AB"
    },
)
THEN = {("Table 1", "A", "gain"): 1.0, ("Table 1", "B", "gain"): -1.0}


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        ([True, True], "held"),
        ([True, None], "held"),
        ([True, False], "partly held"),
        ([True, False, False], "did not hold"),
        ([False], "did not hold"),
        ([True, None, None], "cannot be tested"),
        ([], "cannot be tested"),
    ],
)
def test_the_rule(results, expected):
    assert outcome(Case(holds, "") for holds in results) == expected


def test_a_claim_is_scored_on_each_period_with_its_figures():
    now = dict.fromkeys(THEN, 2.0) | {("", "A", "last year"): 2014, ("", "B", "last year"): 2022}
    scored = score_claims([POSITIVE], THEN, now).loc["Gains are positive"]
    assert (scored["then"], scored["now"]) == ("partly held", "held")
    assert parts_of(scored.evidence) == (
        "Each is above 0.",
        "Yes for A (a). No for B (b).",
        "2014–2022",
        "Yes for A (a) and B (b).",
    )


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ([("Table 1", "A", "gain")], "survives"),
        ([("Table 1", "B", "gain")], "does not survive"),
        (list(THEN), "survives in part"),
        ([("Table 2", "A", "gain")], "is not at stake"),
    ],
)
def test_a_gap_bears_on_the_cases_that_rest_on_it(gaps, expected):
    assert survival(gaps, [POSITIVE], THEN, THEN)[0] == expected


@pytest.mark.parametrize(
    ("column", "published", "ours", "expected"),
    [
        ("BIC", [1, 2, 3], [10, 30, 20], ["t", "t", True, 3, 2]),
        ("log-likelihood", [1, 2, 3], [10, 30, 20], ["vg", "nig", False, 3, 2]),
        ("BIC", [1, 2, 3], [math.nan, 20, 30], ["t", "nig", False, 1, 1]),
        ("BIC", [1, 1, 3], [20, 10, 30], ["t or nig", "nig", True, 2, 2]),
    ],
)
def test_winners_and_orders(column, published, ours, expected):
    keys = [("T", f"Italy, {law}", column) for law in ("t", "nig", "vg")]
    figures = (dict(zip(keys, values, strict=True)) for values in (published, ours))
    assert rank(*figures, within_countries("T")).loc["T", f"Italy, {column}"].tolist() == expected
