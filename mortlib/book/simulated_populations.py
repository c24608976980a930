"""Simulated populations with the difficulties that other countries bring."""

from pathlib import Path

import numpy as np
import pandas as pd

from mortlib._core.files import write_atomically
from mortlib.data import MortalityData, load

_GROUPS = [0, 1, *range(5, 101, 5)]


def write_cases(folder: Path, *, seed: int = 1) -> list[Path]:
    """Write each case as a long table of both sexes, with "simulated" in its name."""
    rng = np.random.default_rng(seed)
    # Both sexes share one random walk, as they share their years.
    walk = np.cumsum(rng.standard_normal(2022 - 1950 + 1))
    tables: dict[str, list[pd.DataFrame]] = {}
    for sex in ("female", "male"):
        model = load("us-hmd", sex, years=(1950, 2022))
        large = _population(model, model.rates, 5e6, rng)
        gaussian = _population(model, _gaussian_rates(model, walk, rng), 25e6, rng)
        cases = {
            "small": _population(model, model.rates, 150e3, rng).to_long(),
            "gap": large.to_long().query("not 1995 <= year <= 1999"),
            "short": large.select(years=(1990, 2019)).to_long(),
            "gaussian": gaussian.to_long(),
            "grouped": large.group_ages(_GROUPS).to_long(),
        }
        for name, table in cases.items():
            counts = table[["year", "age", "deaths", "exposure"]]
            tables.setdefault(name, []).append(counts.assign(sex=sex))
    paths = [folder / f"simulated-{name}.csv" for name in tables]
    for path, sexes in zip(paths, tables.values(), strict=True):
        write_atomically(path, pd.concat(sexes).to_csv(index=False, float_format="%.2f"))
    return paths


def _population(
    model: MortalityData, rates: pd.DataFrame, size: float, rng: np.random.Generator
) -> MortalityData:
    """Poisson deaths at ``rates`` among ``size`` people, aged as in the model's life table."""
    lived = model.life_table("Lx")
    assert lived is not None
    exposures = (size * lived / lived.sum()).round(2)
    # A small country has nobody at the top ages.
    exposures = exposures.where(exposures >= 0.5, 0.0)
    deaths = pd.DataFrame(rng.poisson(rates * exposures), rates.index, rates.columns)
    return MortalityData.from_counts(deaths, exposures, open_age=model.open_age, sex=model.sex)


def _gaussian_rates(
    model: MortalityData, walk: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """Log rates on each age's linear trend, moved by a Gaussian walk and Gaussian noise."""
    time = model.years - model.years.mean()
    slope, level = np.polyfit(time, np.log(model.rates.to_numpy()).T, 1)
    logs = level[:, None] + np.outer(slope, time) + 0.015 * (walk - walk.mean())
    logs += rng.normal(0, 0.02, logs.shape)
    return pd.DataFrame(np.exp(logs), model.rates.index, model.rates.columns)
