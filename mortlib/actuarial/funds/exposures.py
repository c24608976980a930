"""Deaths and exposures by sex, age and year, from individual records or from counts."""

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray
from mortlib._core.warn import warn
from mortlib.actuarial.funds.members import MOST_MONEY, OLDEST_MEMBER
from mortlib.data.conversions import SEXES
from mortlib.data.records.dates import calendar_time, read_date, years_between
from mortlib.data.records.table import Day, Records

_IN_DATES = ("date_of_birth", "entry_date", "exit_date", "death_date")
RECORD_COLUMNS = ("sex", "amount", "died", "entry_age", "exit_age", "entry_year", *_IN_DATES)
_BY_AMOUNTS = ("deaths_amount", "exposure_amount", "exposure_squared")
COUNT_COLUMNS = ("sex", "age", "year", "deaths", "exposure", *_BY_AMOUNTS)

_DAY = np.timedelta64(1, "D")
_YEARS = (1700, 2300)
#: The ages at entry and exit, the calendar time of birth (NaN if unknown), and who died.
Spells = tuple[FloatArray, FloatArray, FloatArray, BoolArray]


def from_records(
    records: Records, start: Day | None, end: Day | None, day_first: bool | None
) -> pd.DataFrame:
    """Cut each life's time under observation at its birthdays and at each New Year."""
    records.need("entry_age", "entry_date")
    sex = _sexes(records)
    amount = _required(records, "amount", 0, MOST_MONEY) if "amount" in records else None
    if "entry_date" in records:
        given = {"start": start, "end": end}.items()
        window = [None if day is None else read_date(name, day, day_first) for name, day in given]
        entry, leaving, born, died = _from_dates(records, *window)
    elif start is None and end is None:
        entry, leaving, born, died = _from_ages(records)
    else:
        raise DataError("start and end are for records in dates, and these are in ages.")
    records.close()

    dated, born = not np.isnan(born).all(), np.nan_to_num(born)
    parts, lives, since = [], np.flatnonzero((leaving > entry) | died), entry.copy()
    while lives.size:
        # The hair keeps a life that is exactly at a birthday or a New Year on its far side.
        age, year = np.floor(since[lives] + 1e-9), np.floor(since[lives] + born[lives] + 1e-9)
        until = np.minimum(np.minimum(age + 1, year + 1 - born[lives]), leaving[lives])
        last = until >= leaving[lives] - 1e-9
        cells = {"sex": sex[lives], "age": age.astype(int)} | (
            {"year": year.astype(int)} if dated else {}
        )
        part = pd.DataFrame(
            cells | {"deaths": 1.0 * (last & died[lives]), "exposure": until - since[lives]}
        )
        if amount is not None:
            part["deaths_amount"] = part["deaths"] * amount[lives]
            part["exposure_amount"] = part["exposure"] * amount[lives]
            part["exposure_squared"] = part["exposure"] * amount[lives] ** 2
        parts.append(part.groupby(list(cells), as_index=False).sum())
        since[lives], lives = until, lives[~last]
    if not parts:
        raise DataError(f"{records.origin} has no exposure: nobody is observed for any time.")
    return _by_cell(pd.concat(parts))


def from_counts(records: Records) -> pd.DataFrame:
    """Rows of the same cell are added up."""
    table = pd.DataFrame(
        {"sex": _sexes(records), "age": _required(records, "age", 0, OLDEST_MEMBER)}
    )
    if "year" in records:
        table["year"] = _required(records, "year", *_YEARS)
    for name in table:
        records.complain(table[name].to_numpy() % 1 > 0, f"{name} is not a whole number")
    counts = ["deaths", "exposure"]
    if any(name in records for name in _BY_AMOUNTS):
        counts += _BY_AMOUNTS[: 2 + ("exposure_squared" in records)]
    values = pd.DataFrame({name: _required(records, name, 0, 1e300) for name in counts})
    records.complain(
        ((values["deaths"] > 0) & (values["exposure"] == 0)).to_numpy(), "deaths without exposure"
    )
    records.close()
    if not values["deaths"].sum() < values["exposure"].sum():
        raise DataError(f"{records.origin} has no more exposure than deaths. Are the two swapped?")
    if "deaths_amount" in values and "exposure_squared" not in values:
        warn(
            "Without exposure_squared, the amounts within each row are taken as equal, so "
            "intervals and credibility by amounts claim too much."
        )
        values["exposure_squared"] = (values["exposure_amount"] ** 2 / values["exposure"]).fillna(0)
    return _by_cell(table.astype(int).join(values))


def _by_cell(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(sex=np.array(SEXES)[rows["sex"]])
    return rows.groupby([name for name in ("sex", "age", "year") if name in rows]).sum()


def _sexes(records: Records) -> np.ndarray:
    records.need("sex")
    records.complain(~records.given("sex"), "sex is missing")
    return records.sexes("sex")


def _required(records: Records, name: str, least: float, most: float) -> FloatArray:
    records.need(name)
    records.complain(~records.given(name), f"{name} is missing")
    return records.numbers(name, least, most)


def _from_ages(records: Records) -> Spells:
    entry, leaving = (
        _required(records, name, 0, OLDEST_MEMBER) for name in ("entry_age", "exit_age")
    )
    records.need("died")
    records.complain(leaving < entry, "exit_age is below entry_age")
    died, year = records.flags("died"), np.nan
    if "entry_year" in records:
        year = _required(records, "entry_year", *_YEARS)  # type: ignore[assignment]
    if (leaving[~died] == entry[~died]).sum() > 0.5 * len(entry):
        warn("Most survivors leave at the age at which they enter, and so add no exposure.")
    return entry, leaving, year - entry, died


def _from_dates(records: Records, start: np.datetime64 | None, end: np.datetime64 | None) -> Spells:
    records.need("date_of_birth")
    records.need("died", "death_date")
    birth, entry, leaving, death = map(records.dates, _IN_DATES)
    for name in _IN_DATES[:2]:
        records.complain(~records.given(name), f"{name} is missing")
    no_exit = ~records.given("exit_date") & ~records.given("death_date")
    if "died" in records:
        flagged = records.flags("died")
        records.complain(flagged & no_exit, "a death has no date")
        records.complain(~flagged & ~np.isnat(death), "died and death_date disagree")
        death = np.where(flagged & np.isnat(death), leaving, death)
    records.complain(no_exit & (end is None), "there is no exit_date: give the study's end=")
    # A death after leaving is not the fund's.
    leaving = np.fmin(leaving, death)
    records.complain(entry < birth, "entry_date is before date_of_birth")
    records.complain(leaving < entry, "the exit or death is before entry_date")
    entry = entry if start is None else np.maximum(entry, start)
    leaving = leaving if end is None else np.fmin(leaving, end)
    died = (death == leaving) & (leaving >= entry)
    first, last = years_between(birth, entry), years_between(birth, leaving + _DAY)
    records.complain(last > OLDEST_MEMBER, f"the life is observed beyond age {OLDEST_MEMBER}")
    return first, last, calendar_time(entry) - first, died
