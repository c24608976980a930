"""Select rates: the lighter mortality of lives that were underwritten a few years ago."""

from dataclasses import replace

import numpy as np

from mortlib._core.checks import check_whole
from mortlib._core.errors import MortlibError
from mortlib.actuarial.engine.improved import Generational
from mortlib.actuarial.engine.lifelines import Lifeline
from mortlib.data import MortalityData
from mortlib.data.axes import spans


def selected(line: Lifeline, duration: int | None) -> Lifeline:
    """The life, ``duration`` years after its selection. Select rates improve as ultimate ones."""
    if duration is None:
        return line
    duration, source = check_whole("duration", duration, 0), line.mortality
    table = source.table if isinstance(source, Generational) else source
    if not isinstance(table, MortalityData) or table.select_q is None:
        raise MortlibError(
            f"duration counts the years since selection, and {source.label} has no select rates. "
            "Leave it out. To limit how long a contract lasts, give term."
        )
    if not (left := min(table.select_q.shape[1] - duration, len(line.ages))) > 0:
        return line
    age, offered = int(line.ages[0]), table.select_q.iloc[:, duration].dropna().index
    if age - duration not in offered:
        raise MortlibError(
            f"A life aged {age} at duration {duration} was selected at {age - duration}, and "
            f"{table.label} has such rates for selection at ages {spans(offered)} only."
        )
    select = table.select_q.loc[age - duration].to_numpy()[duration : duration + left]
    ultimate = Lifeline.of(table, age, int(table.years[-1]), "period", left).median_path[1][0]
    multiples = np.ones(len(line.ages))
    # Where the select rates stop early, at the oldest ages, the ultimate ones take over.
    np.divide(select, ultimate, out=multiples[:left], where=~np.isnan(select) & (ultimate > 0))
    return replace(line, multiples=multiples)
