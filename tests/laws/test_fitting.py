from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import mortlib as ml
from mortlib import DataError, MortlibError
from mortlib.laws import LAW_NAMES, JumpDiffusion, fit_law, fit_laws, spike_path
from mortlib.laws import GeneralizedHyperbolic as GH

TRUTHS = {
    "t": GH.student_t(3, mu=1, dispersion=4),
    "ghst": GH(lam=-3, chi=6, psi=0, mu=1, gamma=0.5),
    "jd": JumpDiffusion(mu=1, sigma=0.5, intensity=0.2, jump_mean=1, jump_sd=2),
    "vg": GH(lam=0.8, chi=0, psi=1.6, mu=1, gamma=0.3),
    "nig": GH(lam=-0.5, chi=1.5, psi=0.5, mu=1, gamma=-0.3),
    "hyp": GH(lam=1, chi=0.3, psi=2.3, mu=1, gamma=0.4),
    "gh": GH(lam=0.2, chi=0.3, psi=0.7, mu=1, gamma=0.2),
}


def cbd_steps(source, ages=(60, 90), years=(1969, 1999)):
    q = ml.load(source, sex="male", ages=ages, years=years).q
    return np.diff(np.polyfit(q.index, np.log(q / (1 - q)), 1)[::-1].T, axis=0)


def small_sample(kind, n, d, seed):
    rng = np.random.default_rng(seed)
    draw = {
        "normal": rng.standard_normal,
        "uniform": rng.random,
        "skewed": rng.standard_exponential,
    }
    return draw[kind]((n, d)) if kind in draw else rng.standard_t(2.5, (n, d))


small_samples = st.builds(
    small_sample,
    st.sampled_from(["t", "normal", "uniform", "skewed"]),
    st.integers(15, 100),
    st.integers(1, 2),
    st.integers(0, 10**6),
)


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("zero_mean", [False, True])
def test_recovers_a_known_law(name, zero_mean):
    truth = TRUTHS[name]
    truth = replace(truth, mu=truth.mu - truth.mean) if zero_mean else truth
    sample = truth.sample(4000, seed=1)
    fit = fit_law(sample, name, zero_mean=zero_mean)
    assert fit.sound
    assert fit.loglik == pytest.approx(fit.law.logpdf(sample).sum())
    # Twice the gain over the truth is chi-square, if the maximum was found.
    assert 0 <= 2 * (fit.loglik - truth.logpdf(sample).sum()) < stats.chi2.isf(1e-3, fit.n_params)
    assert fit.law.mean == pytest.approx(truth.mean, abs=1e-12 if zero_mean else 0.15)
    warm = fit.refit(sample)
    assert (warm.sound, warm.loglik) == (True, pytest.approx(fit.loglik, abs=0.02))


@pytest.mark.parametrize(("name", "peer"), [("t", stats.t), ("nig", stats.norminvgauss)])
def test_reaches_scipys_maximum(name, peer):
    sample = TRUTHS["nig"].sample(200, seed=1)
    theirs = peer.logpdf(sample, *peer.fit(sample)).sum()
    assert theirs - 1e-6 <= fit_law(sample, name).loglik < theirs + 0.01


def test_jump_diffusion_fit_cannot_be_improved_by_a_simplex_search():
    sample = TRUTHS["jd"].sample(200, seed=1)
    fit = fit_law(sample, "jd")

    def loss(values):
        law = JumpDiffusion(**dict(zip(fit.law.parameters, values, strict=True)))
        return -law.logpdf(sample).sum()

    best = optimize.minimize(loss, list(fit.law.parameters.values()), method="Nelder-Mead")
    assert -best.fun == pytest.approx(fit.loglik, abs=1e-4)


def test_normal_fit_and_parameter_counts():
    sample = small_sample("t", 40, 2, seed=1)
    fits = fit_laws(sample, symmetric="both")
    assert fits["normal"].law.cov == pytest.approx(np.cov(sample.T, ddof=0))
    counts = {
        name: fit.n_params for name, fit in fits.items() if "vg" not in name and "hyp" not in name
    }
    assert counts == {
        "normal": 5,
        "t": 6,
        "ghst": 8,
        "symmetric nig": 6,
        "nig": 8,
        "symmetric gh": 7,
        "gh": 9,
    }
    centred = fit_laws(sample[:, 0], zero_mean=True)
    assert [centred[name].n_params for name in LAW_NAMES] == [1, 2, 3, 4, 3, 3, 3, 4]


@settings(max_examples=12)
@given(small_samples, st.booleans())
def test_no_family_scores_below_its_special_cases(sample, zero_mean):
    fits = fit_laws(sample - sample.mean(axis=0), symmetric="both", zero_mean=zero_mean)
    pairs = [("normal", name) for name in fits] + [
        ("t", "ghst"),
        ("t", "symmetric gh"),
        ("ghst", "gh"),
    ]
    pairs += [(name, name.split()[1]) for name in fits if " " in name]
    pairs += [
        (kind + name, kind + "gh") for name in ("nig", "hyp", "vg") for kind in ("", "symmetric ")
    ]
    for special, family in pairs:
        assert not fits[special].sound or fits[family].loglik >= fits[special].loglik - 1e-5
    assert all(fit.converged for fit in fits.values())
    assert all(fits[name].sound for name in ("t", "nig", "hyp"))


@settings(max_examples=8)
@given(small_samples)
@pytest.mark.slow
def test_fits_are_affine_invariant(sample):
    n, d = sample.shape
    matrix = np.array([[-0.1, 0.00097], [0.03, -0.00005]])[:d, :d]
    shift = n * np.linalg.slogdet(matrix)[1]
    moved = fit_laws(sample @ matrix + 5)
    for name, fit in fit_laws(sample).items():
        assert moved[name].status == fit.status
        assert not fit.sound or moved[name].loglik + shift == pytest.approx(fit.loglik, abs=2e-3)


@pytest.mark.parametrize("name", TRUTHS)
def test_light_tails_end_at_the_gaussian_limit(name):
    sample = stats.norm.ppf(np.linspace(0.03, 0.97, 60))
    fit, normal = fit_law(sample, name), fit_law(sample, "normal")
    assert fit.sound
    assert "Gaussian limit" in fit.message
    assert fit.law.logpdf(sample).sum() == pytest.approx(normal.loglik, abs=1e-8)
    assert stats.kstest(fit.law.sample(5000, seed=1), normal.law.cdf).pvalue > 0.001
    heavy = TRUTHS["nig"].sample(1000, seed=1)
    assert fit.refit(heavy).loglik == pytest.approx(fit_law(heavy, name).loglik, abs=0.1)


def test_the_one_sided_edge_has_a_bounded_likelihood():
    sample = stats.invgauss.ppf((np.arange(50) + 0.5) / 50, 0.2)
    fit = fit_law(sample, "nig")
    assert fit.sound
    assert "edge of the family" in fit.message
    limit = stats.invgauss.logpdf(sample, *stats.invgauss.fit(sample)).sum()
    assert fit.loglik == pytest.approx(limit, abs=1e-3)


@pytest.mark.parametrize("name", ["vg", "gh"])
def test_a_spike_is_reported(name):
    fit = fit_law(GH(lam=0.2, chi=0, psi=0.4).sample(40, seed=1), name)
    assert fit.degenerate
    assert "without bound" in fit.message
    assert np.isfinite(fit.loglik)


@pytest.mark.parametrize("name", TRUTHS)
def test_a_mostly_tied_sample_gives_no_sound_collapse(name):
    sample = np.append(np.zeros(40), stats.norm.ppf(np.linspace(0.05, 0.95, 10)))
    # The hyperbolic density is log-concave, so it cannot form a spike.
    assert fit_law(sample, name).sound == (name == "hyp")


def test_a_comb_on_chance_clusters_is_not_a_sound_jump_diffusion():
    comb = JumpDiffusion(sigma=0.15, intensity=2, jump_mean=1, jump_sd=0)
    assert fit_law(comb.sample(20, seed=1), "jd", start=comb).degenerate
    # In a large sample the teeth are no accident.
    assert fit_law(comb.sample(2000, seed=1), "jd", start=comb).sound


def test_spike_path_grows_at_the_rate_of_the_pole():
    sample = small_sample("normal", 30, 2, seed=1)
    path = spike_path(sample, lam=0.25, chi=[1e-40, 1e-60])
    assert path.loglik.diff().iloc[1] == pytest.approx((0.25 - 1) * np.log(1e-20))
    assert path.others.diff().iloc[1] == pytest.approx(0, abs=1e-6)
    assert path.law.iloc[0].logpdf(sample).sum() == pytest.approx(path.loglik.iloc[0])
    with pytest.raises(MortlibError, match="0 < lam <= d/2"):
        spike_path(sample, lam=2)


def test_missing_moments_are_stated():
    levels = (np.arange(200) + 0.5) / 200
    assert "no finite variance" in fit_law(stats.t.ppf(levels, 1.5), "t").message
    assert "no finite mean" in fit_law(stats.t.ppf(levels, 0.6), "t").message


def test_a_fixed_shape_is_held_and_not_counted():
    sample = TRUTHS["t"].sample(200, seed=1)
    fit = fit_law(sample, "t", fixed={"nu": 6})
    assert (fit.law.parameters["nu"], fit.n_params, fit.label) == (6, 2, "t (nu = 6)")
    theirs = stats.t.logpdf(sample, *stats.t.fit(sample, f0=6)).sum()
    assert fit.loglik == pytest.approx(theirs, abs=1e-4)
    assert fit_law(sample, "gh", fixed={"lam": -0.5}).aic == pytest.approx(
        fit_law(sample, "nig").aic
    )


@pytest.mark.parametrize("name", LAW_NAMES)
def test_a_column_gives_a_vector_law(name):
    sample = TRUTHS["nig"].sample(200, seed=1)
    column, series = fit_law(sample[:, None], name), fit_law(sample, name)
    assert column.loglik == pytest.approx(series.loglik)
    assert (column.law.sample(3).shape, column.law.cov.shape) == ((3, 1), (1, 1))
    assert series.law.sample(3).shape == (3,)


SERIES = np.sin(np.arange(30.0))


@pytest.mark.parametrize(
    ("sample", "name", "options", "error", "cause"),
    [
        (SERIES, "nigg", {}, MortlibError, "Did you mean 'nig'"),
        ([*SERIES, np.nan], "t", {}, DataError, "1 missing"),
        (["a", "b"], "t", {}, DataError, "numbers"),
        ([], "t", {}, DataError, "shape"),
        (SERIES[:4], "nig", {}, DataError, "at least 6 observations"),
        (np.full(30, 0.1), "t", {}, DataError, "constant"),
        (SERIES * 1e200, "t", {}, DataError, "units"),
        (np.c_[SERIES, 2 * SERIES], "t", {}, DataError, "linear function"),
        (np.c_[SERIES, SERIES**2], "jd", {}, MortlibError, "univariate"),
        (SERIES, "nig", {"fixed": {"nu": 3}}, MortlibError, "Cannot fix nu"),
        (SERIES, "ghst", {"fixed": {"nu": 2}, "zero_mean": True}, MortlibError, "above 2"),
        (SERIES, "t", {"start": 3}, MortlibError, "start must be a law"),
    ],
)
def test_bad_requests_name_their_cause(sample, name, options, error, cause):
    with pytest.raises(error, match=cause):
        fit_law(sample, name, **options)


# Maxima found by R's ghyp 1.6.5 for the steps of the CBD factors of Italian males.
NAMES = ["symmetric nig", "nig", "symmetric hyp", "hyp", "t", "ghst", "symmetric gh", "gh"]
GHYP_2012 = [231.83, 231.89, 229.95, 230.02, 231.37, 231.44, 232.01, 232.08]
GHYP_2024 = [234.24, 234.25, 231.76, 231.86, 233.55, 233.58]


def test_italy_2012_reaches_ghyp_and_the_paper(beside_hmd):
    steps = cbd_steps(beside_hmd("older-releases/italy-2012.csv"))
    fits = fit_laws(steps, symmetric="both")
    assert all(fits[name].sound for name in NAMES)
    assert [fits[name].loglik for name in NAMES] == pytest.approx(GHYP_2012, abs=0.02)
    # Table 5 of Ahmadi and Gaillardetz (2014), whose t rows agree with nu held at 3.5.
    held = [fit_law(steps, name, fixed={"nu": 3.5}).loglik for name in ("t", "ghst")]
    assert [fits["normal"].loglik, *held] == pytest.approx([221.29, 230.53, 230.73], abs=0.02)


@pytest.mark.hmd
def test_italy_2024_reaches_ghyp():
    fits = fit_laws(cbd_steps("ITA"), symmetric="both")
    for name, reference in zip(NAMES, GHYP_2024, strict=False):
        assert fits[name].sound
        assert fits[name].loglik >= reference - 0.02
    assert fits["symmetric gh"].degenerate
    assert fits["gh"].degenerate


@pytest.mark.hmd
def test_ghyps_symmetric_gh_for_italy_2024_is_a_shoulder_on_the_way_to_the_spike():
    steps = cbd_steps("ITA")
    profile = [fit_law(steps, "nig", symmetric=True)]
    for lam in np.arange(-0.4, 0.5, 0.025):
        profile.append(
            fit_law(steps, "gh", symmetric=True, fixed={"lam": lam}, start=profile[-1].law)
        )
        if profile[-1].degenerate:
            break
    assert (np.diff([fit.loglik for fit in profile]) > 0).all()
    assert profile[-2].loglik > 234.72
    assert profile[-1].degenerate


@pytest.mark.hmd
@pytest.mark.parametrize(
    ("country", "ages", "years"), [("ESP", (55, 85), (1970, 1999)), ("USA", (60, 91), (1985, 2000))]
)
def test_the_papers_spikes_are_never_passed_as_sound(country, ages, years):
    fits = fit_laws(cbd_steps(country, ages, years), symmetric="both")
    bounded = max(fits[name].loglik for name in ("nig", "hyp", "ghst"))
    assert all(fit.degenerate or fit.loglik < bounded + 1 for fit in fits.values())


@pytest.mark.parametrize("seed", range(2, 6))
def test_a_cusp_ends_on_an_observation_that_no_neighbour_beats(seed):
    sample = TRUTHS["vg"].sample(1000, seed=seed)
    fit = fit_law(sample, "vg")
    nearest = sample[np.argsort(abs(sample - fit.law.mu))[:20:4]]
    rivals = [fit_law(sample, "vg", start=replace(fit.law, mu=mu)) for mu in nearest]
    assert max(rival.loglik for rival in rivals) < fit.loglik + 0.01
