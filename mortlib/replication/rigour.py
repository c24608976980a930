"""How often a wrong published value would have earned each verdict."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

import pandas as pd

from mortlib.replication.verdicts import UNEXPLAINED, VERDICTS, Key, Published

WRONG_VALUES = ("10% off", "next cell")


def rigour(
    published: Mapping[Key, Published], verdict_of: Callable[[Key, Published], str]
) -> pd.DataFrame:
    """By a figure's verdict: the wrong values tried in its place, and those judged as well."""
    trials = []
    for key, figure in published.items():
        earned = verdict_of(key, figure)
        for kind, wrong in _wrong_values(key, published) if earned != UNEXPLAINED else ():
            if wrong.value != figure.value:
                passed = VERDICTS.index(verdict_of(key, wrong)) <= VERDICTS.index(earned)
                trials.append((earned, kind, passed))
    names = ["verdict", "wrong value"]
    counts = pd.DataFrame(trials, columns=[*names, "passed"]).groupby(names).passed
    every = pd.MultiIndex.from_product([VERDICTS[:-1], WRONG_VALUES], names=names)
    return counts.agg(tried="size", passed="sum").reindex(every, fill_value=0).astype(float)


def _wrong_values(key: Key, published: Mapping[Key, Published]) -> Iterator[tuple[str, Published]]:
    """A tenth less and more, to the same digits; and the cell below, or above in the last row."""
    figure = published[key]
    printed = Decimal(figure.printed)
    for factor in ("0.9", "1.1"):
        moved = (printed * Decimal(factor)).quantize(printed)
        yield WRONG_VALUES[0], replace(figure, printed=str(moved))
    column = [other for other in published if other[::2] == key[::2]]
    place = column.index(key)
    yield WRONG_VALUES[1], published[column[place + 1 if place + 1 < len(column) else place - 1]]
