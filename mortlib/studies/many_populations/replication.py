"""The Belgian and Dutch actuaries' Li-Lee tables, and a trial of coherence in nine countries."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibWarning
from mortlib.data.overlaps import Key
from mortlib.data.populations import Populations, load_many
from mortlib.forecast import Forecast
from mortlib.forecast.backtesting import backtest
from mortlib.forecast.closing import kannisto
from mortlib.forecast.contract import sound_fit
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.multi import LiLee
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.studies.many_populations.steps import AGES, HORIZONS, LAST_CALM_YEAR, record_of

_SEXES = ("male", "female")
# For men and women. The AR coefficients and variances are published with the R package MultiMoMo;
# the drifts and rates come from an independent computation that reproduced those.
_BELGIUM = {
    "drift": ("-0.228277", "-0.188753"),
    "AR coefficient": ("0.869899", "0.945798"),
    "variance of the trend's step": ("0.0300475", "0.0469076"),
    "variance of the deviation's step": ("0.0279542", "0.0320072"),
    "death rate at 65 in 2040": ("0.0080448", "0.0053357"),
    "death rate at 85 in 2040": ("0.0757455", "0.0540476"),
}
# The table AG2020, whose loadings sum to one.
_NETHERLANDS = {
    "drift": ("-1.9639", "-1.8603"),
    "AR coefficient": ("0.9347", "0.9484"),
    "cohort life expectancy at birth in 2021": ("89.3", "91.7"),
    "cohort life expectancy at 65 in 2021": ("20.0", "22.9"),
}
_CLOSED_FROM, _CLOSED_AT = 80, 120

_NEIGHBOURS = ("CHE", "DNK", "ESP", "FIN", "FRATNP", "GBRTENW", "ITA", "NLD", "SWE")
_FIRST_YEAR, _ORIGINS = 1950, range(1985, 2015)
_MAX_AR, _PATHS, _SEED = 0.98, 500, 1


def record(sources: Sources) -> Iterator[Table]:
    """The official tables beside ours, if their 14 countries' data are at hand; and the trial."""
    if path := sources.reference("europe-14.csv"):
        europe = load_many(path, ages=(0, 90))
        dutch = [sources.load("NLD", sex, ages=(0, 90), years=(1983, 2019)) for sex in _SEXES]
        tables = {
            "Belgium": _beside(_BELGIUM, belgium(europe)),
            "Netherlands": _beside(_NETHERLANDS, netherlands(europe, Populations(dutch))),
        }
        frame = pd.concat(tables, names=["country"])
        yield Table("many-populations-official", frame, rtol=1e-5, digits=7)
    yield Table("many-populations-trial", trial(sources), rtol=0.01, digits=4)


def belgium(europe: Populations) -> dict[str, list[float]]:
    """Each sex's figures, with the trend of the 14 countries in 1988-2018."""
    group = europe.select(years=(1988, 2018))
    fit = LiLee(reference=group, by_sex=True).fit(group.select("BE"))
    central = fit.project(2040 - 2018)
    return {
        sex: [
            fit.drift[sex],
            fit.ar["BE", sex],
            *fit.fits["BE", sex].walk.law.cov.diagonal(),
            *central["BE", sex].unchecked().rates[0, [65, 85], -1],
        ]
        for sex in _SEXES
    }


def netherlands(europe: Populations, dutch: Populations) -> dict[str, list[float]]:
    """Each sex's figures, with the trend from 1970 and the deviation from 1983."""
    fit = LiLee(reference=europe, by_sex=True).fit(dutch)
    central = fit.project(_CLOSED_AT + 2)
    return {
        sex: [
            fit.drift[sex] * fit.trends[sex].beta.sum(),
            fit.ar[name, sex],
            *(official_expectancy(central[name, sex], age, 2021) for age in (0, 65)),
        ]
        for name, sex in dutch
    }


def official_expectancy(central: Forecast, age: int, year: int) -> float:
    """Cohort life expectancy as AG2020 closes its table: a line through the logits at 80-90."""
    rates, ages = central.unchecked().rates[0].T, central.ages
    old = ages >= _CLOSED_FROM
    above = kannisto(rates[:, old], ages[old], np.arange(ages[-1] + 1, _CLOSED_AT + 1))
    cohort = np.hstack([rates, above])[year - central.years[0] :, age:].diagonal()
    return float(0.5 + np.exp(-cohort.cumsum()).sum())


def _beside(published: dict[str, tuple[str, str]], ours: dict[str, list[float]]) -> pd.DataFrame:
    rows = {
        (figure, sex): {"published": printed[column], "ours": ours[sex][row]}
        for row, (figure, printed) in enumerate(published.items())
        for column, sex in enumerate(_SEXES)
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["figure", "sex"])


@dataclass(frozen=True)
class _EachCountry:
    """Forecasts from a Li-Lee fit to the two sexes of each country."""

    takes_populations: ClassVar[bool] = True

    def __call__(
        self, populations: Populations, horizon: int, n_paths: int, seed: int
    ) -> dict[Key, Forecast]:
        forecasts: dict[Key, Forecast] = {}
        for name in populations.names:
            fit = sound_fit(LiLee(max_ar=_MAX_AR), populations.select(name))
            forecasts.update(fit.simulate(horizon, n_paths, seed, jump_off="observed"))
        return forecasts


def trial(sources: Sources) -> pd.DataFrame:
    """Separate forecasts against those that share a trend with the other sex or neighbours."""
    selection = {"ages": AGES, "years": (_FIRST_YEAR, LAST_CALM_YEAR)}
    both = [[sources.load(code, sex, **selection) for sex in _SEXES] for code in _NEIGHBOURS]
    models = {
        "separate": LeeCarter(),
        "with the other sex": _EachCountry(),
        "with the neighbours": LiLee(by_sex=True, max_ar=_MAX_AR),
    }
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        test = backtest(
            models,
            [one for pair in both for one in pair],
            origins=_ORIGINS,
            horizons=HORIZONS,
            n_paths=_PATHS,
            seed=_SEED,
            jump_off="observed",
        )
    table = record_of(test, [(men.label, women.label) for men, women in both])
    return table.assign(release=sources.read[_NEIGHBOURS[0]])
