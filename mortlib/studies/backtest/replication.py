"""The chapter ``backtest`` has no paper. Its record is our own study of 13 HMD populations."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibWarning
from mortlib.data import PAPER_CODES, MortalityData
from mortlib.forecast.backtesting import Backtest, backtest
from mortlib.forecast.backtesting.results import SCORES
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.studies.backtest.design import (
    AGES,
    FIRST_ORIGIN,
    FIRST_YEAR,
    GAUSSIAN,
    PANDEMIC,
    UNCERTAIN,
    every_model,
    gains,
    priced_models,
    sound_fits,
    surprise,
)
from mortlib.studies.backtest.record import (
    ALL,
    BEFORE,
    EVERY_YEAR,
    LONG_AGO,
    SINCE,
    StudyRecord,
)
from mortlib.studies.backtest.solvency import Contracts

_PATHS, _PATHS_FOR_LOSSES, _PATHS_FOR_ONE_YEAR = 2000, 5000, 100_000
_REFITS, _SEED = 100, 1
_PERIODS = {BEFORE: (None, PANDEMIC - 1), SINCE: (PANDEMIC, None), EVERY_YEAR: (None, None)}
# Optimizers stop at slightly different points on different machines, and the paths follow them.
_NOISE, _NOISE_OF_AN_INTERVAL = 0.01, 0.05
# Now and then that changes a rejection in a sampler, or a choice of law, and so a fit's every path.
_SEARCHED = ("heavy tails", "jumps")


def record(sources: Sources) -> Iterator[Table]:
    """The tables of the study."""
    for name, frame in vars(compute_study(sources)).items():
        yield Table(
            f"backtest-{name.replace('_', '-')}",
            frame,
            rtol=_NOISE,
            atol=_noise_of_differences(frame) if name == "differences" else 0,
            digits=5,
            may_jump=frame.index.get_level_values(-1).str.endswith(_SEARCHED),
        )


def compute_study(sources: Sources, codes: tuple[str, ...] = tuple(PAPER_CODES)) -> StudyRecord:
    """Run the chapter's study on both sexes together, in each population."""
    everything = [sources.load(code, "total", ages=AGES) for code in codes]
    populations = [
        data.select(years=(max(FIRST_YEAR, int(data.years[0])), None)) for data in everything
    ]
    origins = range(FIRST_ORIGIN, max(data.years[-1] for data in populations))
    # Failed fits are counted in the record, which is where a reader will see them.
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        models = every_model(populations[0])
        test = backtest(
            models, populations, origins=origins, n_paths=_PATHS, seed=_SEED, jump_off="observed"
        )
        surprises = _surprises(everything, populations, FIRST_YEAR)
        long_surprises = _surprises(everything, populations, LONG_AGO)
        capital = {
            (data.name, when): table
            for seed, data in enumerate(populations, _SEED)
            for when, table in _capital(data, seed)
        }
    periods = {name: test.select(years=years) for name, years in _PERIODS.items()}
    scores = {(ALL, name): _summary(part) for name, part in periods.items()} | {
        (data.name, BEFORE): _summary(periods[BEFORE].select(population=data.label))
        for data in populations
    }
    differences = {
        (name, score): gains(periods[name], score).drop(columns="p-value")
        for name in (BEFORE, EVERY_YEAR)
        for score in SCORES
    }
    return StudyRecord(
        populations=_populations(populations, test),
        scores=pd.concat(scores, names=["population", "period"]),
        differences=pd.concat(differences, names=["period", "score"]),
        pit=periods[BEFORE].pit_histogram().rename(columns=str),
        surprise=surprises,
        long_surprise=long_surprises,
        capital=pd.concat(capital, names=["population", "period", "model"]),
    )


def _noise_of_differences(table: pd.DataFrame) -> np.ndarray:
    """A difference in score can be near zero, so its noise is measured against its interval."""
    in_interval = table.columns.isin(["difference", "lower", "upper"])
    return _NOISE_OF_AN_INTERVAL * np.outer(table.upper - table.lower, in_interval)


def _summary(test: Backtest) -> pd.DataFrame:
    return test.coverage().join(test.scores().drop(columns="forecasts"))


def _populations(populations: list[MortalityData], test: Backtest) -> pd.DataFrame:
    rows = {
        data.name: {
            "code": data.code,
            "first year": data.years[0],
            "last year": data.years[-1],
            "failed fits": (test.failures.population == data.label).sum(),
            "source": data.source,
        }
        for data in populations
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("population")


def _surprises(
    histories: list[MortalityData], populations: list[MortalityData], first_year: int
) -> pd.DataFrame:
    """2020, to models fitted from ``first_year``, by the measure of each of ``populations``."""
    tables = {}
    for seed, (history, data) in enumerate(zip(histories, populations, strict=True), _SEED):
        if first_year in history.years and PANDEMIC in history.years:
            past = history.select(years=(first_year, PANDEMIC - 1))
            fits = sound_fits(every_model(data), past)
            tables[data.name] = surprise(fits, data, _PATHS_FOR_ONE_YEAR, seed)
    return pd.concat(tables, names=["population"])


def _capital(data: MortalityData, seed: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Losses as fitted before the pandemic and, where the data reach it, to every year."""
    contracts, last = Contracts(), int(data.years[-1])
    ends = {BEFORE: min(last, PANDEMIC - 1)} | ({EVERY_YEAR: last} if last >= PANDEMIC else {})
    for period, end in ends.items():
        fits = sound_fits(priced_models(data), data.select(years=(None, end)))
        losses = {
            name: contracts.losses(fit, _PATHS_FOR_LOSSES, seed) for name, fit in fits.items()
        }
        gaussian = fits[GAUSSIAN]
        refits = gaussian.bootstrap(_REFITS, kind=("semiparametric", "walk"), seed=seed)
        losses[UNCERTAIN] = contracts.losses(gaussian, _PATHS_FOR_LOSSES, seed, uncertainty=refits)
        yield period, pd.concat([pd.DataFrame(losses).T, contracts.standard_losses(gaussian, seed)])
