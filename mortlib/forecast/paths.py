"""Simulated death rates: the one type that every model returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib._core.limits import check_size, progress
from mortlib._core.types import FloatArray, IntArray, Seed
from mortlib.data import MortalityData
from mortlib.data.conversions import q_from_rates, rates_from_q
from mortlib.forecast.intervals import INTERVAL, interval_levels

Quantity = Literal["rate", "q"]
#: Draws the given paths: an array of shape (paths, ages, years).
Draw = Callable[[range, np.random.Generator], FloatArray]

# Each block has its own random stream, so changing this changes every seeded result.
_PATHS_PER_BLOCK = 1000
_PATHS_CHECKED = 200
_MOST_CELLS_KEPT = 15_000_000
_MOST_CELLS_AT_ONCE = 250_000_000
_MOST_ROWS = 30_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast:
    """Paths of future death rates, by age and year.

    Paths are drawn a thousand at a time, when they are needed, and always come out the same. So
    :meth:`map` serves a million paths in little memory, while ``rates`` and ``q`` hold them all.
    Wherever a method takes ``quantity``, ``"rate"`` is the central death rate and ``"q"`` the
    probability of dying.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="male", ages=(60, 90))
        >>> forecast = ml.CBD().fit(data).simulate(horizon=20, n_paths=500, seed=1)
        >>> forecast.rates.shape
        (500, 31, 20)
    """

    label: str
    ages: IntArray
    widths: FloatArray
    sex: str
    years: IntArray
    n_paths: int
    #: Why expected rates do not exist; empty when they do.
    why_no_mean: str = ""
    notes: tuple[str, ...] = ()
    #: Bootstrap refits that failed, and from which no path is drawn.
    failed_refits: int = 0
    #: Forecasts that share a family were simulated together: path i of each is the same future.
    family: str = ""
    _draw: Draw
    #: Which of the two the model draws; the other is converted from it.
    drawn: Quantity
    _entropy: int
    _start_year: int | None = None
    _warns: bool = True
    _kept: dict[int, FloatArray] = field(default_factory=dict, init=False)

    @classmethod
    def from_draws(
        cls,
        draw: Draw,
        data: MortalityData,
        *,
        label: str,
        horizon: int,
        n_paths: int,
        seed: Seed,
        quantity: Quantity = "rate",
        why_no_mean: str = "",
        notes: Sequence[str] = (),
        failed_refits: int = 0,
        start_year: int | None = None,
    ) -> Self:
        """A forecast on the ages of ``data`` for the ``horizon`` years that follow them.

        ``draw(paths, rng)`` returns ``quantity`` with shape ``(len(paths), ages, horizon)``.
        """
        return cls(
            label=label,
            ages=data.ages,
            widths=data.widths,
            sex=data.sex,
            years=data.years[-1] + 1 + np.arange(check_size("horizon", horizon)),
            n_paths=check_size("n_paths", n_paths),
            why_no_mean=why_no_mean,
            notes=tuple(notes),
            failed_refits=failed_refits,
            _draw=draw,
            drawn=quantity,
            _entropy=int(np.random.default_rng(seed).integers(2**63)),
            _start_year=start_year,
        )

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        data: MortalityData,
        *,
        label: str,
        quantity: Quantity = "rate",
        start_year: int | None = None,
    ) -> Self:
        """A forecast of one path, from a table of the ages of ``data`` by future years."""
        expected_years = data.years[-1] + 1 + np.arange(table.shape[1])
        if not (
            np.array_equal(table.index, data.ages) and np.array_equal(table.columns, expected_years)
        ):
            raise MortlibError(
                f"The table must have the data's ages ({data.ages[0]} to {data.ages[-1]}) as rows "
                f"and consecutive years from {data.years[-1] + 1} as columns."
            )
        path = table.to_numpy(dtype=float, copy=True)[np.newaxis]
        return cls.from_draws(
            lambda paths, rng: path,
            data,
            label=label,
            horizon=table.shape[1],
            n_paths=1,
            seed=0,
            quantity=quantity,
            start_year=start_year,
        )

    @property
    def flags(self) -> tuple[str, ...]:
        """What is implausible about this forecast, in sentences. Reading them gives no warning."""
        flags: list[str] = import_module("mortlib.forecast.flags").projection_flags(self)
        return tuple(flags)

    def unchecked(self) -> Self:
        """The same paths, giving no warning: for code that reads ``flags`` or scores the paths."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _warns=False)
        return twin

    @property
    def rates(self) -> FloatArray:
        """Central death rates, of shape (paths, ages, years)."""
        return self._cells(np.arange(len(self.ages)), "rate")

    @property
    def q(self) -> FloatArray:
        """Probabilities of dying, of shape (paths, ages, years)."""
        return self._cells(np.arange(len(self.ages)), "q")

    def map(
        self, function: Callable[[FloatArray], Any], *, quantity: Quantity = "rate"
    ) -> FloatArray:
        """Apply ``function`` to blocks of shape (paths, ages, years), and join the results."""
        rows = np.arange(len(self.ages))
        return np.concatenate(
            [function(self._convert(block, rows, quantity)) for block in self._blocks()]
        )

    def at_age(self, age: int, *, quantity: Quantity = "rate") -> pd.DataFrame:
        """One age through time: a row for each path, a column for each year."""
        paths = self._cells(np.array([self._row(age)]), quantity)[:, 0]
        return pd.DataFrame(paths, columns=pd.Index(self.years, name="year"))

    def cohort(self, age: int, *, quantity: Quantity = "q") -> pd.DataFrame:
        """Those aged ``age`` in the first year, followed until the ages or the years run out."""
        first = self._row(age)
        steps = np.arange(min(len(self.ages) - first, len(self.years)))
        if np.any(np.isfinite(self.widths[first:]) & (self.widths[first:] != 1)):
            raise MortlibError("Following a cohort needs single ages; this forecast has groups.")
        diagonal = np.concatenate([block[:, first + steps, steps] for block in self._blocks()])
        paths = self._convert(diagonal[..., np.newaxis], first + steps, quantity)[..., 0]
        return pd.DataFrame(paths, columns=pd.Index(self.years[steps], name="year"))

    def quantiles(
        self,
        levels: Sequence[float] = (0.025, 0.5, 0.975),
        *,
        ages: Sequence[int] | None = None,
        quantity: Quantity = "rate",
    ) -> pd.DataFrame:
        """A row for each age and year, a column for each probability level."""
        if not all(0 <= level <= 1 for level in levels):
            raise MortlibError(f"Levels are probabilities from 0 to 1, not {list(levels)}.")
        rows = self._rows(ages)
        cells = self.n_paths * len(self.years) * len(rows)
        batches = np.array_split(rows, min(len(rows), -(-cells // _MOST_CELLS_KEPT)))
        values = np.concatenate(
            [np.quantile(self._cells(batch, quantity), levels, axis=0) for batch in batches], axis=1
        )
        index = pd.MultiIndex.from_product([self.ages[rows], self.years], names=["age", "year"])
        return pd.DataFrame(values.reshape(len(levels), -1).T, index=index, columns=list(levels))

    def interval(
        self, of: Quantity | Callable[..., Any] = "rate", *, level: float = 0.95, **arguments: Any
    ) -> pd.DataFrame | pd.Series:
        """The ``lower`` end, ``median`` and ``upper`` end of a central prediction interval.

        For ``"rate"`` or ``"q"`` there is a row for each age and year, or for those of ``ages``.
        A function, such as ``life_expectancy`` or ``annuity_due``, is called with the forecast
        and ``arguments``, and must return a value for each path.

        Examples:
            >>> import mortlib as ml
            >>> data = ml.load("denmark", sex="male", ages=(60, 90))
            >>> forecast = ml.CBD().fit(data).simulate(horizon=50, n_paths=1000, seed=1)
            >>> forecast.interval(ml.annuity_due, age=65, discount=0.02).round(1).to_dict()
            {'lower': 14.5, 'median': 15.5, 'upper': 16.6}
        """
        levels = interval_levels(level)
        if not callable(of):
            return self.quantiles(levels, quantity=of, **arguments).set_axis(INTERVAL, axis=1)
        values, name = np.asarray(of(self, **arguments)), getattr(of, "__name__", "The function")
        if values.shape != (self.n_paths,):
            raise MortlibError(
                f"{name} must return one value for each of the {self.n_paths:,} paths, not an "
                f"array of shape {values.shape}."
            )
        return pd.Series(np.quantile(values, levels), index=INTERVAL, name=name)

    def to_long(self, *, ages: Sequence[int] | None = None) -> pd.DataFrame:
        """A tidy table with a row for each path, age and year: ``path, age, year, rate, q``."""
        rows = self._rows(ages)
        if (size := self.n_paths * len(rows) * len(self.years)) > _MOST_ROWS:
            raise MortlibError(
                f"This table would have {size:,} rows. Choose ages, simulate fewer paths, or "
                "export interval() or quantiles()."
            )
        index = pd.MultiIndex.from_product(
            [range(self.n_paths), self.ages[rows], self.years], names=["path", "age", "year"]
        )
        columns = {"rate": self._cells(rows, "rate").ravel(), "q": self._cells(rows, "q").ravel()}
        return pd.DataFrame(columns, index=index).reset_index()

    def mean(self, *, quantity: Quantity = "rate") -> pd.DataFrame:
        """The average over paths, ages by years. Refused where expected rates do not exist."""
        if self.why_no_mean and quantity == "rate":
            raise MortlibError(f"{self.why_no_mean} Use quantiles() instead.")
        sums = self.map(lambda block: block.sum(axis=0, keepdims=True), quantity=quantity)
        return pd.DataFrame(
            sums.sum(axis=0) / self.n_paths,
            index=pd.Index(self.ages, name="age"),
            columns=pd.Index(self.years, name="year"),
        )

    def __repr__(self) -> str:
        return (
            f"<Forecast by {self.label}: {self.n_paths:,} paths, ages {self.ages[0]} to "
            f"{self.ages[-1]}, {self.years[0]} to {self.years[-1]}>"
        )

    @cached_property
    def _median(self) -> FloatArray:
        """The median of what is drawn, ages by years, from a few paths."""
        few = range(min(self.n_paths, _PATHS_CHECKED))
        return np.median(self._draw(few, np.random.default_rng([self._entropy, 0])), axis=0)

    def _blocks(self) -> Iterator[FloatArray]:
        keep = self.n_paths * len(self.ages) * len(self.years) <= _MOST_CELLS_KEPT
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
        if np.prod(shape) > _MOST_CELLS_AT_ONCE:
            raise MortlibError(
                f"These paths would take {np.prod(shape) * 8 / 1e9:.0f} GB at once. "
                "Use map(), which works through them in blocks, or simulate fewer."
            )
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

    def _rows(self, ages: Sequence[int] | None) -> IntArray:
        if ages is not None and (np.ndim(ages) != 1 or not len(ages)):
            raise MortlibError(f"ages is a list of one or more ages, such as [65], not {ages!r}.")
        return np.array([self._row(age) for age in (self.ages if ages is None else ages)])

    def _row(self, age: int) -> int:
        rows = np.flatnonzero(self.ages == age)
        if not rows.size:
            raise MortlibError(
                f"The forecast has no age {age}: its ages run from {self.ages[0]} to "
                f"{self.ages[-1]}, and a group goes by its lowest age."
            )
        return int(rows[0])
