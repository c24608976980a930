"""The record of the chapter ``pooled``: its trials, each country left out of the pool in turn.

The rival models take most of the time. So each contestant is first tried on a sample of the
populations, and its recorded rows stand if the sample and HMD's releases agree with them. To
compute every row regardless, set ``MORTLIB_ALL_TRIALS=1``.
"""

import os
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, MortlibWarning
from mortlib._core.limits import progress
from mortlib._core.results import read_result
from mortlib.data import MortalityData
from mortlib.data.overlaps import Key
from mortlib.data.populations import Populations
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.pooled import Pooled
from mortlib.models.pooled.pool import SEXES, Pool
from mortlib.replication.library.pooled_summary import members, pools_without
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.studies.pooled import contestants, today, trials
from mortlib.studies.pooled.contestants import POOLED, Contestants
from mortlib.studies.pooled.record import KEYS, NETWORK
from mortlib.studies.pooled.trials import BETWEEN_SEXES, IN_THE_POOL, SVD, point_errors

# A sampler's rejection can fall differently on another processor, and redraw a forecast's paths.
_NOISE = 0.01
#: Richman and Wüthrich (2019): Lee-Carter by SVD, and their best recurrent network.
_PUBLISHED = {"female": (0.6045, 0.3402), "male": (1.8152, 1.1346)}

LeftOut = Callable[..., Pool]


def _pairs(populations: Populations) -> dict[Key, Populations]:
    neighbours = {
        (pair, sex): Populations([populations[code, sex] for code in pair.split("-")])
        for pair in trials.NEIGHBOURS.split()
        for sex in SEXES
    }
    return neighbours | {
        (name, BETWEEN_SEXES): populations.select(name) for name in populations.names
    }


class Trial(NamedTuple):
    """Who enters, how they are scored, the column and the subjects that confirm a record."""

    entrants: Callable[[Any, Pool | None], Contestants]
    score: Callable[[Any, Contestants], pd.DataFrame]
    confirming: str = "CRPS"
    sample: Collection[Key] = (("HUN", "male"), ("ISR", "female"))
    subjects: Callable[[Populations], Mapping[Key, Any]] = dict


TRIALS = {
    "lifetime": Trial(contestants.for_lifetimes, trials.lifetime_scores),
    "gaps": Trial(
        contestants.for_gaps,
        trials.gap_scores,
        sample=(("HUN-SVK", "male"), ("ISR", BETWEEN_SEXES)),
        subjects=_pairs,
    ),
    "today": Trial(
        lambda _, pool: {POOLED: Pooled(peers=pool)}, today.todays_values, "annuity limit"
    ),
    "recovery": Trial(
        contestants.for_recovery,
        trials.recovery_scores,
        sample=(("USA", "male"), ("NOR", "female")),
    ),
    "parts": Trial(
        lambda data, pool: contestants.for_parts(trials.calm_years(data), pool), trials.part_scores
    ),
    "bands": Trial(contestants.for_bands, trials.band_scores),
    "limits": Trial(contestants.for_limits, trials.limit_scores, "score"),
}


def record(sources: Sources) -> Iterator[Table]:
    """The tables of the trials."""
    populations = members(sources)
    left_out = pools_without(populations)
    releases = pd.Series(sources.read, name="source").rename_axis("population").to_frame()
    anew = bool(os.environ.get("MORTLIB_ALL_TRIALS")) or not releases.equals(_recorded("sources"))
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        tables = central_tables(sources, populations, left_out)
        for name in TRIALS:
            tables[name] = up_to_date(
                name, None if anew else _recorded(name), populations, left_out
            )
    for name, frame in tables.items():
        yield as_table(f"pooled-{name}", frame)
    yield Table("pooled-sources", releases)


def as_table(name: str, frame: pd.DataFrame) -> Table:
    """A trial's table, with the digits that its simulation supports."""
    return Table(name, frame, rtol=_NOISE, atol=1e-6, digits=4)


def central_tables(
    sources: Sources, populations: Populations, left_out: LeftOut
) -> dict[str, pd.DataFrame]:
    """The tables that need no simulation."""
    models = {IN_THE_POOL: Pooled(), SVD: LeeCarter(errors="normal")}
    point = {
        key: point_errors(data, {POOLED: Pooled(peers=left_out(key[0]))} | models)
        for key, data in populations.items()
    }
    tables = {"point": pd.DataFrame(point).T.dropna(how="all")}
    tables["official"] = today.official_values(sources)
    if path := sources.reference("CHE_mort.csv"):
        tables["swiss"] = _swiss(path, left_out("CHE"))
    return {name: table.rename_axis(KEYS[name]) for name, table in tables.items()}


def scores(
    name: str,
    populations: Populations,
    left_out: LeftOut,
    models: Collection[str] | None = None,
    keys: Collection[Key] | None = None,
) -> pd.DataFrame:
    """A trial's rows for some ``models`` and subjects; by default, for all."""
    trial, found = TRIALS[name], {}
    subjects = trial.subjects(populations)
    for key in progress(list(keys or subjects), name):
        entered = trial.entrants(subjects[key], left_out(*key[0].split("-")))
        with suppress(trials.TooShort):
            found[key] = trial.score(
                subjects[key], {one: entered[one] for one in models or entered}
            )
    table = pd.concat(found)
    return table.reorder_levels([2, 0, 1, *range(3, table.index.nlevels)]).rename_axis(KEYS[name])


def up_to_date(
    name: str, recorded: pd.DataFrame | None, populations: Populations, left_out: LeftOut
) -> pd.DataFrame:
    """A trial's table. A contestant's rows are computed anew unless the sample confirms them."""
    trial = TRIALS[name]
    sample = scores(name, populations, left_out, keys=trial.sample)
    models, confirmed, parts = list(sample.index.unique("model")), [], []
    if recorded is not None and list(recorded.columns) == list(sample.columns):
        old = recorded[trial.confirming].reindex(sample.index)
        agrees = pd.Series(np.isclose(old, sample[trial.confirming], _NOISE), sample.index)
        confirmed = [model for model in models if agrees[model].all()]
        parts.append(recorded[recorded.index.isin(confirmed, "model")])
    if stale := [model for model in models if model not in confirmed]:
        parts.append(scores(name, populations, left_out, stale))
    table = pd.concat(parts)
    return pd.concat([table[table.index.isin([model], "model")] for model in models])


def _swiss(path: Path, pool: Pool) -> pd.DataFrame:
    """The published trial, on its own file of rates without counts."""
    table, found = pd.read_csv(path, sep=";"), {}
    for sex, (svd, network) in _PUBLISHED.items():
        rates = table[table.Gender == sex.title()].pivot(index="Age", columns="Year", values="mx")
        models = {POOLED: Pooled(peers=pool), SVD: LeeCarter(errors="normal")}
        found[sex] = point_errors(MortalityData.from_rates(rates, sex=sex), models)
        found[sex] |= {f"{SVD}, published": svd, NETWORK: network}
    return pd.DataFrame(found).T


def _recorded(name: str) -> pd.DataFrame | None:
    with suppress(DataError):
        return read_result(f"pooled-{name}", KEYS[name])
    return None
