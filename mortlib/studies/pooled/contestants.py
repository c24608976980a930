"""The models that enter each trial, in any form that ``backtest`` takes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mortlib.data import MortalityData
from mortlib.data.populations import Populations
from mortlib.forecast.paths import Forecast
from mortlib.models.apc.cbd import CBD
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.multi import LiLee
from mortlib.models.period.naive import Naive
from mortlib.models.pooled import Pooled, PooledFit
from mortlib.models.pooled.pool import Pool
from mortlib.studies._shared.rivals import rival_models

POOLED, WITH_WARS = "Pooled", "Pooled, with wars"
FIXED_RATE, NO_RATE = "Pooled, long-term rate of 1.5%", "Pooled, no long-term rate"
NAIVE, LI_LEE = "naive", "Li-Lee"
RIVALS = ("Lee-Carter", "CBD", NAIVE)
FROM_OBSERVED = ("Lee-Carter, from observed", "CBD, from observed")
PARTS = ("own data alone", "+ the pool", "+ cohorts", "+ uncertainty", "+ shocks")

Contestants = dict[str, Any]

_OBSERVED = {"jump_off": "observed"}
# Convergence so slow that the present improvement rates go on.
_NEVER = 10_000


def for_parts(data: MortalityData, peers: Pool | None) -> Contestants:
    """The pooled model built a part at a time. At first its pool holds ``data`` alone."""
    whole = Pooled(peers=peers, sampling_noise=True)
    bare, sure = replace(whole, cohorts=False, shocks=False), {"uncertainty": False}
    variant = _variants(whole)
    contestants = (
        (replace(bare, peers=Populations(data)), sure),
        (bare, sure),
        variant({"shocks": False}, **sure),
        variant({"shocks": False}),
        variant({}),
    )
    return dict(zip(PARTS, contestants, strict=True))


def for_bands(data: MortalityData, peers: Pool | None) -> Contestants:
    """The pooled model, three rivals as they come, and two started from the observed rates."""
    models = (LeeCarter(), CBD(), Naive())
    return {
        POOLED: Pooled(peers=peers, sampling_noise=True),
        **dict(zip(RIVALS, models, strict=True)),
        **{name: (model, _OBSERVED) for name, model in zip(FROM_OBSERVED, models, strict=False)},
    }


def for_limits(data: MortalityData, peers: Pool | None) -> Contestants:
    """The pooled model without wars and with them, and every rival of the chapter ``backtest``."""
    variant = _variants(Pooled(peers=peers, sampling_noise=True))
    rivals = {name: (model, _OBSERVED) for name, model in rival_models(data).items()}
    return {POOLED: variant({}), WITH_WARS: variant({"wars": True})} | rivals


def for_lifetimes(data: MortalityData, peers: Pool | None) -> Contestants:
    """The pooled model with its own long-term rate, a fixed one and none; and Lee-Carter."""
    variant = _variants(Pooled(peers=peers, sampling_noise=True))
    return {
        POOLED: variant({}),
        FIXED_RATE: variant({}, long_term_rate=0.015),
        NO_RATE: variant({}, convergence=_NEVER),
        FROM_OBSERVED[0]: (LeeCarter(), _OBSERVED),
    }


def for_recovery(data: MortalityData, peers: Pool | None) -> Contestants:
    """The pooled model, and the forecast of no change."""
    return {POOLED: Pooled(peers=peers, sampling_noise=True), NAIVE: Naive()}


def for_gaps(pair: Populations, peers: Pool | None) -> Contestants:
    """The two models whose populations stay together."""
    return {POOLED: Pooled(peers=peers, sampling_noise=True), LI_LEE: (LiLee(), _OBSERVED)}


def _variants(model: Pooled) -> Callable[..., Any]:
    """Makes contestants for one population that differ in their futures alone, and share fits."""
    fits: dict[tuple[int, int], PooledFit] = {}

    def variant(changes: dict[str, bool], **options: Any) -> Callable[..., Forecast]:
        def forecast(past: MortalityData, horizon: int, n_paths: int, seed: int) -> Forecast:
            if (years := (past.years[0], past.years[-1])) not in fits:
                fits[years] = model.fit(past)
            fit = replace(fits[years], model=replace(fits[years].model, **changes))
            return fit.simulate(horizon, n_paths, seed, **options)

        return forecast

    return variant
