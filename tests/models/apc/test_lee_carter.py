"""Lee-Carter on log rates: the quick, SVD and joint fits, and the index that matches deaths."""

import numpy as np
import pytest
from scipy import optimize, stats

import mortlib as ml
from mortlib.studies._shared.error_tests import ABRIDGED_AGES, log_rate_errors


@pytest.fixture(scope="module")
def us():
    return ml.load("us-ssa", years=(1900, 1999)).group_ages(ABRIDGED_AGES)


def noisy(truth, errors):
    return ml.MortalityData.from_rates(np.exp(truth.logs + errors))


def test_normal_errors_give_the_singular_value_decomposition(us):
    logs = np.log(us.rates.to_numpy())
    centred = logs - logs.mean(axis=1, keepdims=True)
    left, values, right = np.linalg.svd(centred)
    errors = centred - values[0] * np.outer(left[:, 0], right[0])
    fit = ml.LeeCarter(errors="normal").fit(us)
    np.testing.assert_allclose(fit.beta.k, left[:, 0] / left[:, 0].sum(), atol=1e-8)
    np.testing.assert_allclose(fit.residuals(), errors, atol=1e-7)
    assert fit.loglik == pytest.approx(stats.norm.logpdf(errors, 0, errors.std()).sum())


def test_the_quick_fit_sums_over_ages(us):
    logs = np.log(us.rates)
    centred = logs.sub(logs.mean(axis=1), axis=0)
    fit = ml.LeeCarter(errors="normal", quick=True).fit(us)
    np.testing.assert_allclose(fit.period.k, centred.sum())
    np.testing.assert_allclose(fit.beta.k, np.polyfit(centred.sum(), centred.T, 1)[0])
    assert fit.loglik < ml.LeeCarter(errors="normal").fit(us).loglik


@pytest.mark.parametrize(
    ("law", "n_law"), [("t", 2), ("jd", 4), ("vg", 3), ("nig", 3), ("ghst", 3)]
)
def test_a_joint_fit_beats_two_stages_and_is_nearer_the_truth(surface, law, n_law):
    truth = surface()
    data = noisy(truth, 0.02 * truth.rng.standard_t(2.5, truth.logs.shape))
    svd, joint = (ml.LeeCarter(errors=name).fit(data) for name in ("normal", law))
    errors = np.log(data.rates / joint.rates).stack()
    assert joint.sound and joint.n_params == 78 + n_law
    assert joint.loglik == pytest.approx(joint.error_law.logpdf(errors).sum())
    assert joint.error_law.mean == pytest.approx(0, abs=1e-12)
    assert joint.loglik > ml.fit_law(log_rate_errors(svd), law, zero_mean=True).loglik + 20
    assert np.std(joint.period.k - truth.k) < np.std(svd.period.k - truth.k)


@pytest.mark.parametrize("law", ["t", "jd", "nig", "ghst"])
def test_scipy_cannot_climb_from_a_joint_fit(surface, law):
    truth = surface(12, 25)
    data = noisy(truth, 0.02 * truth.rng.standard_t(4, truth.logs.shape))
    fit, logs = ml.LeeCarter(errors=law).fit(data), np.log(data.rates.to_numpy())

    def loss(point):
        alpha, beta, k = np.split(point, [12, 24])
        return -fit.error_law.logpdf((logs - alpha[:, None] - np.outer(beta, k)).ravel()).sum()

    start = np.r_[fit.alpha, fit.beta.k, fit.period.k]
    found = optimize.minimize(loss, start, method="BFGS", options={"maxiter": 20})
    assert fit.sound and -found.fun - fit.loglik < 0.02


def test_the_law_of_the_errors_is_recovered(surface):
    truth = surface(60, 100)
    data = noisy(truth, 0.03 * truth.rng.standard_t(4, truth.logs.shape))
    law = ml.LeeCarter(errors="t").fit(data).error_law
    levels = [0.01, 0.1, 0.3, 0.9, 0.99]
    np.testing.assert_allclose(law.ppf(levels), stats.t.ppf(levels, 4, scale=0.03), rtol=0.08)


def test_the_variance_gamma_stops_at_the_laplace_law_and_says_so(surface):
    truth = surface()
    data = noisy(truth, 0.03 * truth.rng.laplace(size=truth.logs.shape))
    fit = ml.LeeCarter(errors="vg").fit(data)
    errors = log_rate_errors(fit)
    kappa, *_ = best = stats.laplace_asymmetric.fit(errors, 1, loc=0, scale=0.03)
    assert fit.sound and "held at 1" in fit.message and kappa == pytest.approx(1, abs=0.15)
    assert fit.loglik == pytest.approx(
        stats.laplace_asymmetric.logpdf(errors, *best).sum(), abs=0.1
    )


def test_a_log_rate_is_found_for_a_cell_without_deaths(denmark, edited):
    none, half = (
        ml.LeeCarter(errors="normal").fit(edited(denmark, (70, 2000), deaths=deaths))
        for deaths in (0, 0.5)
    )
    assert none.loglik == pytest.approx(half.loglik) and "half a death" in none.notes[0]
    bare = ml.LeeCarter(errors="normal").fit(ml.MortalityData.from_rates(none.data.rates))
    assert bare.n_obs == none.n_obs - 1 and "no weight" in bare.notes[0]


@pytest.mark.parametrize("errors", ["poisson", "normal", "t"])
def test_the_matched_index_gives_each_years_deaths(denmark, edited, errors):
    data = edited(denmark, (70, 2000), deaths=np.nan)
    plain, matched = (ml.LeeCarter(errors=errors, match_deaths=m).fit(data) for m in (False, True))
    fitted = (matched.rates * data.exposures).where(data.deaths.notna())
    np.testing.assert_allclose(fitted.sum(), data.deaths.sum(), rtol=1e-9)
    np.testing.assert_array_equal(matched.beta, plain.beta)
    np.testing.assert_array_equal(matched.walk.index, matched.period)


def test_without_counts_the_index_matches_the_life_tables_deaths(us):
    fit = ml.LeeCarter(errors="normal", match_deaths=True).fit(us)
    dying = (1 - us.q).cumprod().shift(fill_value=1) * us.q
    np.testing.assert_allclose((dying / us.rates * fit.rates).sum(), 1, rtol=1e-9)
    assert "stationary" in fit.notes[0]


def test_a_year_whose_deaths_no_index_gives_is_named(surface):
    truth = surface(2, 20)
    logs = 0 * truth.logs - 4 + np.outer([2, -1], np.linspace(-0.5, 0.5, 20))
    logs[1970] -= 0.5
    data = ml.MortalityData.from_rates(np.exp(logs), 0 * logs + 1e5)
    fit = ml.LeeCarter(errors="normal", match_deaths=True).fit(data)
    assert "1970" in fit.notes[0] and fit.period.k.notna().all()


@pytest.mark.parametrize("options", [{"quick": True}, {"errors": "binomial", "match_deaths": True}])
def test_options_that_cannot_go_together_are_refused(options):
    with pytest.raises(ml.MortlibError, match="log rates"):
        ml.LeeCarter(**options)
