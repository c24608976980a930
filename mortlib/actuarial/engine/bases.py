"""Find each sex's mortality in whatever the user gave as a basis."""

from collections.abc import Mapping, Sequence
from typing import Any

from mortlib._core.errors import MortlibError, unknown_name
from mortlib._core.warn import warn
from mortlib.actuarial.engine.sources import Mortality, check_mortality
from mortlib.data.conversions import SEXES
from mortlib.data.mortality_data import SEX_IN_WORDS

#: A forecast, observed data, or a mapping of either by sex or by (name, sex).
Basis = Mortality | Mapping[Any, Mortality]


def sex_of(key: Any) -> str:
    """The sex in a key of a basis, which is a sex or a name with a sex."""
    if (sex := key[-1] if isinstance(key, tuple) else key) not in SEXES:
        raise MortlibError(
            f'A basis has the keys "female" and "male", or a name with each, not {key!r}.'
        )
    return sex


def keys_for(basis: Mapping, sexes: Sequence[str], population: str | None) -> list:
    """The key of each sex in ``basis``. That of both sexes together serves one that is missing."""
    by_sex = {key: key for key in basis}
    if basis and all(isinstance(key, tuple) and len(key) == 2 for key in basis):
        names = list(dict.fromkeys(name for name, _ in basis))
        if population is None and len(names) > 1:
            raise MortlibError(
                f"The basis holds several populations ({', '.join(names)}). Say which one these "
                f"lives belong to, as in population={names[0]!r}."
            )
        if population is not None and population not in names:
            raise MortlibError(unknown_name("population", population, names))
        by_sex = {sex: (name, sex) for name, sex in basis if population in (None, name)}
    if not by_sex or not set(by_sex) <= set(SEXES):
        raise MortlibError(
            f'A basis has the keys "female" and "male", or a name with each, not {list(basis)}.'
        )
    if lacking := [sex for sex in sexes if sex not in by_sex and "total" not in by_sex]:
        raise MortlibError(
            f"The basis has no mortality for {SEX_IN_WORDS[lacking[0]]}. Add it as {lacking[0]!r}."
        )
    return [by_sex.get(sex, by_sex.get("total")) for sex in sexes]


def mortality_for(basis: Basis, sexes: Sequence[str], population: str | None) -> list[Mortality]:
    """That of each sex, with a warning if it is the other's."""
    if isinstance(basis, Mapping):
        sources = [basis[key] for key in keys_for(basis, sexes, population)]
    else:
        sources = [basis] * len(sexes)
    for sex, source in zip(sexes, sources, strict=True):
        warns = getattr(check_mortality(source), "_warns", True)
        if warns and {sex, source.sex} == {"female", "male"}:
            warn(
                f"{SEX_IN_WORDS[sex].capitalize()} are given the mortality of "
                f'{SEX_IN_WORDS[source.sex]}. Give a basis by sex: {{"female": ..., "male": ...}}.'
            )
    return sources
