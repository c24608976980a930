"""Run the checks on forecasts of every population, to see how often each sounds."""

import warnings
from collections.abc import Iterator

import pandas as pd

from mortlib._core.errors import MortlibWarning
from mortlib.forecast.checks import flags_of
from mortlib.models.apc.cbd import CBD
from mortlib.models.apc.cohort_models import M6
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.replication.library.old_ages import DISTINCT_CODES
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table

_CODES = sorted([*DISTINCT_CODES.split(), "DEUTE", "DEUTW", "FRACNP", "GBRCENW", "GBR_NP"])
_FIRST_YEAR, _HORIZON, _N_PATHS = 1960, 50, 200
#: A default model, its ages and its last year.
_CASES = {
    "Lee-Carter 55-89": (LeeCarter(), (55, 89), 2019),
    "CBD 55-89": (CBD(), (55, 89), 2019),
    "M6 55-89": (M6(), (55, 89), 2019),
    "Lee-Carter 0-100": (LeeCarter(), (0, 100), 2019),
    "Lee-Carter 55-89 to the last year": (LeeCarter(), (55, 89), 9999),
}


def record(sources: Sources) -> Iterator[Table]:
    """The names of the flags raised, for each case, population and sex."""
    sources.require(_CODES)
    rows = {}
    for code in _CODES:
        for sex in ("female", "male"):
            # The loader's doubts concern years long before these.
            with warnings.catch_warnings(action="ignore", category=MortlibWarning):
                data = sources.load(code, sex)
            for case, (model, ages, last) in _CASES.items():
                years = max(_FIRST_YEAR, data.years[0]), min(last, data.years[-1])
                with warnings.catch_warnings(action="ignore", category=MortlibWarning):
                    fit = model.fit(data.select(ages=ages, years=years))
                    forecast = fit.simulate(_HORIZON, _N_PATHS, seed=1)
                rows[case, code, sex] = "; ".join(flags_of(forecast._sample)) or "none"
    flags = pd.Series(rows, name="flags").rename_axis(["case", "population", "sex"]).sort_index()
    yield Table("flags", flags.to_frame(), may_jump=True)
