"""The record of the chapter ``pooled``: its trials, each country left out of the pool in turn.

The rolling trials take about half an hour. So each contestant is first tried on a sample of the
populations, and its recorded rows stand if the sample and HMD's releases agree with them. To
compute every row regardless, set ``MORTLIB_ALL_TRIALS=1``.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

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
from mortlib.models.pooled.history import History
from mortlib.models.pooled.pool import Pool
from mortlib.replication.library.pooled_summary import FIRST_YEAR, members
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.studies.pooled.record import KEYS
from mortlib.studies.pooled.trials import IN_THE_POOL, POOLED, SVD, TRIALS, point_errors

_SAMPLE = (("HUN", "male"), ("ISR", "female"))
# A sampler's rejection can fall differently on another processor, and redraw a forecast's paths.
_NOISE = 0.01
#: Richman and Wüthrich (2019): Lee-Carter by SVD, and their best recurrent network.
_PUBLISHED = {"female": (0.6045, 0.3402), "male": (1.8152, 1.1346)}

LeftOut = Callable[[str], Pool]


def record(sources: Sources) -> Iterator[Table]:
    """The tables of the trials."""
    populations = members(sources)
    history = History.of(populations)
    left_out = cache(lambda code: history.without([code]).summary(FIRST_YEAR))
    releases = pd.Series(sources.read, name="source").rename_axis("population").to_frame()
    anew = bool(os.environ.get("MORTLIB_ALL_TRIALS")) or not releases.equals(_recorded("sources"))
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        tables = {"point": _point(populations, left_out)}
        if path := sources.reference("CHE_mort.csv"):
            tables["swiss"] = _swiss(path, left_out("CHE"))
        for trial in TRIALS:
            recorded = None if anew else _recorded(trial)
            tables[trial] = up_to_date(trial, recorded, populations, left_out)
    for name, frame in tables.items():
        digits = 4 if name in TRIALS else 5
        yield Table(f"pooled-{name}", frame, rtol=_NOISE, atol=1e-6, digits=digits)
    yield Table("pooled-sources", releases)


def up_to_date(
    trial: str, recorded: pd.DataFrame | None, populations: Populations, left_out: LeftOut
) -> pd.DataFrame:
    """A trial's table. A contestant's rows are computed anew unless the sample confirms them."""
    entrants, score = TRIALS[trial]
    entered = cache(lambda key: entrants(populations[key], left_out(key[0])))

    def rows(model: str, keys: list[Key]) -> pd.DataFrame:
        found = {key: score(populations[key], entered(key)[model]) for key in progress(keys, model)}
        return pd.concat({key: table for key, table in found.items() if len(table)})

    tables = {}
    for model in entered(_SAMPLE[0]):
        if recorded is not None and model in recorded.index:
            old, fresh = recorded.xs(model), rows(model, list(_SAMPLE))
            scored = "score" if "score" in fresh else "CRPS"
            same_shape = list(old.columns) == list(fresh.columns)
            if same_shape and np.allclose(old[scored].reindex(fresh.index), fresh[scored], _NOISE):
                tables[model] = old
                continue
        tables[model] = rows(model, list(populations))
    return pd.concat(tables).rename_axis(KEYS[trial])


def _point(populations: Populations, left_out: LeftOut) -> pd.DataFrame:
    models = {IN_THE_POOL: Pooled(), SVD: LeeCarter(errors="normal")}
    found = {
        key: point_errors(data, {POOLED: Pooled(peers=left_out(key[0]))} | models)
        for key, data in populations.items()
    }
    return pd.DataFrame(found).T.dropna(how="all").rename_axis(KEYS["point"])


def _swiss(path: Path, pool: Pool) -> pd.DataFrame:
    """The published trial, on its own file of rates without counts."""
    table, found = pd.read_csv(path, sep=";"), {}
    for sex, (svd, network) in _PUBLISHED.items():
        rates = table[table.Gender == sex.title()].pivot(index="Age", columns="Year", values="mx")
        models = {POOLED: Pooled(peers=pool), SVD: LeeCarter(errors="normal")}
        found[sex] = point_errors(MortalityData.from_rates(rates, sex=sex), models)
        found[sex] |= {f"{SVD}, published": svd, "best network, published": network}
    return pd.DataFrame(found).T.rename_axis(KEYS["swiss"])


def _recorded(name: str) -> pd.DataFrame | None:
    with suppress(DataError):
        return read_result(f"pooled-{name}", KEYS[name])
    return None
