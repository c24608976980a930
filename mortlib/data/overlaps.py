"""Which well-known populations hold the same people."""

from collections.abc import Iterable
from itertools import combinations

#: A population's name and sex.
Key = tuple[str, str]

_BRITAIN, _GERMANY = ("GBRTENW", "GBR_SCO", "GBR_NIR"), ("DEUTE", "DEUTW")
_PARTS = {
    **dict.fromkeys(("GBR_NP", "GBR", "GB", "UK"), _BRITAIN),
    **dict.fromkeys(("DEUTNP", "DEU", "DE"), _GERMANY),
    **dict.fromkeys(("NZL_NP", "NZL", "NZ"), ("NZL_MA", "NZL_NM")),
}
_OTHER_NAMES = {
    "GBRTENW": "GBRCENW",
    "FRATNP": "FRACNP FRA FR",
    "USA": "US-HMD US-SSA US",
    "DNK": "DENMARK DK",
    "FIN": "FINLAND FI",
    "AUT": "AT",
    "BEL": "BE",
    "CHE": "CH",
    "ESP": "ES",
    "IRL": "IE",
    "ISL": "IS",
    "ITA": "IT",
    "LUX": "LU",
    "NLD": "NL",
    "NOR": "NO",
    "PRT": "PT",
    "SWE": "SE",
}
_PARTS |= {name: (code,) for code, names in _OTHER_NAMES.items() for name in names.split()}
# HMD's series that repeat others: parts of a country, civilians, and the UK beside its nations.
_REPEATS = ("DEUTE", "DEUTW", "FRACNP", "GBRCENW", "GBR_NP", "NZL_MA", "NZL_NM")


def overlap(first: Key, second: Key) -> bool:
    """Whether the two are known to share people, going by their codes and sexes."""
    (one, its_sex), (other, other_sex) = first, second
    same_sex = its_sex == other_sex or "total" in (its_sex, other_sex)
    return same_sex and not _parts(one).isdisjoint(_parts(other))


def overlapping_pairs(keys: Iterable[Key]) -> list[tuple[Key, Key]]:
    """Every two that share people."""
    return [pair for pair in combinations(keys, 2) if overlap(*pair)]


def distinct_keys(keys: Iterable[Key]) -> list[Key]:
    """Those left when, of any two that overlap, the repeat, the total or else the later goes."""
    given, kept = list(keys), list[Key]()
    for key in sorted(given, key=lambda key: (key[0].upper() in _REPEATS, key[1] == "total")):
        if not any(overlap(key, other) for other in kept):
            kept.append(key)
    return [key for key in given if key in kept]


def distinct_codes(codes: Iterable[str]) -> list[str]:
    """The codes that count nobody twice.

    >>> distinct_codes(["DEUTE", "DEUTNP", "GBR_NP", "GBR_SCO", "ITA"])
    ['DEUTNP', 'GBR_SCO', 'ITA']
    """
    return [code for code, _ in distinct_keys((code, "total") for code in codes)]


def _parts(name: str) -> set[str]:
    return set(_PARTS.get(name.upper(), (name.upper(),)))
