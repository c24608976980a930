import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy.stats import binom, norm, skew

import mortlib as ml
from mortlib.actuarial import Adjustment, Portfolio, one_year_var
from mortlib.models.apc.fit import APCFit
from mortlib.models.multi import Joint, LiLee
from mortlib.models.revision import choose_refits

pytestmark = pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")

AGES, N_STEPS = np.arange(60, 100), 20
STEPS = np.random.default_rng(1).normal(-0.02, 0.03, N_STEPS)
LOGS = -4.5 + 0.1 * (AGES[:, np.newaxis] - 60) + np.append(0, STEPS.cumsum())
#: Every log rate takes the same Gaussian steps.
WALK = ml.MortalityData.from_rates(pd.DataFrame(np.exp(LOGS), AGES, 2000 + np.arange(N_STEPS + 1)))


def fund(count=1, **columns):
    return Portfolio(pd.DataFrame([{"age": 70, "sex": "male", "amount": 1} | columns] * count))


def annuity_after(z, refit=True):
    """Twenty payments, when the year's step is z deviations out and the drift is a mean step."""
    surprise, ahead = z * STEPS.std(), np.arange(19)
    path = (ahead + 1) * STEPS.mean() + surprise * (
        1 + ahead / (N_STEPS + 1) if refit else ahead == 0
    )
    m = np.exp(LOGS[10 + ahead, -1] + path)
    return 1 + (1 - m / (1 + m / 2)).cumprod() @ 1.02 ** -(ahead + 1)


def closed_form(**options):
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    mean = np.average([annuity_after(z, **options) for z in nodes], weights=weights)
    return annuity_after(norm.ppf(0.005), **options) / mean - 1


@pytest.fixture(scope="module")
def noisy_walk():
    """A trace of noise, without which the errors' law would have no variance."""
    noise = np.random.default_rng(2).lognormal(0, 1e-6, WALK.rates.shape)
    return ml.MortalityData.from_rates(WALK.rates * noise)


@pytest.mark.parametrize("n_refits", [None, 100])
def test_a_gaussian_walk_has_its_closed_form(noisy_walk, n_refits):
    model = ml.LeeCarter(errors="normal")
    result = one_year_var(model, noisy_walk, fund(term=20), 0.02, seed=1, n_refits=n_refits)
    assert abs(result.capital - closed_form()) < 3 * result.error
    density = norm.pdf(norm.ppf(0.995)) * norm.ppf(0.995) / closed_form()
    assert result.error == pytest.approx((0.995 * 0.005 / 10_000) ** 0.5 / density, rel=0.5)
    assert result.best_estimate == pytest.approx(annuity_after(0), rel=1e-5)
    assert result.parts["shocks"] == pytest.approx(closed_form(refit=False), rel=0.06)
    assert result.parts.sum() == pytest.approx(result.capital, rel=0.01)
    assert result.capital < result.run_off and result.n_refits <= (n_refits or 10_000)


@pytest.mark.parametrize("model", [ml.LeeCarter(), ml.APC(), Joint(ml.CBD(errors="binomial"))])
def test_the_batch_gives_what_single_fits_give(danes, model, monkeypatch):
    options = {"n_paths": 10, "seed": 1}
    quick = one_year_var(model, danes, fund(spouse_age=66, spouse_fraction=1), 0.02, **options)
    monkeypatch.setattr(APCFit, "_batch", lambda self: None)
    monkeypatch.setattr("mortlib.models.revision.Fitted.apart", lambda self, horizon: [self])
    slow = one_year_var(model, danes, fund(spouse_age=66, spouse_fraction=1), 0.02, **options)
    assert quick.values == pytest.approx(slow.values, rel=1e-5)


def test_a_year_of_cover_has_binomial_claims(noisy_walk):
    cover = fund(200, amount=0, sum_assured=1, term=1)
    result = one_year_var(ml.Naive(), noisy_walk, cover, 0, chance=True, seed=1, n_refits=20)
    q = result.best_estimate / 200
    assert result.values == pytest.approx(result.values.round(), abs=1e-9)
    assert result.parts["chance"] * 200 * q == pytest.approx(
        binom.ppf(0.995, 200, q) - 200 * q, abs=1
    )
    losses = result.standard_formula
    assert losses[:3].tolist() == pytest.approx([0, 0.15, 0.0015 / q])
    assert losses["total"] ** 2 == pytest.approx(losses[:3] @ losses[:3] + 0.5 * losses[1:3].prod())


def test_the_claims_of_many_small_members_keep_their_skewness(noisy_walk):
    cover = fund(1000, age=60, amount=0, sum_assured=1, term=1)
    result = one_year_var(ml.Naive(), noisy_walk, cover, 0, chance=True, seed=1, n_refits=20)
    claims = binom(1000, result.best_estimate / 1000)
    assert result.values.std() == pytest.approx(claims.std(), rel=0.05)
    assert skew(result.values) == pytest.approx(claims.stats("s"), abs=0.08)


def test_the_level_and_the_standard_formula_of_a_pension(danes):
    data, doubt = danes["male"], Adjustment(factor=1, sd=0.1)
    result = one_year_var(ml.LeeCarter(), data, fund(), 0.02, adjustment=doubt, n_refits=20, seed=1)
    central = ml.LeeCarter().fit(data).project(40)
    alive = ml.survival(central, 70)[0]
    low = alive ** doubt.quantile(0.005) @ 1.02 ** -np.arange(len(alive))
    assert result.parts["level"] == pytest.approx(low / result.best_estimate - 1, rel=0.06)
    lighter = ml.annuity_due(central, 70, 0.02, shock=ml.Shock(factor=0.8))[0]
    assert result.standard_formula["total"] == pytest.approx(lighter / result.best_estimate - 1)


@dataclass
class OnlySimulates:
    data: ml.MortalityData | None = None

    def fit(self, data):
        return OnlySimulates(data)

    def simulate(self, horizon, n_paths, seed):
        return ml.Naive().fit(self.data).simulate(horizon, n_paths, seed)


@pytest.mark.parametrize(
    "model",
    [
        ml.CBD(innovations="nig"),
        ml.LeeCarter(dynamics=ml.ARIMA(1, 1, 0)),
        ml.RenshawHaberman(),
        ml.OlivierSmith(),
        LiLee(max_ar=0.98),
        ml.Pooled(),
        OnlySimulates(),
    ],
)
def test_every_kind_of_model_serves(danes, model):
    data = {sex: one.select(ages=(60, 89)) for sex, one in danes.items()}
    result = one_year_var(model, data, fund(), 0.02, n_paths=12, seed=1)
    assert result.failed_refits == 0 and 0 < result.capital < 0.1


def test_doubtful_forecasts_warn_and_a_stored_result_holds_no_member(danes):
    couple = fund(amount=12345.678, spouse_age=66, spouse_fraction=1)
    with pytest.warns(ml.MortlibWarning, match="not simulated together"):
        result = one_year_var(ml.CBD(), danes, couple, 0.02, n_paths=200, n_refits=20, seed=1)
    stored = pickle.dumps(result)
    assert pickle.loads(stored).run_off == result.run_off
    assert np.float64(12345.678).tobytes() not in stored


def test_failed_refits_are_counted_and_left_out(danes):
    class Fragile(OnlySimulates):
        def fit(self, data):
            if data.years[-1] > 2012 and data.deaths.iloc[0, -1] % 2 == 1:
                raise ml.MortlibError("No maximum.")
            return Fragile(data)

    with pytest.warns(ml.MortlibWarning, match="of 20 refits failed.*No maximum"):
        result = one_year_var(Fragile(), danes["male"], fund(), 0.02, n_paths=20, seed=1)
    assert 0 < result.failed_refits == 20 - len(result.values)


def test_the_refits_reach_both_tails_and_stand_for_their_neighbours():
    levels = np.random.default_rng(1).permutation(10_000)
    chosen, stands_for = choose_refits(levels, 100)
    assert 98 <= len(chosen) <= 100 and levels[chosen[[0, -1]]].tolist() == [0, 9999]
    assert np.abs(levels[chosen[stands_for]] - levels)[levels < 60].max() <= 5


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same(danes):
    distributed = pytest.importorskip("distributed")
    model, data = ml.LeeCarter(), danes["male"].select(ages=(65, 89))

    def results(n_jobs):
        capital = one_year_var(model, data, fund(), 0.02, n_paths=300, seed=1, n_jobs=n_jobs)
        refits = model.fit(data).bootstrap(30, seed=1, n_jobs=n_jobs)
        return [*capital.values, *(refit.loglik for refit in refits.fits)]

    alone = results(1)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster),
        distributed.get_task_stream() as stream,
        parallel_config(backend="dask"),
    ):
        assert results(-1) == alone
    assert len(stream.data) >= 2


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"model": ml.LeeCarter}, "unfitted model"),
        ({"fund": pd.DataFrame()}, "Portfolio"),
        ({"data": "denmark"}, "ml.load"),
        ({"level": 99.5}, "0.995"),
        ({"n_paths": 10**10}, "limited"),
        ({"n_refits": 3}, "at least 20"),
        ({"adjustment": 0.9}, "Adjustment"),
    ],
)
def test_bad_arguments_are_named(danes, arguments, complaint):
    usual = {"model": ml.LeeCarter(), "data": danes, "fund": fund(), "discount": 0.02}
    with pytest.raises(ml.MortlibError, match=complaint):
        one_year_var(**usual | arguments)


def test_a_flag_of_both_sexes_is_noted_once():
    data = ml.load_many("us-hmd", ages=(60, 89), years=(1990, 2021))
    fund = ml.Portfolio(pd.DataFrame({"age": 70, "sex": ["female", "male"], "amount": 1}))
    model = ml.Joint(ml.LeeCarter(errors="normal"))
    with pytest.warns(ml.MortlibWarning, match="keeps a shock"):
        notes = ml.one_year_var(model, data, fund, 0.02, n_paths=1000, n_refits=40, seed=1).notes
    (note,) = (note for note in notes if "keeps a shock" in note)
    assert note.startswith("For females, and likewise for the other sex, the forecast")
