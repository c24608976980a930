"""From a members' file to a checked table."""

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.schedules import MOST_PAYMENTS_A_YEAR
from mortlib.data.conversions import SEXES
from mortlib.data.records.dates import years_between
from mortlib.data.records.table import Records

COLUMNS = (
    "age",
    "date_of_birth",
    "sex",
    "amount",
    "frequency",
    "escalation",
    "deferral",
    "retirement_age",
    "term",
    "spouse_age",
    "spouse_date_of_birth",
    "spouse_sex",
    "spouse_fraction",
    "sum_assured",
    "cover_term",
)
OLDEST_MEMBER = 120
MOST_MONEY = 1e18
_OTHER_SEX = np.array([SEXES.index(sex) for sex in ("male", "female", "total")])


def read_members(records: Records, valuation_date: np.datetime64 | None) -> pd.DataFrame:
    """Every column in numbers, with its default where a cell is empty."""
    records.need("age", "date_of_birth")
    records.need("sex")
    records.need("amount", "sum_assured")
    given, numbers, complain = records.given, records.numbers, records.complain

    age = _ages(records, "age", "date_of_birth", valuation_date)
    complain(~given("age") & ~given("date_of_birth"), "the age is missing")
    sex = records.sexes("sex")
    complain(~given("sex"), "sex is missing")
    amount, sum_assured = numbers("amount", 0, MOST_MONEY), numbers("sum_assured", 0, MOST_MONEY)
    no_cover = ~given("sum_assured") | ((sum_assured == 0) & ("amount" in records))
    complain(~given("amount") & no_cover, "there is neither an amount nor a sum_assured")

    frequency = numbers("frequency", 1, MOST_PAYMENTS_A_YEAR, " payments a year")
    complain(frequency % 1 > 0, "frequency is not a whole number of payments a year")
    escalation = numbers("escalation", -0.2, 0.2, " (0.02 for 2%)")
    deferral = numbers("deferral", 0, OLDEST_MEMBER, " years")
    to_retirement = (numbers("retirement_age", 0, OLDEST_MEMBER) - age).clip(0)
    complain(np.abs(deferral - to_retirement) > 1, "deferral and retirement_age disagree")
    terms = {name: numbers(name, 0, np.inf) for name in ("term", "cover_term")}
    for name, owed in (("term", amount > 0), ("cover_term", sum_assured > 0)):
        owed |= (sum_assured > 0) & ~given("cover_term")
        complain(owed & (terms[name] == 0), f"{name} is 0; leave it empty for the whole of life")
    term = _or(terms["term"], np.inf)

    spouse_age = _ages(records, "spouse_age", "spouse_date_of_birth", valuation_date)
    spouse_sex, fraction = records.sexes("spouse_sex"), numbers("spouse_fraction", 0, 1)
    has_age = given("spouse_age") | given("spouse_date_of_birth")
    complain((fraction > 0) & ~has_age, "there is a spouse_fraction but no spouse's age")
    complain(has_age & ~given("spouse_fraction"), "a spouse has no spouse_fraction (0 for none)")
    records.close()

    married = (fraction > 0) & (amount > 0)
    spouse_sex = np.where(spouse_sex < 0, _OTHER_SEX[sex], spouse_sex)
    table = {
        "age": age,
        "sex": pd.Categorical.from_codes(sex, SEXES),
        "amount": _or(amount, 0),
        "frequency": _or(frequency, 1),
        "escalation": _or(escalation, 0),
        "deferral": _or(_or(deferral, to_retirement), 0),
        "term": term,
        "spouse_age": np.where(married, spouse_age, np.nan),
        "spouse_sex": pd.Categorical.from_codes(np.where(married, spouse_sex, -1), SEXES),
        "spouse_fraction": np.where(married, fraction, np.nan),
        "sum_assured": _or(sum_assured, 0),
        "cover_term": _or(terms["cover_term"], term),
    }
    if not (table["amount"].any() or table["sum_assured"].any()):
        raise DataError(f"{records.origin} owes nothing: every amount and sum_assured is 0.")
    return pd.DataFrame(table, index=records.index, copy=False)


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
