"""Death rates averaged over countries, age groups and sexes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from itertools import pairwise
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice, check_count
from mortlib._core.errors import DataError, MortlibError
from mortlib.data import MortalityData, load
from mortlib.data.axes import Span, spans
from mortlib.data.smoothed import warn_of_moving_average
from mortlib.forecast import Forecast
from mortlib.models.index.checks import warn_of_implausible
from mortlib.models.index.projected import Weights, check_groups


@dataclass(frozen=True)
class Splice:
    """One population from two sources: ``earlier`` before the year ``at``, then ``later``.

    With ``rescale``, the earlier part is scaled to agree with the later in their shared year that
    is nearest to ``at``.

    >>> import mortlib as ml
    >>> ml.mortality_index(ml.Splice("us-ssa", "us-hmd", at=2008)).sources.years.tolist()
    ['1900-2007', '2008-2022']
    """

    earlier: Any
    later: Any
    _: KW_ONLY
    at: int
    rescale: bool = False

    def __post_init__(self) -> None:
        check_count("The year of a splice", self.at)


#: The weights of Vita Capital, the Swiss Re bond of 2003 (Ahmadi 2013, section 5.2).
VITA_AGES = {
    (20, 24): 0.01,
    (25, 29): 0.05,
    (30, 34): 0.125,
    (35, 39): 0.2,
    (40, 44): 0.2,
    (45, 49): 0.16,
    (50, 54): 0.12,
    (55, 59): 0.07,
    (60, 64): 0.03,
    (65, 69): 0.02,
    (70, 74): 0.01,
    (75, 79): 0.005,
}
VITA_SEXES = {"male": 0.65, "female": 0.35}
#: HMD's United States start in 1933 and its United Kingdom in 1922, hence the two splices.
VITA_COUNTRIES = {
    Splice("us-ssa", "USA", at=1933): 0.7,
    Splice("GBRTENW", "GBR_NP", at=1922): 0.15,
    "FRATNP": 0.075,
    "CHE": 0.05,
    "ITA": 0.025,
}

Loader = Callable[[Any, str], MortalityData]


@dataclass(frozen=True, eq=False, repr=False)
class MortalityIndex:
    """What :func:`mortality_index` returns.

    ``rates`` is the index by year, with NaN in a year that the data lack. ``sources`` has a row for
    each source used, with its weight and years, and ``notes`` describes each splice.
    """

    rates: pd.Series
    sources: pd.DataFrame
    notes: tuple[str, ...] = ()
    _weights: Weights | None = None

    def paths(self, forecasts: Forecast | Mapping[Any, Forecast]) -> pd.DataFrame:
        """The index on each path of any forecast by age, as :meth:`CatastropheBond.risk` takes it.

        Give a forecast of every country and sex in the index, simulated together. Within an age
        group the ages keep the weights of the last observed year.

        >>> import mortlib as ml
        >>> fit = ml.Pooled().fit(ml.load_many("denmark", ages=(20, 79)))
        >>> ml.mortality_index("denmark").paths(fit.simulate(4, 500, seed=1)).shape
        (500, 4)
        """
        if self._weights is None:
            raise MortlibError("This index does not know its weights. Use ml.mortality_index.")
        paths, label = self._weights.paths(forecasts)
        warn_of_implausible(paths, self.rates, label)
        return paths

    def __repr__(self) -> str:
        years, names = self.rates.index, ", ".join(self.sources.population)
        return "\n".join([f"<MortalityIndex {years[0]}-{years[-1]}: {names}>", *self.notes])


@dataclass(frozen=True)
class _Piece:
    """One source's own index, in the years in which it is used."""

    name: str
    credit: str
    rates: pd.Series
    code: str


def mortality_index(
    populations: Any = None,
    *,
    ages: Mapping[tuple[int, int], float] | None = None,
    sexes: Mapping[str, float] | None = None,
    years: Span | None = None,
    quantity: str = "rate",
    hmd: str | Path | None = None,
    loader: Loader | None = None,
) -> MortalityIndex:
    r"""The index :math:`I_t = \sum_j C_j \sum_i A_i \sum_g G_g \, m_{j,i,g,t}` of death rates.

    ``populations`` is one source, or maps sources to their weights :math:`C_j`. A source is a name,
    code or path for :func:`~mortlib.data.load`, a :class:`Splice`, a ``MortalityData``, or a tuple
    of them with one for each sex. ``ages`` maps groups ``(first, last)`` to :math:`A_i` and
    ``sexes`` maps sexes to :math:`G_g`. All three default to the weights of the Swiss Re bond,
    whose five countries need HMD data. ``loader(source, sex)``, if given, reads in place of
    ``load``.

    With ``quantity="q"`` each group's rate gives way to the probability of dying within the group,
    as an abridged life table prints it: for five ages, nearly five times the rate.

    The index runs over the years that all sources share. If ``years`` is given, every year of it
    must be covered.

    >>> import mortlib as ml
    >>> index = ml.mortality_index("us-ssa")
    >>> round(float(index.rates[2002]), 4)
    0.0043
    """
    populations = VITA_COUNTRIES if populations is None else populations
    if isinstance(populations, Mapping):
        countries = _weighted("country", populations)
    else:
        countries = [(populations, 1.0)]
    groups = _age_groups(VITA_AGES if ages is None else ages)
    sex_weights = _weighted("sex", VITA_SEXES if sexes is None else sexes)
    check_choice("quantity", quantity, ("rate", "q"))
    loader = loader or (lambda source, sex: load(source, sex=sex, hmd=hmd))
    read = partial(_read, groups, sex_weights, quantity, loader)
    notes: list[str] = []
    parts = [(_pieces(source, read, notes), weight) for source, weight in countries]
    covered = _covered_years([pieces for pieces, _ in parts], years)
    rates = sum(weight * _joined(pieces).reindex(covered) for pieces, weight in parts)
    rows = [
        (piece.name, weight, spans(used.to_numpy()), piece.credit)
        for pieces, weight in parts
        for piece in pieces
        if len(used := piece.rates.index.intersection(covered))
    ]
    sources = pd.DataFrame(rows, columns=["population", "weight", "years", "source"])
    named = [((pieces[-1].name, pieces[-1].code), weight) for pieces, weight in parts]
    weights = Weights(named, groups, sex_weights, quantity)
    return MortalityIndex(pd.Series(rates, name="index"), sources, tuple(notes), weights)


def _weighted(kind: str, weights: Mapping[Any, float]) -> list[tuple[Any, float]]:
    if not isinstance(weights, Mapping):
        raise MortlibError(f"Give the {kind} weights as a dict, not as {weights!r}.")
    for key, weight in weights.items():
        if not (isinstance(weight, Real) and weight >= 0):
            raise MortlibError(f"The {kind} weight of {key!r} must be 0 or more, not {weight!r}.")
    if not math.isclose(total := sum(weights.values()), 1, abs_tol=1e-6):
        raise MortlibError(
            f"The {kind} weights sum to {total:.7g}, not to 1. Give them as shares, such as 0.65."
        )
    return [(key, weight) for key, weight in weights.items() if weight > 0]


def _age_groups(ages: Mapping[tuple[int, int], float]) -> list[tuple[tuple[int, int], float]]:
    groups = _weighted("age", ages)
    for group, _ in groups:
        whole = isinstance(group, tuple) and all(isinstance(age, Integral) for age in group)
        if not (whole and len(group) == 2 and 0 <= group[0] <= group[1]):
            raise MortlibError(f"An age group is (first, last), such as (20, 24), not {group!r}.")
    groups.sort()
    for (younger, _), (older, _) in pairwise(groups):
        if older[0] <= younger[1]:
            raise MortlibError(f"The age groups {younger} and {older} overlap. Separate them.")
    return groups


def _read(
    groups: list[tuple[tuple[int, int], float]],
    sexes: list[tuple[str, float]],
    quantity: str,
    loader: Loader,
    source: Any,
) -> _Piece:
    edges = sorted({edge for (first, last), _ in groups for edge in (first, last + 1)})
    rates: Any = 0
    for sex, share in sexes:
        data = _of_sex(source, sex, loader)
        warn_of_moving_average(data)
        check_groups(groups, data.ages, data.widths, data.label)
        grouped = _by_group(data.select(ages=(edges[0], edges[-1] - 1)), edges[:-1], quantity)
        rates = rates + share * sum(weight * grouped.loc[first] for (first, _), weight in groups)
    if rates.isna().all():
        raise DataError(f"{data.name} has no year with a rate in every age group of the index.")
    return _Piece(data.name, data.source, rates.dropna(), data.code)


def _by_group(data: MortalityData, edges: list[int], quantity: str) -> pd.DataFrame:
    if quantity == "rate":
        return data.group_ages(edges).rates
    surviving = np.multiply.reduceat(1 - data.q.to_numpy(), np.searchsorted(data.ages, edges))
    return pd.DataFrame(1 - surviving, edges, data.q.columns)


def _of_sex(source: Any, sex: str, loader: Loader) -> MortalityData:
    given = (source,) if isinstance(source, MortalityData) else source
    if not isinstance(given, tuple):
        return loader(source, sex)
    for data in given:
        if not isinstance(data, MortalityData):
            raise MortlibError(f"A tuple holds one MortalityData for each sex, not {data!r}.")
        if data.sex == sex:
            return data
    raise DataError(
        f"The index gives weight to the sex {sex!r}, which the data lack. Pass a tuple with the "
        "data of each sex, or weights for what there is, such as sexes={'total': 1}."
    )


def _pieces(source: Any, read: Callable[[Any], _Piece], notes: list[str]) -> list[_Piece]:
    if not isinstance(source, Splice):
        return [read(source)]
    earlier, later = (_pieces(side, read, notes) for side in (source.earlier, source.later))
    before, after, at = _joined(earlier), _joined(later), source.at
    old, new = earlier[-1].name, later[0].name
    for name, rates, year in ((old, before, at - 1), (new, after, at)):
        if year not in rates.index:
            raise DataError(
                f"A splice at {at} needs {name} in {year}, and it covers only "
                f"{spans(rates.index.to_numpy())}. Splice in another year."
            )
    note, scale = f"Splice: {old} up to {at - 1}, then {new}.", 1.0
    if shared := sorted(set(before.index) & set(after.index), key=lambda year: abs(year - at)):
        ratio = after[shared[0]] / before[shared[0]]
        scale = ratio if source.rescale else 1.0
        note += (
            f" In {shared[0]}, which both cover, the second is {abs(ratio - 1):.1%} "
            f"{'above' if ratio > 1 else 'below'} the first"
            f"{', which is rescaled to meet it' if source.rescale else '; neither is rescaled'}."
        )
    elif source.rescale:
        raise DataError(f"{old} and {new} share no year, so one cannot be rescaled to the other.")
    notes.append(note)
    kept = [replace(piece, rates=scale * piece.rates.loc[: at - 1]) for piece in earlier]
    kept += [replace(piece, rates=piece.rates.loc[at:]) for piece in later]
    return [piece for piece in kept if len(piece.rates)]


def _joined(pieces: list[_Piece]) -> pd.Series:
    return pd.concat([piece.rates for piece in pieces])


def _covered_years(countries: list[list[_Piece]], years: Span | None) -> pd.Index:
    held = [_joined(pieces).index.to_numpy() for pieces in countries]
    names = [" with ".join(piece.name for piece in pieces) for pieces in countries]
    shared = set.intersection(*(set(own.tolist()) for own in held))
    if not shared:
        each = "; ".join(f"{name} {spans(own)}" for name, own in zip(names, held, strict=True))
        raise DataError(f"The populations share no year: {each}.")
    if years is None:
        return pd.RangeIndex(min(shared), max(shared) + 1, name="year")
    if not (isinstance(years, tuple | list) and len(years) == 2):
        raise MortlibError(f"years must be (first, last), such as (1900, 1998), not {years!r}.")
    first = min(shared) if years[0] is None else check_count("The first year", years[0])
    last = max(shared) if years[1] is None else check_count("The last year", years[1])
    if last < first:
        raise DataError(f"The years {first} to {last} are empty; the data share {min(shared)} on.")
    lacks = [
        f"{name} lacks {spans(absent)}"
        for name, own in zip(names, held, strict=True)
        if (absent := np.setdiff1d(np.arange(first, last + 1), own)).size
    ]
    if lacks:
        raise DataError(
            f"The index cannot cover {first}-{last}: {'; '.join(lacks)}. "
            "Ask for fewer years, or join another source with Splice."
        )
    return pd.RangeIndex(first, last + 1, name="year")
