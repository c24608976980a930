import pytest

from mortlib._core.likelihood import LikelihoodFit
from mortlib.laws import GeneralizedHyperbolic as GH
from mortlib.studies._shared.law_wording import no_mean_rate, preference, times


def fits(gain, **flaws):
    """The t leads the normal by ``gain`` in AIC."""
    return {
        "normal": LikelihoodFit(label="normal", loglik=0, n_params=2, n_obs=50),
        "t": LikelihoodFit(label="t", loglik=1 + gain / 2, n_params=3, n_obs=50, **flaws),
    }


@pytest.mark.parametrize(
    ("gain", "words"),
    [
        (12, "the **t** distribution, by 12.0 points over the normal, which is strong"),
        (1, "which is slight evidence"),
        (0.04, "about equally good"),
        (-0.04, "about equally good"),
        (-1.5, "the **normal** distribution, by 1.5 points"),
    ],
)
def test_a_preference_is_as_strong_as_its_lead(gain, words):
    assert words in preference(fits(gain), "the errors", by="aic")


def test_a_degenerate_fit_is_never_preferred():
    assert "Too few fits are sound" in preference(fits(50, degenerate=True), "the errors")


def test_a_nearly_normal_t_is_not_called_heavy():
    assert "technicality" in no_mean_rate({"t": GH.student_t(57)})
    assert "technicality" not in no_mean_rate({"t": GH.student_t(57), "ghst": GH.student_t(3)})
    assert "any t" not in no_mean_rate({"nig": GH(lam=-0.5, chi=1, psi=0.01)})
    assert no_mean_rate({}) == ""


@pytest.mark.parametrize(
    ("value", "words"), [(1.04, "about the same as"), (1.9, "1.9 times"), (0.7, "0.7 times")]
)
def test_margins_within_simulation_noise_are_the_same(value, words):
    assert times(value, 1) == words
