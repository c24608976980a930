"""From a members' file to a checked table."""

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray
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
    "guarantee",
    "revaluation",
    "escalation_inflation",
    "revaluation_inflation",
    "escalation_floor",
    "escalation_cap",
    "revaluation_floor",
    "revaluation_cap",
    "proportion_married",
    "spouse_before_retirement",
    "status",
    "id",
)
OLDEST_MEMBER = 120
MOST_MONEY = 1e18
_INFLATION = ("inflation", "cpi", "cpih", "rpi", "hicp")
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
    increases = _increases(records, "escalation") | _increases(records, "revaluation")
    guarantee = numbers("guarantee", 0, 50, " years")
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
    proportion = numbers("proportion_married", 0, 1, " (0.8 for 80%)")
    early = records.flags("spouse_before_retirement", empty=False)
    records.close()

    married = (fraction > 0) & (amount > 0)
    deferral = _or(_or(deferral, to_retirement), 0)
    spouse_sex = np.where(spouse_sex < 0, _OTHER_SEX[sex], spouse_sex)
    table = {
        "age": age,
        "sex": pd.Categorical.from_codes(sex, SEXES),
        "amount": _or(amount, 0),
        "frequency": _or(frequency, 1),
        "escalation": increases.pop("escalation"),
        "deferral": deferral,
        "term": term,
        "spouse_age": np.where(married, spouse_age, np.nan),
        "spouse_sex": pd.Categorical.from_codes(np.where(married, spouse_sex, -1), SEXES),
        "spouse_fraction": np.where(married, fraction, np.nan),
        "sum_assured": _or(sum_assured, 0),
        "cover_term": _or(terms["cover_term"], term),
        "guarantee": _or(guarantee, 0),
        **increases,
        "proportion_married": _or(proportion, 1),
        "spouse_before_retirement": married & early,
        "status": _statuses(records, amount > 0, deferral > 0),
    }
    if "id" in records:
        table["id"] = records.labels("id")
    if not (table["amount"].any() or table["sum_assured"].any()):
        raise DataError(f"{records.origin} owes nothing: every amount and sum_assured is 0.")
    return pd.DataFrame(table, index=records.index, copy=False)


def _increases(records: Records, name: str) -> dict[str, FloatArray]:
    """A year's rise is a fixed rate plus a share of inflation, held between a floor and a cap."""
    linked = records.take_words(name, _INFLATION)
    rate, floor, cap = (
        records.numbers(name + end, -0.2, 0.2, " (0.02 for 2%)") for end in ("", "_floor", "_cap")
    )
    share = records.numbers(f"{name}_inflation", 0, 1, " (1 for all of inflation)")
    records.complain(floor > cap, f"{name}_floor is above {name}_cap")
    # Limits on nothing else can only be limits on inflation.
    linked |= np.isnan(rate) & ~(np.isnan(floor) & np.isnan(cap))
    return {
        name: _or(rate, 0),
        f"{name}_inflation": _or(share, 1.0 * linked),
        f"{name}_floor": floor,
        f"{name}_cap": cap,
    }


def _statuses(records: Records, pension: BoolArray, deferred: BoolArray) -> pd.Categorical:
    """The file's own words, or else what the benefits show."""
    own = records.words("status")
    usual = ["insured", "pensioner", "deferred"]
    own = own.set_categories(sorted({*own.categories, *usual}))
    shown = own.categories.get_indexer(pd.Index(usual))[pension * (1 + deferred)]
    codes = np.where(own.codes < 0, shown, own.codes)
    return pd.Categorical.from_codes(codes, own.categories).remove_unused_categories()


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
