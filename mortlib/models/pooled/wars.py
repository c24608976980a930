"""Which shocks count as war."""

import numpy as np

from mortlib._core.types import BoolArray, IntArray

_FIRST, _SECOND = (1914, 1918), (1939, 1945)
#: Years of war or occupation. A population that is not listed is at war in both world wars.
WARS: dict[str, tuple[tuple[int, int], ...]] = {
    "CHE": (),
    "SWE": (),
    "ISL": (),
    "DNK": ((1848, 1850), (1864, 1864), (1940, 1945)),
    "ESP": ((1936, 1939),),
    "FIN": ((1918, 1918), _SECOND),
    "FRATNP": ((1870, 1871), _FIRST, _SECOND),
    "GBR_NIR": (_SECOND, (1969, 1976)),
    "HUN": (_FIRST, _SECOND, (1956, 1956)),
    "NLD": ((1940, 1945),),
    "NOR": ((1940, 1945),),
}


def at_war(name: str, years: IntArray) -> BoolArray:
    """Whether the population of this name was at war in each of ``years``."""
    spans = WARS.get(name.upper(), (_FIRST, _SECOND))
    return np.isin(years, [year for first, last in spans for year in range(first, last + 1)])
