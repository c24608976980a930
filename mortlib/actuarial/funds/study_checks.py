"""Signs that an experience's deaths and exposures do not belong together."""

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from mortlib._core.types import BoolArray, FloatArray
from mortlib.actuarial.funds.observed import CELL, Lives
from mortlib.actuarial.funds.screening import TOTAL, repeated_ids
from mortlib.data.conversions import SEXES
from mortlib.data.records.table import Records

# A check speaks only of what chance would give more rarely than this.
_CHANCE = 1e-4
# Mortality rises by about a tenth with each year of age.
_AGEING = 0.1
_DAY = np.timedelta64(1, "D")


def check_amounts(records: Records, amount: FloatArray, died: BoolArray) -> None:
    """Administrators often set a pension to 0 at death, which hides the death by amounts."""
    nothing = amount == 0
    usual = ((nothing & ~died).sum() + 1) / ((~died).sum() + 2)
    if not (count := (nothing & died).sum()) or bdtrc(count - 1, died.sum(), usual) > _CHANCE:
        return
    header = records.columns["amount"].header
    remedy = f"give the pension at death, or ignore=[{header!r}] to work by lives alone"
    if count > died.sum() / 2:
        records.complain(nothing & died, f"a member who died has an amount of 0: {remedy}")
    else:
        records.doubt(
            "Members who died have an amount of 0 far more often than the living, so mortality by "
            f"amounts is too low: {{}}. Either {_literal(remedy)}.",
            nothing & died,
        )


def exits_with_deaths(records: Records, leaving: np.ndarray, death: np.ndarray) -> np.ndarray:
    """The exits, moved to the death where a file closes each record on the day before it."""
    deaths, gap = (~np.isnat(death)).sum(), (death - leaving) / _DAY
    if (gap == 1).sum() > 0.1 * deaths:
        leaving, gap = np.where(gap == 1, death, leaving), np.where(gap == 1, 0, gap)
    if (gap > 0).sum() > deaths / 2 or ((gap > 0) & (gap <= 92)).sum() > 0.05 * deaths:
        records.doubt(
            "Deaths after the exit_date are not counted, which makes mortality too low if the "
            "exit was the death: {}. Empty the exit_date of those who died as members.",
            gap > 0,
        )
    return leaving


def check_span(records: Records, lives: Lives, in_dates: bool) -> None:
    """Look for time before the first death, or after the last, in which none was recorded."""
    times = (lives.born + lives.leaving)[lives.died]
    if not len(times) or np.isnan(times).any():
        return

    def hazard(first: float, last: float) -> float:
        ages = (np.clip(time - lives.born, lives.entry, lives.leaving) for time in (first, last))
        start, end = np.exp(_AGEING * np.array(list(ages)))
        return float((end - start)[lives.leaving > lives.entry].sum())

    first, last, inside = times.min(), times.max(), hazard(times.min(), times.max())
    ends = (("before", "start", first, -np.inf, first), ("after", "end", last, last, np.inf))
    for side, option, time, *outside in ends:
        share = (empty := hazard(*outside)) / max(empty + inside, 1e-300)
        if share > 0.02 and (1 - share) ** (len(times) - 1) < _CHANCE:
            year = np.datetime64(int(time - 1e-6) - 1970, "Y")
            days = ((year + 1).astype("datetime64[D]") - year) / _DAY
            day = year + round((time - int(time - 1e-6)) * days - 1) * _DAY
            remedy = f'give {option}="{day}"' if in_dates else "cut the records to that time"
            records.doubt(
                f"No death is recorded {side} {day}, though that time holds about {share:.0%} of "
                "the deaths to be expected, so mortality is too low by as much. If the records of "
                f"deaths {option} there, {remedy}."
            )


def check_overlaps(records: Records, lives: Lives) -> None:
    """One life may have several spells, but not two at once."""
    if not (rows := np.flatnonzero(repeated_ids(records))).size:
        return
    ids = pd.factorize(records.columns["id"].cells.iloc[rows])[0]
    order = np.lexsort((lives.entry[rows], ids))
    rows, ids = rows[order], ids[order]
    overlap = np.zeros(len(lives.entry), dtype=bool)
    # A day's overlap is only the day on which one spell ends and the next begins.
    shared = lives.leaving[rows[:-1]] - lives.entry[rows[1:]] > 1.5 / 365
    overlap[rows[1:]] = (ids[1:] == ids[:-1]) & shared
    records.doubt(
        "Rows repeat an id for the same time, so that life counts more than once and intervals "
        "are too narrow: {}. Merge each life's rows, adding up its amounts.",
        overlap,
    )


def leave_out_totals(records: Records, rows: pd.DataFrame, labels: pd.DataFrame) -> None:
    """Rows for "Total", in the column of sexes or in any other, repeat the rows beside them."""
    marks = {"sex": (rows["sex"] == SEXES.index("total")).to_numpy()}
    for name, cells in labels.select_dtypes("category").items():
        words = [
            word for word in cells.cat.categories if TOTAL.fullmatch(word) or word.lower() == "all"
        ]
        marks[str(name)] = cells.isin(words).to_numpy()
    left = np.ones(len(rows), dtype=bool)
    for name, marked in marks.items():
        if not (marked & left).any() or marked[left].all():
            continue
        cell = [rows[level] for level in CELL if level in rows and level != name]
        total, parts = (
            (rows["exposure"] * (own & left)).groupby(cell).sum() for own in (marked, ~marked)
        )
        if (parts[total > 0] > 0).all() and (total >= 0.99 * parts)[total > 0].all():
            records.leave_out(
                marked & left,
                f"Rows for the total of {_literal(repr(name))} are left out, since the rows "
                "beside them would count twice: {}. Remove either kind.",
            )
            left &= ~marked
        elif (parts[total > 0] > 0).any():
            records.doubt(
                f"Rows for the total of {_literal(repr(name))} are added to the others: {{}}. "
                "Remove them if they repeat those.",
                marked,
            )


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
