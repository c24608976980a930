"""The atlas's record: every distinct population of HMD's at hand, for each sex."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibWarning
from mortlib.page.countries import country_name
from mortlib.replication.library.pooled_summary import members, pools_without
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.studies.atlas.design import AGES, FIRST_YEAR, history, outlooks
from mortlib.studies.atlas.record import HEAVY

# The search for a heavy-tailed law stops at slightly different points on different machines.
_NOISE, _NOISE_OF_A_SHARE = 0.002, 0.001


def record(sources: Sources) -> Iterator[Table]:
    """The populations, their standardized rates with the fans, and each model's figures."""
    pool = members(sources)
    without = pools_without(pool)
    about, rates, figures = {}, {}, {}
    for code in pool.names:
        for sex in ("female", "male"):
            data = sources.load(code, sex, ages=AGES)
            data = data.select(years=(max(FIRST_YEAR, int(data.years[0])), None))
            about[code] = {"name": country_name(code), "source": data.source}
            rates[code, sex, "observed"] = history(data)
            # What a reader should know of a forecast is recorded with it.
            with warnings.catch_warnings(action="ignore", category=MortlibWarning):
                for model, fan, row in outlooks(data, without(code)):
                    rates[code, sex, model], figures[code, sex, model] = fan, row
    yield Table("atlas-populations", pd.DataFrame(about).T.rename_axis("code"))
    fans = pd.concat(rates, names=["code", "sex", "model", "year"])
    yield Table("atlas-rates", fans, rtol=_NOISE, digits=4, may_jump=_searched(fans))
    table = pd.DataFrame.from_dict(figures, orient="index").rename_axis(["code", "sex", "model"])
    yield Table(
        "atlas-figures",
        table,
        rtol=_NOISE,
        atol=_NOISE_OF_A_SHARE,
        digits=4,
        may_jump=_searched(table),
        prose=["warnings"],
    )


def _searched(table: pd.DataFrame) -> np.ndarray:
    return table.index.get_level_values("model") == HEAVY
