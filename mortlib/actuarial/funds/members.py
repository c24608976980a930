"""From a members' file to a checked table."""

from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.actuarial.engine.schedules import MOST_PAYMENTS_A_YEAR
from mortlib.actuarial.funds import screening
from mortlib.data.conversions import SEXES
from mortlib.data.records.dates import years_between
from mortlib.data.records.table import Records

_INCREASES = tuple(
    name + part
    for name in ("escalation", "revaluation")
    for part in ("", "_inflation", "_floor", "_cap")
)
#: Other files use these names too, for things that mortlib cannot read as it would its own.
_UNSURE = ("retirement_date", "spouse_amount", "died")
COLUMNS = (
    *("id", "status", "age", "date_of_birth", "sex", "death_date"),
    *("amount", "frequency", "deferral", "retirement_age", "term", "guarantee"),
    *_INCREASES,
    *("spouse_age", "spouse_date_of_birth", "spouse_sex", "spouse_fraction"),
    *("proportion_married", "spouse_before_retirement", "sum_assured", "cover_term"),
    *_UNSURE,
)
OLDEST_MEMBER = 120
MOST_MONEY = 1e18
_YOUNGEST_SPOUSE = 16
_INFLATION = ("inflation", "cpi", "cpih", "rpi", "hicp")
_NO_INCREASE = ("nil", "none", "level")
_FREQUENCIES = {
    "yearly": 1,
    "annual": 1,
    "annually": 1,
    "quarterly": 4,
    "monthly": 12,
    "weekly": 52,
}
_OTHER_SEX = np.array([SEXES.index(sex) for sex in ("male", "female", "total")])


def read_members(records: Records, valuation_date: np.datetime64 | None) -> pd.DataFrame:
    """The living members, with every column in numbers and its default where a cell is empty."""
    if valuation_date is None and "retirement_date" in records:
        records.leave_column("retirement_date", "it needs valuation_date=")
    # Under these names a column of Y and N, say, is some other thing.
    wordy = [
        name
        for name in ("guarantee", "revaluation", "proportion_married")
        if name in records
        and not (column := records.columns[name]).numeric
        and not column.texts[1].str.contains(r"\d|#").any()
    ]
    table = records.settle(lambda: _columns(records, valuation_date), [*_UNSURE, *wordy])
    kept = records.close()
    if not kept.all():
        table = {name: values[kept] for name, values in table.items()}
    table["status"] = table["status"].remove_unused_categories()
    if not (table["amount"].any() or table["sum_assured"].any()):
        cause = "every amount and sum_assured is 0" if kept.any() else "every member has died"
        raise DataError(f"{records.origin} owes nothing: {cause}.")
    return pd.DataFrame(table, index=records.index, copy=False)


def _columns(records: Records, date: np.datetime64 | None) -> dict[str, Any]:
    records.need("age", "date_of_birth")
    records.need("sex")
    records.need("amount", "sum_assured")
    given, numbers, complain = records.given, records.numbers, records.complain

    age = _ages(records, "age", "date_of_birth", date)
    complain(~given("age") & ~given("date_of_birth"), "the age is missing")
    if (age == 0).any() and (age > 40).mean() > 0.5:
        records.doubt("Members aged 0 are valued as babies: {}. Is their age unknown?", age == 0)
    sex = records.sexes("sex")
    complain(~given("sex"), "sex is missing")
    amount, sum_assured = numbers("amount", 0, MOST_MONEY), numbers("sum_assured", 0, MOST_MONEY)
    no_cover = ~given("sum_assured") | ((sum_assured == 0) & ("amount" in records))
    complain(~given("amount") & no_cover, "there is neither an amount nor a sum_assured")
    amount, sum_assured = _or(amount, 0), _or(sum_assured, 0)

    frequency = numbers(
        "frequency", 1, MOST_PAYMENTS_A_YEAR, " payments a year", words=_FREQUENCIES
    )
    complain(frequency % 1 > 0, "frequency is not a whole number of payments a year")
    if "amount" in records and (unit := records.columns["amount"].unit).periodic:
        records.doubt(
            f"Amounts are multiplied by {unit.scale:g} to give a year's pension, which is paid "
            "once a year where no frequency is given: {}. Add a column 'frequency'.",
            np.isnan(frequency),
        )
    terms = {name: numbers(name, 0, np.inf) for name in ("term", "cover_term")}
    for name, owed in (("term", amount > 0), ("cover_term", sum_assured > 0)):
        owed |= (sum_assured > 0) & ~given("cover_term")
        complain(owed & (terms[name] == 0), f"{name} is 0; leave it empty for the whole of life")
    term = _or(terms["term"], np.inf)
    deferral = _deferrals(records, age, date)
    status = screening.statuses(records, amount > 0, deferral > 0)
    records.doubt(
        "Deferred or active members without a retirement_age are valued as if their pensions had "
        "started: {}.",
        status.isin(["deferred", "active"]) & (amount > 0) & np.isnan(deferral),
    )
    spouses = _spouses(records, sex, amount, date)

    screening.screen_totals(records, [amount, sum_assured], sex == SEXES.index("total"))
    screening.screen_statuses(records, status, date, spouses["spouse_fraction"] > 0)
    records.doubt(
        "Rows that share an id are each valued in full: {}. That is right for the parts of one "
        "member's pension, but remove any row that is a repeat.",
        screening.repeated_ids(records),
    )
    escalation = _increases(records, "escalation")
    table = {
        "age": age,
        "sex": pd.Categorical.from_codes(sex, SEXES),
        "amount": amount,
        "frequency": _or(frequency, 1),
        "escalation": escalation["escalation"],
        "deferral": _or(deferral, 0),
        "term": term,
        **{name: spouses[name] for name in ("spouse_age", "spouse_sex", "spouse_fraction")},
        "sum_assured": sum_assured,
        "cover_term": _or(terms["cover_term"], term),
        "guarantee": _or(numbers("guarantee", 0, 50, " years"), 0),
        **spouses,
        **escalation,
        **_increases(records, "revaluation"),
        "status": status,
    }
    if "id" in records:
        table["id"] = records.columns["id"].cells.to_numpy(copy=True)
    return table


def _deferrals(records: Records, age: FloatArray, date: np.datetime64 | None) -> FloatArray:
    """Years until the first payment; NaN where the file does not say."""
    deferral = records.numbers("deferral", 0, OLDEST_MEMBER, " years")
    started = screening.in_payment(records)
    ways = {"retirement_age": records.numbers("retirement_age", 0, OLDEST_MEMBER) - age}
    if date is not None and "retirement_date" in records:
        ways["retirement_date"] = years_between(
            np.full(len(age), date), records.dates("retirement_date")
        )
        records.complain(
            ways["retirement_date"] + age > OLDEST_MEMBER, "retirement_date is too late"
        )
    for name, years in ways.items():
        if name == "retirement_age" and name in records and not records.columns[name].guessed:
            records.complain(np.abs(deferral - years.clip(0)) > 1, f"deferral and {name} disagree")
        else:
            # A normal retirement age does not bind one who has retired early.
            years = np.where(started, np.nan, years)
            records.doubt(
                f"The {name} is not used where another column gives a different start: {{}}.",
                np.abs(deferral - years.clip(0)) > 1,
            )
        deferral = _or(deferral, years.clip(0))
    records.doubt(
        "Pensions that the status shows to be in payment are valued as deferred: {}. Empty their "
        "retirement_age or deferral if they have started.",
        started & (deferral > 0),
    )
    return deferral


def _spouses(
    records: Records, sex: IntArray, amount: FloatArray, date: np.datetime64 | None
) -> dict[str, Any]:
    given, complain = records.given, records.complain
    age = _ages(records, "spouse_age", "spouse_date_of_birth", date)
    own_sex, fraction = records.sexes("spouse_sex"), records.numbers("spouse_fraction", 0, 1)
    if "spouse_amount" in records:
        implied = _fractions(records, amount)
        records.doubt(
            "The spouse_amount is not used where it disagrees with the spouse_fraction: {}.",
            np.abs(fraction - implied) > 0.01,
        )
        fraction = _or(fraction, implied)
    has_age = given("spouse_age") | given("spouse_date_of_birth")
    complain((fraction > 0) & ~has_age, "there is a spouse_fraction but no spouse's age")
    complain(
        has_age & ~given("spouse_fraction") & ~given("spouse_amount"),
        "a spouse has no spouse_fraction (0 for none)",
    )
    married = (fraction > 0) & (amount > 0)
    records.doubt(
        f"Spouses under {_YOUNGEST_SPOUSE} are valued for their whole lives: {{}}. For a member "
        "without a spouse, give a spouse_fraction of 0.",
        married & (age < _YOUNGEST_SPOUSE),
    )
    proportion = records.numbers("proportion_married", 0, 1, " (0.8 for 80%)")
    records.doubt(
        "No spouse is valued where there is a proportion_married but no spouse's age and "
        "spouse_fraction: {}. Give both; the age may be an assumed one.",
        (proportion > 0) & (proportion < 1) & np.isnan(fraction) & (amount > 0),
    )
    own_sex = np.where(own_sex < 0, _OTHER_SEX[sex], own_sex)
    return {
        "spouse_age": np.where(married, age, np.nan),
        "spouse_sex": pd.Categorical.from_codes(np.where(married, own_sex, -1), SEXES),
        "spouse_fraction": np.where(married, fraction, np.nan),
        "proportion_married": np.where(married, _or(proportion, 1), 1),
        "spouse_before_retirement": married & records.flags("spouse_before_retirement", False),
    }


def _fractions(records: Records, amount: FloatArray) -> FloatArray:
    """A column for the spouse's pension holds money, or else a share of the member's."""
    column = records.columns["spouse_amount"]
    signs = not column.numeric and column.texts[1].str.endswith("%").any()
    if signs or column.unit.percent:
        return records.numbers("spouse_amount", 0, 1)
    money = records.numbers("spouse_amount", 0, MOST_MONEY)
    implied = np.divide(money, amount, out=0 * money, where=amount > 0)
    if (implied > 0).any() and np.median(implied[implied > 0]) < 0.1:
        if not (money > 1).any():
            return money
        records.complain(
            implied > 0,
            "spouse_amount is under a tenth of most amounts: write a share as 0.5 or 50%, and "
            "money in the unit of the amount",
        )
    records.complain(implied > 1 + 1e-9, "spouse_amount is above the member's amount")
    return implied.clip(max=1)


def _increases(records: Records, name: str) -> dict[str, FloatArray]:
    """A year's rise is a fixed rate plus a share of inflation, held between a floor and a cap."""
    words = dict.fromkeys(_INFLATION + _NO_INCREASE, 0.0)
    rate, floor, cap = (
        records.numbers(name + end, -0.2, 0.2, " (0.02 for 2%)", words=None if end else words)
        for end in ("", "_floor", "_cap")
    )
    share = records.numbers(f"{name}_inflation", 0, 1, " (1 for all of inflation)")
    records.complain(floor > cap, f"{name}_floor is above {name}_cap")
    # Limits on nothing else can only be limits on inflation.
    limited: BoolArray = np.isnan(rate) & ~(np.isnan(floor) & np.isnan(cap))
    return {
        name: _or(rate, 0),
        f"{name}_inflation": _or(share, (records.among(name, _INFLATION) | limited).astype(float)),
        f"{name}_floor": floor,
        f"{name}_cap": cap,
    }


def _ages(records: Records, name: str, birth: str, date: np.datetime64 | None) -> FloatArray:
    ages = records.numbers(name, 0, OLDEST_MEMBER)
    if birth not in records or (
        date is None and not (records.given(birth) > records.given(name)).any()
    ):
        return ages
    if date is None:
        raise DataError(
            f"{records.origin} has dates of birth, so say on which day it is valued, as in "
            'valuation_date="2024-12-31".'
        )
    exact = years_between(records.dates(birth), date)
    records.complain(exact < 0, f"{birth} is after the valuation date")
    records.complain(exact > OLDEST_MEMBER, f"{birth} is over {OLDEST_MEMBER} years ago")
    records.complain(np.abs(exact - ages) > 1, f"{name} and {birth} disagree")
    return _or(exact, ages)


def _or(values: FloatArray, default: float | FloatArray) -> FloatArray:
    return np.where(np.isnan(values), default, values)
