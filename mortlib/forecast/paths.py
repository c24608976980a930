"""Simulated death rates: the one type that every model returns."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib._core.limits import check_size
from mortlib._core.types import FloatArray, IntArray, Seed
from mortlib.data import MortalityData
from mortlib.data.conversions import SEXES, q_from_rates
from mortlib.forecast.blocks import MOST_CELLS_KEPT, Blocks, Draw, Quantity, check_fits_in_memory
from mortlib.forecast.checks import History
from mortlib.forecast.closed import closed_ages, closed_rates, warn_of_closure
from mortlib.forecast.improvements import improvement_scale
from mortlib.forecast.intervals import INTERVAL, interval_levels
from mortlib.forecast.tidy import read_cells

_MOST_ROWS = 30_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast(Blocks):
    """Paths of future death rates, by age and year.

    Paths are drawn a thousand at a time, when they are needed, and always come out the same. So
    :meth:`map` serves a million paths in little memory, while ``rates`` and ``q`` hold them all.
    Wherever a method takes ``quantity``, ``"rate"`` is the central death rate and ``"q"`` the
    probability of dying. An implausible forecast warns once, before its first number leaves, and
    shows its ``flags`` when printed. A forecast can be pickled.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="male", ages=(60, 90))
        >>> forecast = ml.CBD().fit(data).simulate(horizon=20, n_paths=500, seed=1)
        >>> forecast.rates.shape
        (500, 31, 20)
    """

    #: Why expected rates do not exist; empty when they do.
    why_no_mean: str = ""
    notes: tuple[str, ...] = ()
    #: Bootstrap refits that failed, and from which no path is drawn.
    failed_refits: int = 0
    #: Forecasts that share a family were simulated together: path i of each is the same future.
    family: str = field(default_factory=lambda: uuid.uuid4().hex)
    #: The data that the model was fitted to; None for a forecast that was read from a table.
    observed: MortalityData | None = None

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
            observed=data,
            _draw=draw,
            drawn=quantity,
            _entropy=int(np.random.default_rng(seed).integers(2**63)),
            _history=History.of(data),
        )

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, data: MortalityData, *, label: str, quantity: Quantity = "rate"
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
        )

    @classmethod
    def from_long(cls, table: pd.DataFrame, *, sex: str | None = None) -> Self:
        """The forecast that :meth:`to_long` wrote: ``path, age, year`` and ``rate`` or ``q``.

        A file does not keep the sex, so give it. The data are not in the table either, and the
        checks that compare with them are left out.
        """
        sex = sex or table.attrs.get("sex") if isinstance(table, pd.DataFrame) else None
        cells = read_cells(table, sex and check_choice("sex", sex, SEXES))
        return cls(
            label=table.attrs.get("label", "a table"),
            why_no_mean=table.attrs.get("why_no_mean", ""),
            ages=cells.ages,
            widths=cells.widths,
            sex=cells.sex,
            years=cells.years,
            n_paths=len(cells.values),
            drawn=cells.quantity,
            _draw=lambda paths, rng: cells.values[paths.start : paths.stop],
            _entropy=0,
        )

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
        results: list[FloatArray] = []
        for block in self._blocks():
            results.append(function(self._convert(block, rows, quantity)))
            if len(results) == 1:
                check_fits_in_memory((self.n_paths / len(block), np.size(results[0])))
        return np.concatenate(results)

    def closed(self) -> "Forecast":
        """The same paths at every single age up to 120, where all die, by the table's closure.

        It gives this forecast's warnings at once. ``closed().cohort(65)`` follows a generation to
        its end, if the horizon reaches that far.
        """
        self._warn()
        if self._warns:
            warn_of_closure(self)
        ages, widths = closed_ages(self)
        settings = {each.name: getattr(self, each.name) for each in fields(Forecast) if each.init}
        settings |= {
            "ages": ages,
            "widths": widths,
            "drawn": "rate",
            "_history": None,
            "_warns": False,
        }
        settings["_draw"] = lambda paths, rng: closed_rates(self, self._draw(paths, rng))
        closed = Forecast(**settings)
        vars(closed)["flags"] = self.flags
        return closed

    def q_table(self, level: float = 0.5) -> pd.DataFrame:
        """Probabilities of dying, single ages by years, closed to 120, where ``q`` is 1.

        Each cell is the median over paths, or the quantile at ``level``. The closure continues
        that table.

        >>> import mortlib as ml
        >>> fit = ml.LeeCarter().fit(ml.load("denmark", sex="male", ages=(60, 90)))
        >>> fit.project(40).q_table().shape
        (61, 40)
        """
        grid = closed_ages(self)
        own = self.quantiles([level], quantity=self.drawn).to_numpy()
        rates = closed_rates(self, own.reshape(1, len(self.ages), len(self.years)))[0]
        if self._warns:
            warn_of_closure(self)
        ages, years = pd.Index(grid[0], name="age"), pd.Index(self.years, name="year")
        table = pd.DataFrame(q_from_rates(rates, *grid, self.sex), ages, years)
        table.attrs = {"quantity": "q", "sex": self.sex}
        return table

    def improvement_scale(self, level: float = 0.5) -> pd.DataFrame:
        """Yearly improvement rates :math:`1 - q_{x,t} / q_{x,t-1}`, single ages by years.

        They are those of the observed years and then of :meth:`q_table` at ``level``.
        :func:`~mortlib.generational` reads the table back.
        """
        return improvement_scale(self, self.quantiles([level], quantity=self.drawn).to_numpy())

    def at_age(self, age: int, *, quantity: Quantity = "rate") -> pd.DataFrame:
        """One age through time, paths by years: central rates, unless ``quantity="q"``."""
        paths = self._cells(np.array([self._row(age)]), quantity)[:, 0]
        return _by_path(paths, self.years, quantity)

    def cohort(self, age: int, *, quantity: Quantity = "q") -> pd.DataFrame:
        """Those aged ``age`` in the first year, followed until the ages or the years run out.

        The table holds ``q``, unless ``quantity="rate"``. :meth:`closed` has the ages to 120.
        """
        first = self._row(age)
        steps = np.arange(min(len(self.ages) - first, len(self.years)))
        if np.any(np.isfinite(self.widths[first:]) & (self.widths[first:] != 1)):
            raise MortlibError("Following a cohort needs single ages; this forecast has groups.")
        check_fits_in_memory((self.n_paths, len(steps)))
        diagonal = np.concatenate([block[:, first + steps, steps] for block in self._blocks()])
        paths = self._convert(diagonal[..., np.newaxis], first + steps, quantity)[..., 0]
        return _by_path(paths, self.years[steps], quantity)

    def quantiles(
        self,
        levels: Sequence[float] = (0.025, 0.5, 0.975),
        *,
        ages: Sequence[int] | None = None,
        quantity: Quantity = "rate",
    ) -> pd.DataFrame:
        """A row for each age and year, a column for each probability level."""
        if not all(isinstance(level, Real) and 0 <= level <= 1 for level in levels):
            raise MortlibError(f"Levels are probabilities from 0 to 1, not {list(levels)}.")
        rows = self._rows(ages)
        cells = self.n_paths * len(self.years) * len(rows)
        batches = np.array_split(rows, min(len(rows), -(-cells // MOST_CELLS_KEPT)))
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
        table = pd.DataFrame(columns, index=index).reset_index()
        table.attrs = {"label": self.label, "sex": self.sex, "why_no_mean": self.why_no_mean}
        return table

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
        paths = "1 path" if self.n_paths == 1 else f"{self.n_paths:,} paths"
        heading = (
            f"<Forecast by {self.label}: {paths}, ages {self.ages[0]} to "
            f"{self.ages[-1]}, {self.years[0]} to {self.years[-1]}>"
        )
        return "\n- ".join([heading, *self.flags])

    def _rows(self, ages: Sequence[int] | None) -> IntArray:
        if ages is not None and (np.ndim(ages) != 1 or not len(ages)):
            raise MortlibError(f"ages is a list of one or more ages, such as [65], not {ages!r}.")
        return np.array([self._row(age) for age in (self.ages if ages is None else ages)])

    def _row(self, age: int) -> int:
        rows = np.flatnonzero(self.ages == age)
        if not rows.size:
            raise MortlibError(
                f"The forecast has no age {age}: its ages run from {self.ages[0]} to "
                f"{self.ages[-1]}, and a group goes by its lowest age. closed() has every age "
                "up to 120."
            )
        return int(rows[0])


def _by_path(paths: FloatArray, years: IntArray, quantity: Quantity) -> pd.DataFrame:
    index = pd.RangeIndex(len(paths), name=f"{quantity} on path")
    table = pd.DataFrame(paths, index, pd.Index(years, name="year"))
    table.attrs["quantity"] = quantity
    return table
