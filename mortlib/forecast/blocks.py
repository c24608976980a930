"""How a forecast holds its paths: drawn in blocks, and checked before the first leaves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib._core.limits import progress
from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.data.conversions import q_from_rates, rates_from_q
from mortlib.forecast.checks import History, Sample, flags_of

Quantity = Literal["rate", "q"]
#: Draws the given paths: an array of shape (paths, ages, years).
Draw = Callable[[range, np.random.Generator], FloatArray]

# Each block has its own random stream, so changing this changes every seeded result.
_PATHS_PER_BLOCK = 1000
MOST_CELLS_KEPT = 20_000_000
_MOST_CELLS_AT_ONCE = 250_000_000
_PATHS_CHECKED, _FEWEST_FOR_A_BAND = 200, 20
# Above this age the data are too thin to check anything against.
_OLDEST_CHECKED = 100


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Blocks:
    """The paths under a :class:`~mortlib.Forecast`. Every number leaves through ``_blocks``."""

    label: str
    ages: IntArray
    widths: FloatArray
    sex: str
    years: IntArray
    n_paths: int
    #: Which of the two the model draws; the other is converted from it.
    drawn: Quantity
    _draw: Draw
    _entropy: int
    _history: History | None = None
    #: The options of the model that a warning may advise.
    _remedies: frozenset[str] = frozenset()
    _from_observed: bool = False
    _warns: bool = True
    _kept: dict[int, FloatArray] = field(default_factory=dict, init=False)

    @cached_property
    def flags(self) -> tuple[str, ...]:
        """What is implausible, each with its cause and remedy. Reading them gives no warning."""
        return tuple(flags_of(self._sample).values())

    def unchecked(self) -> Self:
        """The same paths, giving no warning: for code that reads ``flags`` or scores the paths."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _warns=False)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        # Models draw through closures, which plain pickle refuses. The paths are drawn again.
        import cloudpickle

        state = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        return state | {"_draw": cloudpickle.dumps(self._draw)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        import cloudpickle

        type(self).__init__(self, **state | {"_draw": cloudpickle.loads(state["_draw"])})

    def _warn(self) -> None:
        """Warn of the flags, once."""
        if self._warns and "_warned" not in vars(self):
            if self.flags:
                of = f" for {self._history.label}" if self._history else ""
                warn(
                    "\n- ".join([f"Do not rely on the forecast by {self.label}{of}.", *self.flags])
                )
            vars(self)["_warned"] = True

    @cached_property
    def _few_quantiles(self) -> FloatArray:
        """The 2.5%, 50% and 97.5% quantiles of what is drawn, from a few paths."""
        few = range(min(self.n_paths, _PATHS_CHECKED))
        paths = np.sort(self._draw(few, np.random.default_rng([self._entropy, 0])), axis=0)
        places = (len(paths) - 1) * np.array([0.025, 0.5, 0.975])
        return (paths[np.floor(places).astype(int)] + paths[np.ceil(places).astype(int)]) / 2

    @property
    def _median(self) -> FloatArray:
        return self._few_quantiles[1]

    @property
    def _sample(self) -> Sample:
        rates = self._convert(self._few_quantiles, np.arange(len(self.ages)), "rate")
        low, median, high = np.log(rates.clip(1e-100, 1e100))
        sample = Sample(
            ages=self.ages,
            widths=self.widths,
            years=self.years,
            median=median,
            band=high - low if self.n_paths >= _FEWEST_FOR_A_BAND else None,
            history=self._history,
            options=self._remedies,
            from_observed=self._from_observed,
        )
        return sample.select((self.ages <= _OLDEST_CHECKED) & np.isfinite(high).all(axis=1))

    def _blocks(self) -> Iterator[FloatArray]:
        check_fits_in_memory((min(self.n_paths, _PATHS_PER_BLOCK), len(self.ages), len(self.years)))
        self._warn()
        keep = self.n_paths * len(self.ages) * len(self.years) <= MOST_CELLS_KEPT
        for first in progress(range(0, self.n_paths, _PATHS_PER_BLOCK), "thousand paths"):
            block = self._kept.get(first)
            if block is None:
                paths = range(first, min(first + _PATHS_PER_BLOCK, self.n_paths))
                block = self._draw(paths, np.random.default_rng([self._entropy, first]))
                block.flags.writeable = False
                if keep:
                    self._kept[first] = block
            yield block

    def _cells(self, rows: IntArray, quantity: Quantity) -> FloatArray:
        shape = (self.n_paths, len(rows), len(self.years))
        check_fits_in_memory(shape)
        cells = np.empty(shape)
        for number, block in enumerate(self._blocks()):
            first = number * _PATHS_PER_BLOCK
            cells[first : first + len(block)] = self._convert(block[:, rows], rows, quantity)
        return cells

    def _convert(self, values: FloatArray, rows: IntArray, quantity: Quantity) -> FloatArray:
        if check_choice("quantity", quantity, ("rate", "q")) == self.drawn:
            return values
        convert = q_from_rates if quantity == "q" else rates_from_q
        return convert(values, self.ages[rows], self.widths[rows], self.sex)


def check_fits_in_memory(shape: tuple[float, ...]) -> None:
    """Refuse a result of this shape if it would take over 2 GB."""
    if (cells := np.prod(shape, dtype=float)) > _MOST_CELLS_AT_ONCE:
        raise MortlibError(
            f"These paths would take {cells * 8 / 1e9:.0f} GB at once. Use map() with a function "
            "that keeps a few numbers of each path, or simulate fewer."
        )
