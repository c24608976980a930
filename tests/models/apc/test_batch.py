import numpy as np
import pytest

import mortlib as ml
from mortlib.models.apc.batch import Batch

DATA = ml.load("denmark", sex="male", ages=(70, 84), years=(1988, 2012))


def samples(data, count=3):
    rng = np.random.default_rng(1)
    return [data.with_deaths(rng.poisson(data.deaths)) for _ in range(count)]


@pytest.mark.parametrize(
    "model",
    [
        ml.LeeCarter(),
        ml.LeeCarter(errors="normal"),
        ml.LeeCarter(errors="binomial", skip_years=[2000]),
        ml.CBD(errors="poisson"),
        ml.APC(clip_cohorts=2),
        ml.M7(),
        ml.Plat(),
    ],
)
def test_a_batch_reaches_the_maxima_of_fits_from_scratch(model):
    batch, drawn = Batch.of(model.fit(DATA)), samples(DATA)
    for data, at in zip(drawn, batch.maxima(np.stack([d.rates for d in drawn])), strict=True):
        ours, alone = batch.labelled(data, at), model.fit(data)
        assert ours.loglik == pytest.approx(alone.loglik, abs=1e-5)
        np.testing.assert_allclose(ours.period, alone.period, atol=1e-4)
        np.testing.assert_allclose(*(f.simulate(10, 2, 1).rates for f in (ours, alone)), rtol=1e-4)


def test_data_far_from_the_first_are_left_to_the_fitter():
    rates = np.stack([DATA.rates] * 3)
    rates[1] *= 50
    rates[2, 3, 1:] = 0
    near, far, emptied = Batch.of(ml.LeeCarter().fit(DATA)).maxima(rates)
    assert near is not None and far is None and emptied is None


@pytest.mark.parametrize(
    "model",
    [ml.RenshawHaberman(), ml.LeeCarter(errors="t"), ml.LeeCarter(errors="normal", quick=True)],
)
def test_other_estimates_are_not_batched(model):
    assert Batch.of(model.fit(DATA)) is None
