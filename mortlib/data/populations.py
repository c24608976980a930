"""Several populations at once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError
from mortlib._core.warn import warn
from mortlib.data.axes import Span, _ends, age_label
from mortlib.data.conversions import SEXES
from mortlib.data.hmd import Location, hmd_location, populations_at
from mortlib.data.keyed import ByPopulation
from mortlib.data.loading import read_populations
from mortlib.data.mortality_data import MortalityData
from mortlib.data.overlaps import Key, distinct_keys, overlapping_pairs
from mortlib.data.reading.words.vocabulary import SEX_WORDS, key


class Populations(ByPopulation[MortalityData]):
    """A mapping from ``(name, sex)`` to :class:`MortalityData`. Ages and years may differ.

    Get one from :func:`load_many`, or from data that you hold, which go by their ``code``.

    >>> import mortlib as ml
    >>> nordic = load_many(["denmark", "finland"], ages=(60, 89), years=(1990, None))
    >>> nordic
    <Populations: denmark, finland (female, male); years 1990-2013>
    >>> nordic.select(sex="male").pool("Nordic")
    <MortalityData: Nordic, males; ages 60 to 89, years 1990-2012; deaths and exposures>
    """

    def __init__(self, members: MortalityData | Iterable[MortalityData] | Mapping) -> None:
        if isinstance(members, MortalityData):
            members = [members]
        given = list(members.values() if isinstance(members, Mapping) else _listed(members))
        if not given or not all(isinstance(data, MortalityData) for data in given):
            raise DataError(
                "Give the mortality data of one population or more. Read them with ml.load_many."
            )
        keyed = isinstance(members, Mapping) and all(isinstance(k, tuple) for k in members)
        keys: list[Any] = list(members) if keyed else [_key_of(data) for data in given]
        for number, (its_key, data) in enumerate(zip(keys, given, strict=True)):
            if its_key[1:] != (data.sex,):
                raise DataError(f"The key of {data.label} is (name, {data.sex!r}), not {its_key}.")
            if its_key in keys[:number]:
                raise DataError(
                    f"Two populations have the same name and sex, {its_key}. Name each "
                    "differently, as in ml.load_many({'north': ..., 'south': ...})."
                )
        super().__init__(dict(zip(keys, given, strict=True)))

    @property
    def years(self) -> np.ndarray:
        """Every calendar year from the first of any population to the last of any."""
        ends = [year for data in self.values() for year in data.years[[0, -1]]]
        return np.arange(min(ends), max(ends) + 1)

    @property
    def has_counts(self) -> bool:
        """Whether all have deaths and exposures."""
        return all(data.has_counts for data in self.values())

    @property
    def overlaps(self) -> list[tuple[Key, Key]]:
        """The pairs that are known to share people, such as the UK and Scotland."""
        return overlapping_pairs(self)

    def distinct(self) -> Self:
        """Without the repeats among ``overlaps``.

        Germany and France stay whole, and the UK gives way to its nations.
        """
        return type(self)({its_key: self[its_key] for its_key in distinct_keys(self)})

    def select(
        self,
        names: str | Sequence[str] | None = None,
        sex: str | Sequence[str] | None = None,
        *,
        without: str | Sequence[str] = (),
        ages: Span | None = None,
        years: Span | None = None,
    ) -> Self:
        """Some of the populations, at these ages, in those of these years that each has.

        A population with none of the years is left out.
        """
        chosen, dropped = (
            [check_choice("population", name, self.names) for name in _listed(given)]
            for given in (self.names if names is None else names, without)
        )
        sexes = [check_choice("sex", one, self.sexes) for one in _sexes(sex) or self.sexes]
        first, last = (None, None) if years is None else _ends("years", years)
        kept = {}
        for (name, its_sex), data in self.items():
            span = data.years[(data.years >= (first or 0)) & (data.years <= (last or np.inf))]
            if name in chosen and name not in dropped and its_sex in sexes and span.size:
                kept[name, its_sex] = data.select(ages=ages, years=(span[0], span[-1]))
        if not kept:
            raise DataError(f"This selection leaves nothing of {self!r}.")
        return type(self)(kept)

    def group_ages(self, edges: Sequence[int]) -> Self:
        """Each population with its ages pooled, as :meth:`MortalityData.group_ages` does."""
        return type(self)({its_key: data.group_ages(edges) for its_key, data in self.items()})

    def pool(self, name: str = "Pooled") -> MortalityData:
        """All as one population, in the years that they share.

        A member that came or went would look like a change in mortality. Counts are added; unless
        all have them, the rates are averaged with equal weights.
        """
        self.check_same_ages()
        self.warn_of_overlaps()
        first = max(data.years[0] for data in self.values())
        last = min(data.years[-1] for data in self.values())
        if first > last:
            raise DataError(f"{self._listed()} have no year in common. See their summary().")
        members = [between(data, first, last) for data in self.values()]
        model = members[0]

        def total(quantity: str) -> pd.DataFrame:
            values = sum(getattr(data, quantity).to_numpy() for data in members)
            labels = list(map(age_label, model.ages, model.widths))
            return pd.DataFrame(values, labels, model.years)

        about: dict[str, Any] = {
            "name": name,
            "code": name,
            "sex": model.sex if len(self.sexes) == 1 else "total",
            "source": "; ".join(dict.fromkeys(data.source for data in members)),
            "graduated": any(data.graduated for data in members),
        }
        if all(data.has_counts for data in members):
            return MortalityData.from_counts(total("deaths"), total("exposures"), **about)
        note = f"Not all have counts, so the rates of {self._listed()} have equal weights."
        return MortalityData.from_rates(total("rates") / len(members), notes=(note,), **about)

    def warn_of_overlaps(self) -> None:
        """Warn if any are known to share people."""
        pairs = dict.fromkeys(
            f"{one} and {other}" if one != other else f"{one}'s total and its sexes"
            for (one, _), (other, _) in self.overlaps
        )
        if pairs:
            warn(
                f"These count the same people twice: {'; '.join(pairs)}. Leave the repeats out "
                "with distinct=True or .distinct()."
            )

    def check_same_ages(self) -> None:
        """Refuse populations whose age intervals differ."""
        model, *others = self.values()
        for data in others:
            if not np.array_equal([data.ages, data.widths], [model.ages, model.widths]):
                raise DataError(
                    f"These need the same ages, and {model!r} differs from {data!r}. Choose them "
                    "with ages=(first, last), or with group_ages()."
                )

    def summary(self) -> pd.DataFrame:
        """A row for each population: its years, its ages, and whether it has counts."""
        rows = [
            (data.name, *data.years[[0, -1]], *data.ages[[0, -1]], data.has_counts)
            for data in self.values()
        ]
        columns = ["population", "first year", "last year", "first age", "last age", "counts"]
        return pd.DataFrame(rows, pd.MultiIndex.from_tuples(self, names=["name", "sex"]), columns)

    def __repr__(self) -> str:
        return f"<Populations: {self._listed()}; years {self.years[0]}-{self.years[-1]}>"


def between(data: MortalityData, first: int, last: int) -> MortalityData:
    """The data in exactly these years; those that they lack are missing."""
    if (first, last) == (data.years[0], data.years[-1]):
        return data
    years = pd.Index(np.arange(first, last + 1), name=data.rates.columns.name)
    frames: dict[str, Any] = {
        name: frame.reindex(columns=years)
        for name in ("rates", "q", "deaths", "exposures")
        if (frame := getattr(data, name)) is not None
    }
    return replace(data, **frames)


def load_many(
    sources: Any,
    sex: str | Sequence[str] | None = None,
    *,
    ages: Span | None = None,
    years: Span | None = None,
    distinct: bool = False,
    hmd: Location = None,
    **options: Any,
) -> Populations:
    """Read several populations, and warn of those that are known to share people.

    :param sources: A list of what :func:`load` takes, or of data already read; a mapping from
        names of your choice to such sources; one file or DataFrame of many countries; the path of
        an HMD download; or ``"all"``, for all of the download, or downloads, in ``hmd``.
    :param sex: One sex or several. By default female and male, or what a source has instead.
    :param ages: ``(first, last)``, which every population must have.
    :param years: ``(first, last)``; each population keeps those that it has.
    :param distinct: Leave out the repeats, as :meth:`Populations.distinct` does.
    :param options: The reading options of :func:`load`, for every source.
    """
    sexes = _sexes(sex)
    if isinstance(sources, Mapping) and not isinstance(sources, Populations):
        members = [
            data
            for name, source in sources.items()
            for data in _named(name, source, sexes, hmd, options)
        ]
    else:
        parts = sources.values() if isinstance(sources, Populations) else _listed(sources)
        members = [data for source in parts for data in _read(source, sexes, hmd, options)]
    read = Populations(members).distinct() if distinct else Populations(members)
    selected = read.select(ages=ages, years=years)
    if lost := [name for name in read.names if name not in selected.names]:
        complaint = f"Left out, since they have none of the years {years}: {', '.join(lost)}."
        warn(complaint)
    selected.warn_of_overlaps()
    return selected


def _named(
    name: object, source: Any, sexes: list[str], hmd: Location, options: dict[str, Any]
) -> list[MortalityData]:
    members = list(_read(source, sexes, hmd, options))
    if not isinstance(name, str) or len({data.code for data in members}) > 1:
        raise DataError(f"A mapping gives a name in text to one population each, unlike {name!r}.")
    return [replace(data, name=name, code=name) for data in members]


def _read(
    source: Any, sexes: list[str], hmd: Location, options: dict[str, Any]
) -> Iterator[MortalityData]:
    if isinstance(source, MortalityData):
        yield from [source] if not sexes or source.sex in sexes else []
    elif isinstance(source, str) and source == "all":
        if not (codes := populations_at(location := hmd_location(hmd))):
            raise DataError(
                f"There are no HMD files in {location}. Run `mortlib data fetch`, or point hmd= "
                "or MORTLIB_HMD to a download."
            )
        for code in codes:
            yield from _read(code, sexes, hmd, options)
    else:
        read = read_populations(source, sexes, hmd=hmd, **options)
        by_sex = {name for name, sex in read if sex != "total"}
        yield from (
            data
            for (name, sex), data in read.items()
            if sexes or sex != "total" or name not in by_sex
        )


def _key_of(data: MortalityData) -> Key:
    unnamed = data.code == MortalityData.code and data.name != MortalityData.name
    return data.name if unnamed else data.code, data.sex


def _sexes(given: str | Sequence[str] | None) -> list[str]:
    words = [] if given is None else _listed(given)
    return [check_choice("sex", SEX_WORDS.get(key(word), word), SEXES) for word in words]


def _listed(given: Any) -> list:
    single = isinstance(given, str | pd.DataFrame) or not isinstance(given, Iterable)
    return [given] if single else list(given)
