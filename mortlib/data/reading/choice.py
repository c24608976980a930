"""Pick one population of the many that files may hold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from mortlib._core.errors import DataError
from mortlib.data.periods import parse_period
from mortlib.data.reading.grids.grid import Grid
from mortlib.data.reading.sources.options import NeedsOption, needs
from mortlib.data.reading.words.vocabulary import BOTH_SEXES, fold, plain

_MOST_LISTED = 300
_MOST_TRIED = 3


@dataclass(frozen=True)
class Part:
    """One population's share of a table, read only if it is wanted.

    Its label is the first of its ``names``; ``holds`` are the quantities that its captions name.
    ``rows`` would choose it from tables of other kinds, and ``columns`` are those of its table.
    """

    names: tuple[str, ...]
    one_of_many: bool
    holds: set[str | None]
    grids: Callable[[], list[Grid]]
    rows: dict[str, str] = field(default_factory=dict)
    columns: tuple[str, ...] = ()

    def is_called(self, name: str) -> bool:
        return fold(plain(name)) in map(fold, self.names)


def populations(parts: list[Part]) -> dict[str, list[Part]]:
    """The parts of each population, if there are many. A table that names none serves all."""
    found: dict[str, list[Part]] = {}
    label_of: dict[str, str] = {}
    for part in sorted(parts, key=lambda part: not part.one_of_many):
        label = next((label_of[name] for name in map(fold, part.names) if name in label_of), None)
        if part.one_of_many:
            label = label or part.names[0]
            label_of |= dict.fromkeys(map(fold, part.names), label)
        for each in [label] if label else [] if part.names else found:
            found.setdefault(each, []).append(part)
    return found


def choose(parts: list[Part], wanted: str | None, origin: str) -> list[Grid]:
    """The grids of the population ``wanted``, or of the only one."""
    found = populations(parts)
    if wanted is None and len(found) < 2:
        return grids_of(parts)
    if not found:  # a file for each population, or for just one
        nameless = [part for part in parts if not part.names]
        named = dict.fromkeys(part.names[0] for part in parts if part.names)
        found = {name: [p for p in parts if p.is_called(name)] + nameless for name in named}
    for name in () if wanted is None else (wanted, BOTH_SEXES.sub("", wanted)):
        for label, own in found.items():
            if any(part.is_called(name) for part in own):
                return [grid.called(label) for grid in grids_of(own)]
    if not found:
        raise DataError(
            f"{origin} names no population, so none can be picked. Leave {wanted!r} out."
        )
    raise _several_kinds(origin, parts) or not_chosen(origin, found, wanted)


def _several_kinds(origin: str, parts: list[Part]) -> NeedsOption | None:
    """The refusal of rows that differ in something other than their population."""
    column = next((name for part in parts for name in part.rows), None)
    if column is None:
        return None
    values = list(dict.fromkeys(part.rows[column] for part in parts if column in part.rows))
    cause = f"{origin} holds several tables, which differ in the column {plain(column)!r}"
    choices: list[dict[str, Any]] = [{"rows": {column: value}} for value in values[:_MOST_TRIED]]
    if all(map(parse_period, values)):
        return needs(
            f"{cause} ({_listed(values)}). If these are calendar years, say so with the option "
            "columns; if not, choose one with the option rows.",
            *choices,
            columns={"year": column},
        )
    return needs(f"{cause}: {_listed(values)}. Choose one with the option rows.", *choices)


def _listed(labels: list[str]) -> str:
    return "; ".join(map(plain, labels[:_MOST_LISTED])) + ("; …" if labels[_MOST_LISTED:] else "")


def grids_of(parts: list[Part]) -> list[Grid]:
    return [grid for part in parts for grid in part.grids()]


def not_chosen(origin: str, known: Iterable[str], wanted: str | None) -> NeedsOption:
    """The refusal that lists the populations."""
    labels = list(known)
    listed, others = _listed(labels), [{"population": label} for label in labels[:_MOST_TRIED]]
    if wanted is None:
        cause = f"holds {len(labels)} populations: {listed}. Choose one."
        return needs(f"{origin} {cause}", *others)
    nearest = get_close_matches(wanted, labels, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return needs(
        f"{origin} has no population {plain(wanted)!r}.{hint} It holds: {listed}.",
        *others,
        population=(nearest or labels)[0],
    )
