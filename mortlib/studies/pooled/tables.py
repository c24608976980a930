"""The recorded trials, arranged for the page."""

from collections.abc import Mapping, Sequence

import pandas as pd

from mortlib.page import country_name
from mortlib.studies.pooled.record import RELEASE, TARGETS
from mortlib.studies.pooled.trials import ANNUITY, POOLED

_INSIDE, _ABOVE, _GAIN = "inside the 90% band", "above the 99.5% limit", "gain on release 0.2"
_HEADINGS = {
    "CRPS": "CRPS",
    "inside": _INSIDE,
    "above": _ABOVE,
    "error": "outcome less median",
    _GAIN: _GAIN,
    "forecasts": "forecasts",
}
LIFETIME_DIGITS = {_INSIDE: ".0%", _ABOVE: ".1%", _GAIN: ".0%", "forecasts": ",.0f"}


def scores(table: pd.DataFrame) -> pd.DataFrame:
    """A trial's averages under plain headings."""
    return table[[name for name in _HEADINGS if name in table]].rename(columns=_HEADINGS)


def lifetime(table: pd.DataFrame, models: Sequence[str]) -> pd.DataFrame:
    """The lifetime trial by target and model, with the annuity's errors in per cent."""
    rows = [(target, model) for target in TARGETS for model in models]
    shown = table.swaplevel().reindex(rows).dropna(how="all")
    shown.loc[shown.index.isin([ANNUITY], "target"), ["CRPS", "error"]] *= 100
    return scores(shown)


def by_origins(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The pooled model's rows for each group of origins, and its gain in CRPS."""
    parts = {}
    for origins, table in tables.items():
        gains = 1 - table.CRPS[POOLED] / table.CRPS[RELEASE]
        shown = lifetime(table, [POOLED]).droplevel("model")
        shown.insert(0, _GAIN, gains)
        parts[origins] = shown
    return pd.concat(parts, names=["origins"])


def intervals(table: pd.DataFrame) -> pd.DataFrame:
    """``Trials.lifetime_intervals`` under plain headings."""
    return table.rename(columns=lambda name: name.replace("gain", _GAIN).replace("inside", _INSIDE))


def by_horizon(
    table: pd.DataFrame, name: str, caption: str
) -> tuple[pd.DataFrame, str, str, dict[str, str]]:
    """The arguments of ``page.table`` for the CRPS and coverage, with columns for each horizon."""
    rows = table.index.droplevel("horizon").unique()
    crps, inside = (table[part].unstack("horizon").reindex(rows) for part in ("CRPS", "inside"))
    inside = inside.add_prefix(f"{_INSIDE}, year ")
    shown = (100 * crps).add_prefix("CRPS × 100, year ").join(inside).rename_axis(columns=None)
    return shown, name, caption, dict.fromkeys(inside, ".0%")


def official(table: pd.DataFrame) -> pd.DataFrame:
    """Official life expectancies and the model's, with each row described in words."""
    rows = [
        (f"{country_name(code)}: {basis}, at {age or 'birth'} in {year} ({source})", f"{sex}s")
        for code, source, basis, age, year, sex in table.index
    ]
    return table.set_axis(pd.MultiIndex.from_tuples(rows, names=["life expectancy", "sex"]))
