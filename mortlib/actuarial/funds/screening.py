"""Rows of a members' file that are not living members: the dead, totals and repeats."""

import re

import numpy as np
import pandas as pd

from mortlib._core.types import BoolArray, FloatArray
from mortlib.data.records.table import Records

DEAD = re.compile(
    r"(?:(?:member|pensioner|deferred|active) )?\(?(?:deceased|dead|died|death)\)?"
    r"(?: (?:member|pensioner|deferred|active|in service|in retirement|in deferment))?"
)
TOTAL = re.compile(
    r"(?:grand |sub ?-?)?total[se]?(?: (?:pension|deferred|active|member|male|female|spouse)\w*)?:?"
    r"|summe|(?:ins)?gesamt|totaal|totalt",
    re.I,
)
_SAME_STATUS = {
    "pensioner": r"pensioners|retired|retirees?|in payment|pension in payment",
    "deferred": r"deferreds|deferred (?:member|pensioner)|preserved|(?:terminated )?vested",
    "spouse": r"spouses|widow(?:er|\(er\))?s?|depend[ae]nts?|survivors?",
}
_IN_PAYMENT = re.compile(r"pensioner|spouse|ill health(?: pensioner| retirement)?|child|annuitant")
_LIVING = re.compile(
    r"pension|retire|payment|defer|\bactive|spouse|widow|depend[ae]nt|child|orphan|health|disab"
    r"|insured|assured|annuit|alive|living|in force|beneficiar|employee|executive|staff"
)
_GONE = re.compile(r"decease|dead|died|death|transfer|refund|commut|lapse|surrender|cease|suspend")
_MOST_SEARCHED = 500


def statuses(records: Records, pension: BoolArray, deferred: BoolArray) -> pd.Categorical:
    """The file's own words, or else what the benefits show."""
    usual = ["insured", "pensioner", "deferred"]
    codes, words = pension * (1 + deferred), usual
    if "status" in records:
        own = records.columns["status"].words()
        codes = np.where(own.codes < 0, codes, own.codes.astype(int) + len(usual))
        words = usual + [
            next((same for same, form in _SAME_STATUS.items() if re.fullmatch(form, word)), word)
            for word in own.categories
        ]
    categories, position = np.unique(words, return_inverse=True)
    return pd.Categorical.from_codes(position[codes], pd.Index(categories.tolist()))


def in_payment(records: Records) -> BoolArray:
    """Where the file's status says that the pension has started."""
    nobody = np.zeros(len(records.rows), dtype=bool)
    return _where(statuses(records, nobody, nobody), _IN_PAYMENT)


def screen_statuses(
    records: Records, status: pd.Categorical, date: np.datetime64 | None, married: BoolArray
) -> None:
    """Leave out those who died by ``date``, and name those who may have left."""
    death, said = records.dates("death_date"), records.flags("died", empty=False)
    later = death > (np.datetime64("today") if date is None else date)
    dead = (_where(status, DEAD) | said | ~np.isnat(death)) & ~later
    spouses = " Their spouses are left out too: give each a row of their own."
    records.leave_out(
        dead,
        "Members who have died are not valued: {}." + spouses * bool((dead & married).any()),
    )
    unclear = [
        word
        for word in status.categories
        if not DEAD.fullmatch(word) and (_GONE.search(word) or not _LIVING.search(word))
    ]
    records.doubt(
        "Members whose status mortlib does not know are valued as living: {}. Remove any to whom "
        "nothing is owed, and let the status of the others include pensioner, deferred, active or "
        "spouse.",
        status.isin(unclear),
    )


def screen_totals(records: Records, money: list[FloatArray], unisex: BoolArray) -> None:
    """Refuse rows that are labelled as totals, and name those that only look like one."""
    labelled, like = np.zeros((2, len(records.rows)), dtype=bool)
    labels = [
        c for name, c in records.others.items() if not name or records.names.only_identifies(name)
    ]
    labels += [records.columns[name].cells for name in ("id", "status", "age") if name in records]
    for amounts in filter(np.any, money):
        # A total is among the largest rows, which spares reading a million names.
        largest = np.argpartition(-amounts, min(_MOST_SEARCHED, len(amounts) - 1))[:_MOST_SEARCHED]
        for cells in labels:
            found = [bool(TOTAL.fullmatch(str(cell).strip())) for cell in cells.iloc[largest]]
            labelled[largest[found]] = True
        top = amounts.argmax()
        is_sum = abs(2 * amounts[top] - amounts.sum()) <= 1e-4 * amounts[top]
        apart = unisex[top] and not unisex.all()
        labelled[top] |= is_sum and apart and len(amounts) > 2
        at_an_end = top in (0, len(amounts) - 1) and np.count_nonzero(amounts) > 3
        like[top] |= is_sum and (at_an_end or len(amounts) > 9)
        like[top] |= apart and records.among("sex", ["total", "all"])[top] and unisex.mean() < 0.1
    records.complain(labelled, "this is a row of totals")
    records.doubt("What looks like a total of the other rows is valued as a member: {}.", like)


def repeated_ids(records: Records) -> BoolArray:
    """The rows whose id another row has too."""
    if "id" not in records or not (cells := records.columns["id"].cells).duplicated().any():
        return np.zeros(len(records.rows), dtype=bool)
    return cells.duplicated(keep=False).to_numpy() & records.given("id")


def _where(status: pd.Categorical, form: re.Pattern[str]) -> BoolArray:
    return np.array([bool(form.fullmatch(word)) for word in status.categories])[status.codes]
