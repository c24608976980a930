"""The test of history: what each model promised of a hedge, and what the hedge then removed."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibWarning
from mortlib.data.populations import Populations
from mortlib.replication.library.pooled_summary import members, pools_without
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.studies.hedging import history
from mortlib.studies.hedging.steps import OPTIONS, models_for

_FIRST_YEAR = 1950


def record(sources: Sources) -> Iterator[Table]:
    """The record over all pairs of neighbours, and that of the longer index swaps for each."""
    cases, keys = trial(sources), ["term", "hedge", "model"]
    groups = cases.groupby(keys)
    rows = pd.MultiIndex.from_product([cases[key].unique() for key in keys], names=keys)
    overall = groups.apply(history.summarize).assign(cases=groups.size()).reindex(rows)
    # One case that crosses the edge of its band moves a share, and its interval's ends more.
    atol = np.where(overall.columns.str.startswith("inside"), 0.02, 1e-3)
    atol[overall.columns.str.match("surprise|left( promised)?$")] = 2e-5
    yield Table("hedging-history", overall, rtol=0.01, atol=atol, digits=3)

    swaps = cases[(cases.hedge == "index swaps") & (cases.term == max(history.TERMS))]
    means = swaps.groupby(["population", "model"], sort=False).mean(numeric_only=True)
    codes = means.index.get_level_values("population")
    pairs = {
        "index": codes.map(history.NEIGHBOURS),
        "promised": 1 - means["promised after"] / means["promised before"],
        "removed": 1 - means["real after"] / means["real before"],
        "release": codes.map(sources.read),
    }
    yield Table("hedging-pairs", pd.DataFrame(pairs), rtol=0.01, atol=5e-3, digits=3)


def trial(sources: Sources) -> pd.DataFrame:
    """A row for each pair, sex, origin, model, hedge and term. No pair is in its own pool."""
    sources.require([*history.NEIGHBOURS, *history.NEIGHBOURS.values()])
    pool = members(sources)
    without, rows = pools_without(pool), []
    for number, codes in enumerate(history.NEIGHBOURS.items()):
        for sex in ("female", "male"):
            both = [
                (pool[code, sex] if code in pool.names else sources.load(code, sex)).select(
                    ages=history.AGES, years=(None, history.LAST_YEAR)
                )
                for code in codes
            ]
            first = max(_FIRST_YEAR, *(int(one.years[0]) for one in both))
            pair = Populations(both).select(years=(first, None))
            for name, model in models_for(pair, peers=without(*codes)).items():
                for origin in history.ORIGINS:
                    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
                        seed = 10_000 * number + origin
                        cases = list(history.follow(model, OPTIONS[name], pair, origin, seed))
                    rows += [case | {"model": name} for case in cases]
    return pd.DataFrame(rows)
