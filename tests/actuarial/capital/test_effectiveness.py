"""Effectiveness against closed forms, on mortality whose correlations are known.

A pension of 1 is paid after one year and after two. The first year's deaths in the fund's
population and in the index's have correlation RHO, and the second year's are independent of both.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import mortlib as ml
from mortlib.actuarial.capital.effectiveness import hedge_effectiveness
from mortlib.actuarial.capital.hedged import Position
from mortlib.actuarial.capital.indemnity import IndemnitySwap
from mortlib.actuarial.contracts.hedges import QForward, SurvivorForward
from mortlib.forecast.together import Forecasts

Q, SD, RHO, MEMBERS = 0.2, 0.02, 0.8, 200
# The liability of one member is S + S p, so to first order its parts have these variances.
FIRST, SECOND = (SD * (2 - Q)) ** 2, (SD * (1 - Q)) ** 2
WHO_DIES = ((1 - Q) * Q + 4 * (1 - Q) ** 2 - ((1 - Q) * (2 - Q)) ** 2) / MEMBERS
FORWARD = QForward(age=70, term=1, population="index")


def futures(n_paths, rho=RHO):
    data = ml.load("denmark", sex="male", ages=(70, 80))

    def common(paths, rng):
        return rng.standard_normal((3, len(paths)))

    def drawn(weight):
        def own(normals, paths, rng):
            first = weight * normals[0] + np.sqrt(1 - weight**2) * normals[1]
            return np.tile(Q + SD * np.stack([first, normals[2]]).T[:, np.newaxis], (1, 11, 1))

        return own

    draws = {("fund", "male"): drawn(1), ("index", "male"): drawn(rho)}
    about = {"label": "known", "horizon": 2, "n_paths": n_paths, "quantity": "q"}
    made = Forecasts.from_draws(common, draws, dict.fromkeys(draws, data), seed=1, **about)
    return {key: one.unchecked() for key, one in made.items()}


def valued(hedges, basis, members=MEMBERS, **options):
    table = {"age": [70] * members, "sex": "male", "amount": 1, "deferral": 1, "term": 2}
    position = Position(ml.Portfolio(pd.DataFrame(table)), hedges)
    return position.value(basis, 0.0, population="fund", seed=1, **options)


@pytest.fixture(scope="module")
def basis():
    return futures(20_000)


@pytest.fixture(scope="module")
def found(basis):
    return hedge_effectiveness(valued(FORWARD, basis, idiosyncratic_risk=True), optimize=True)


def test_the_notional_is_the_regression_slope(found):
    assert found.notionals.tolist() == pytest.approx([MEMBERS * RHO * (2 - Q)], rel=0.03)
    assert found.hedges[0].notional == found.notionals.iloc[0]


def test_what_is_removed_and_each_cause_of_what_is_left(found):
    total = FIRST + SECOND + WHO_DIES
    assert found.variance_reduction == pytest.approx(RHO**2 * FIRST / total, abs=0.02)
    assert found.remaining.to_dict() == pytest.approx(
        {
            "population basis risk": (1 - RHO**2) * FIRST / total,
            "idiosyncratic risk": WHO_DIES / total,
            "mismatch of ages and terms": SECOND / total,
        },
        rel=0.08,
    )
    assert found.variance_reduction + found.remaining.sum() == pytest.approx(1)


def test_the_loss_of_a_normal_liability_falls_with_its_deviation(basis):
    found = hedge_effectiveness(valued(FORWARD, basis), optimize=True, level=0.99)
    assert found.unhedged_loss == pytest.approx(
        MEMBERS * norm.ppf(0.99) * np.sqrt(FIRST + SECOND), rel=0.05
    )
    expected = 1 - np.sqrt(1 - RHO**2 * FIRST / (FIRST + SECOND))
    assert found.loss_reduction == pytest.approx(expected, abs=3 * found.errors[1])
    # The large-sample standard error of a squared correlation.
    removed = found.variance_reduction
    assert found.errors[0] == pytest.approx(2 * removed**0.5 * (1 - removed) / 100, rel=0.25)


def test_a_larger_fund_has_less_idiosyncratic_risk(found):
    removed = found.by_size([0.1, 1, 1e9])["variance removed"]
    expected = [RHO**2 * FIRST / (FIRST + SECOND + WHO_DIES / n) for n in removed.index]
    assert removed.tolist() == pytest.approx(expected, abs=0.02)
    assert removed[1] == pytest.approx(found.variance_reduction)


def test_an_uncertain_level_of_the_fund_is_basis_risk(basis):
    own = [SurvivorForward(age=70, term=term, notional=MEMBERS) for term in (1, 2)]
    found = hedge_effectiveness(valued(own, basis, adjustment=ml.Adjustment(sd=0.1)))
    slope = np.log(1 - Q) * ((1 - Q) + 2 * (1 - Q) ** 2)
    share = (0.1 * slope) ** 2 / ((0.1 * slope) ** 2 + FIRST + SECOND)
    assert found.remaining.tolist() == pytest.approx([share, 0, 0], abs=0.02)


def test_notionals_are_judged_on_other_paths_than_chose_them():
    """On its own paths even an unrelated index would seem to remove some variance."""
    result = valued(FORWARD, futures(400, rho=0))
    chosen, measured = (
        (result.unhedged.total[first::2], result.hedges.iloc[first::2, 0]) for first in (0, 1)
    )
    slope = np.polyfit(chosen[1], chosen[0], 1)[0]
    found = hedge_effectiveness(result, optimize=True, allow_short=True)
    assert found.notionals.tolist() == pytest.approx([slope])
    left = np.var(measured[0] - slope * measured[1]) / np.var(measured[0])
    assert found.variance_reduction == pytest.approx(1 - left)


def test_a_short_position_is_taken_only_if_allowed():
    result = valued(FORWARD, futures(400, rho=-0.8))
    assert hedge_effectiveness(result, optimize=True).notionals.tolist() == [0]
    assert hedge_effectiveness(result, optimize=True, allow_short=True).notionals.iloc[0] < 0


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(0, 1))
def test_an_indemnity_swap_removes_its_share_of_every_loss(share):
    result = valued(IndemnitySwap(share=share), futures(200), 5, idiosyncratic_risk=True)
    found = hedge_effectiveness(result)
    assert found.loss_reduction == pytest.approx(share, abs=1e-9)
    assert found.variance_reduction == pytest.approx(1 - (1 - share) ** 2, abs=1e-9)


def test_refusals_and_warnings(basis):
    few = valued(FORWARD, futures(30))
    with pytest.warns(ml.MortlibWarning, match="too few to measure"):
        found = hedge_effectiveness(few)
    for call, words in [
        (lambda: found.by_size([10]), "idiosyncratic_risk=True"),
        (lambda: hedge_effectiveness(few, optimize=True), "at least 40"),
        (lambda: hedge_effectiveness(few, allow_short=True), "needs optimize"),
        (lambda: hedge_effectiveness(few, level=99.5), "such as 0.995"),
        (lambda: hedge_effectiveness(few.unhedged), "position.value"),
        (lambda: hedge_effectiveness(valued(FORWARD, futures(1))), "no risk to remove"),
    ]:
        with pytest.raises(ml.MortlibError, match=words):
            call()
