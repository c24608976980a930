"""Pick one population of the many that files may hold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from mortlib._core.errors import DataError
from mortlib.data.reading.grids.grid import UNKNOWN, Grid
from mortlib.data.reading.grids.plausibility import unknown_quantity
from mortlib.data.reading.sources.options import NeedsOption, needs
from mortlib.data.reading.words.vocabulary import fold, plain

_MOST_LISTED = 300


@dataclass(frozen=True)
class Part:
    """One population's share of a table, read only if it is wanted.

    Its label is the first of its ``names``; ``holds`` are the quantities that its captions name.
    """

    names: tuple[str, ...]
    one_of_many: bool
    holds: set[str | None]
    grids: Callable[[], list[Grid]]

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
    for label, own in found.items():
        if wanted is not None and any(part.is_called(wanted) for part in own):
            return [grid.called(label) for grid in grids_of(own)]
    if not found:
        raise DataError(
            f"{origin} names no population, so none can be picked. Leave {wanted!r} out."
        )
    refusal = not_chosen(origin, found, wanted)
    # One refusal names all that is lacking.
    try:
        unknown = [
            grid for grid in grids_of(next(iter(found.values()))) if grid.quantity == UNKNOWN
        ]
    except DataError:
        unknown = []
    if not unknown:
        raise refusal
    second = unknown_quantity(unknown[0])
    raise needs(f"{refusal} Besides, in {second}", **refusal.options, **second.options)


def grids_of(parts: list[Part]) -> list[Grid]:
    return [grid for part in parts for grid in part.grids()]


def not_chosen(origin: str, known: Iterable[str], wanted: str | None) -> NeedsOption:
    """The refusal that lists the populations."""
    labels = list(known)
    listed = "; ".join(labels[:_MOST_LISTED]) + ("; …" if labels[_MOST_LISTED:] else "")
    if wanted is None:
        cause = f"holds {len(labels)} populations: {listed}. Choose one."
        return needs(f"{origin} {cause}", population=labels[0])
    nearest = get_close_matches(wanted, labels, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return needs(
        f"{origin} has no population {plain(wanted)!r}.{hint} It holds: {listed}.",
        population=(nearest or labels)[0],
    )
