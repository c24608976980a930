"""The single-population models that the book tries out of sample."""

from typing import Any

from mortlib.data import MortalityData
from mortlib.models.apc.cbd import CBD
from mortlib.models.apc.cohort_models import APC
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.period.naive import Naive

_DYNAMICS: dict[str, dict[str, Any]] = {
    "Gaussian": {},
    "heavy tails": {"innovations": ("t", "nig")},
    "jumps": {"transitory_jumps": True},
}


def rival_models(data: MortalityData) -> dict[str, Any]:
    """Lee-Carter and CBD under three kinds of step, and two baselines."""
    errors = "poisson" if data.has_counts else "normal"
    models: dict[str, Any] = {}
    for name, options in _DYNAMICS.items():
        models[f"Lee-Carter, {name}"] = LeeCarter(errors=errors, **options)
    for name, options in _DYNAMICS.items():
        models[f"CBD, {name}"] = CBD(**options)
    return models | {"cohort model": APC(errors=errors, clip_cohorts=3), "naive": Naive()}
