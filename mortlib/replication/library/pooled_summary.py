"""The summary of HMD's history from which ``Pooled()`` learns."""

from collections.abc import Callable, Iterator
from functools import cache

import pandas as pd

from mortlib.data.overlaps import overlap
from mortlib.data.populations import Populations
from mortlib.models.pooled.history import History
from mortlib.models.pooled.pool import SEXES, Pool
from mortlib.replication.library.old_ages import DISTINCT_CODES
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table

#: The members of the pool. No two hold the same people.
CODES = sorted([*DISTINCT_CODES.split(), "AUS", "CAN", "POL", "PRT"])
#: The first year of the summary: by then eight countries had records.
FIRST_YEAR = 1850
_FIRST_YEAR_READ = 1835


def members(sources: Sources) -> Populations:
    """The populations of the pool."""
    sources.require(CODES)
    read = Populations([sources.load(code, sex) for code in CODES for sex in SEXES])
    return read.select(years=(_FIRST_YEAR_READ, None))


def pools_without(populations: Populations) -> Callable[..., Pool]:
    """A function from codes to the pool that lacks those countries, and any that overlap them."""
    history = History.of(populations)

    @cache
    def without(*codes: str) -> Pool:
        gone = [
            name
            for name in populations.names
            if any(overlap((name, "total"), (code, "total")) for code in codes)
        ]
        return history.without(gone).summary(FIRST_YEAR)

    return without


def record(sources: Sources) -> Iterator[Table]:
    """The pool by sex and by year, its shocks, and the release of each member."""
    pool = History.of(members(sources)).summary(FIRST_YEAR)
    yield Table("pooled-summary", pool.by_sex.round(4) + 0, atol=2e-4, digits=4)
    yield Table("pooled-summary-years", pool.by_year.round(3), atol=2e-3)
    yield Table("pooled-summary-shocks", pool.shocks.round(3), atol=2e-3)
    releases = pd.Series({code: sources.read[code] for code in CODES}, name="source")
    yield Table("pooled-summary-sources", releases.rename_axis("population").to_frame())
