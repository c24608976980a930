"""Deaths and exposures by sex, age and year, from individual records or from counts."""

import re

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray
from mortlib.actuarial.funds import study_checks
from mortlib.actuarial.funds.members import MOST_MONEY, OLDEST_MEMBER
from mortlib.actuarial.funds.observed import CELL, Counts, Lives
from mortlib.actuarial.funds.screening import DEAD
from mortlib.data.records.dates import calendar_time, read_date, years_between
from mortlib.data.records.table import Day, Records

_IN_DATES = ("date_of_birth", "entry_date", "exit_date", "death_date")
_IN_AGES = ("entry_age", "exit_age", "entry_year")
RECORD_COLUMNS = ("id", "sex", "amount", "died", *_IN_AGES, *_IN_DATES)
_BY_AMOUNTS = ("deaths_amount", "exposure_amount", "exposure_squared")
COUNT_COLUMNS = ("sex", "age", "year", "deaths", "exposure", *_BY_AMOUNTS)

_DAY = np.timedelta64(1, "D")
_YEARS = (1700, 2300)
_MOST_GROUPS = 30
_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d+|\d[A-Za-z]{3}\d{4}")
#: The ages at entry and exit, the calendar time of birth (NaN if unknown), and who died.
Spells = tuple[FloatArray, FloatArray, FloatArray, BoolArray]


def from_records(
    records: Records, start: Day | None, end: Day | None, day_first: bool | None
) -> Lives:
    """Each life's time under observation."""
    labels, used = _labels(records)
    lives = records.settle(lambda: _lives(records, start, end, day_first, labels), ())
    records.close(used)
    if not ((lives.leaving > lives.entry) | lives.died).any():
        raise DataError(f"{records.origin} has no exposure: nobody is observed for any time.")
    return lives


def _lives(
    records: Records,
    start: Day | None,
    end: Day | None,
    day_first: bool | None,
    labels: pd.DataFrame,
) -> Lives:
    records.need("entry_age", "entry_date")
    sex = _sexes(records)
    amount = _required(records, "amount", 0, MOST_MONEY) if "amount" in records else None
    unread: tuple[str, ...]
    if "entry_date" in records and not (
        "entry_age" in records and records.columns["entry_date"].guessed
    ):
        given = {"start": start, "end": end}.items()
        window = [None if day is None else read_date(name, day, day_first) for name, day in given]
        (entry, leaving, born, died), unread = _from_dates(records, *window), _IN_AGES
    elif start is None and end is None:
        (entry, leaving, born, died), unread = _from_ages(records), _IN_DATES
    else:
        raise DataError("start and end are for records in dates, and these are in ages.")
    if headers := [records.columns[name].header for name in unread if name in records]:
        records.doubt(
            f"The records are read in {'dates' if unread is _IN_AGES else 'ages'}, without the "
            f"other kind of column. If that is right, give ignore={headers!r}."
        )
    if amount is not None:
        labels = labels.assign(amount=amount)
        study_checks.check_amounts(records, amount, died)
    lives = Lives(
        sex=sex, entry=entry, leaving=leaving, born=born, died=died, amount=amount, labels=labels
    )
    study_checks.check_span(records, lives, in_dates=unread is _IN_AGES)
    study_checks.check_overlaps(records, lives)
    return lives


def from_counts(records: Records) -> Counts:
    """The rows, without those that are totals of others."""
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
    dying = (values["deaths"] > 0).to_numpy()
    records.complain(dying & (values["exposure"] == 0).to_numpy(), "deaths without exposure")
    if "deaths_amount" in values:
        records.doubt(
            "Deaths with a deaths_amount of 0 make mortality by amounts too low: {}. Give the "
            "pensions at death.",
            dying & (values["deaths_amount"] == 0).to_numpy(),
        )
    if "deaths_amount" in values and "exposure_squared" not in values:
        records.doubt(
            "Without exposure_squared, the amounts within each row are taken as equal, so "
            "intervals and credibility by amounts claim too much."
        )
        values["exposure_squared"] = (values["exposure_amount"] ** 2 / values["exposure"]).fillna(0)
    labels, used = _labels(records)
    study_checks.leave_out_totals(records, table.join(values), labels)
    kept = records.close(used)
    if not values["deaths"].sum() < values["exposure"].sum():
        raise DataError(f"{records.origin} has no more exposure than deaths. Are the two swapped?")
    return Counts(rows=table[kept].astype(int).join(values), labels=labels[kept])


def _labels(records: Records) -> tuple[pd.DataFrame, list[str]]:
    """The other columns, but for names and ids, and those of them that plainly are groups."""
    labels, groups = pd.DataFrame(index=range(len(records.rows))), []
    for header in records.others:
        if not header or header in (*CELL, *COUNT_COLUMNS) or records.names.only_identifies(header):
            continue
        labels[header] = values = records.other(header)
        words = values.categories if isinstance(values, pd.Categorical) else ()
        # Words such as "died", or dates, may hold what the columns that were read do not.
        telling = any(DEAD.search(text.lower()) or _DATE.search(text) for text in (header, *words))
        if 0 < len(words) <= _MOST_GROUPS and not telling:
            groups.append(header)
    return labels, groups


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
        records.doubt(
            "Most survivors leave at the age at which they enter, and so add no exposure."
        )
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
    leaving = np.fmin(study_checks.exits_with_deaths(records, leaving, death), death)
    records.complain(entry < birth, "entry_date is before date_of_birth")
    records.complain(leaving < entry, "the exit or death is before entry_date")
    entry = entry if start is None else np.maximum(entry, start)
    leaving = leaving if end is None else np.fmin(leaving, end)
    died = (death == leaving) & (leaving >= entry)
    first, last = years_between(birth, entry), years_between(birth, leaving + _DAY)
    records.complain(last > OLDEST_MEMBER, f"the life is observed beyond age {OLDEST_MEMBER}")
    return first, last, calendar_time(entry) - first, died
