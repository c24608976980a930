"""Paths of a mortality index, from forecasts of death rates by age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.data.axes import spans
from mortlib.data.overlaps import overlap
from mortlib.data.pooling import person_years
from mortlib.forecast import Forecast
from mortlib.forecast.together import simulated_together

Groups = Sequence[tuple[tuple[int, int], float]]


@dataclass(frozen=True)
class Weights:
    """How an index averages. Each country goes by the names of its latest source."""

    countries: Sequence[tuple[tuple[str, ...], float]]
    groups: Groups
    sexes: Sequence[tuple[str, float]]
    quantity: str

    def paths(self, forecasts: Forecast | Mapping[Any, Forecast]) -> tuple[pd.DataFrame, str]:
        """The index as paths by years, and the label of the model that made them."""
        given = dict(forecasts) if isinstance(forecasts, Mapping) else {"": forecasts}
        if not given or not all(isinstance(one, Forecast) for one in given.values()):
            raise MortlibError(
                "Give a Forecast, or the mapping of them that a model of several populations "
                "simulates."
            )
        parts = [
            (self._find(given, names, sex), weight * share)
            for names, weight in self.countries
            for sex, share in self.sexes
        ]
        used = [forecast for forecast, _ in parts]
        if len({one.n_paths for one in used}) > 1 or len({tuple(one.years) for one in used}) > 1:
            raise MortlibError(
                "The forecasts differ in their years or their number of paths. Fit the populations "
                "together, as in ml.Pooled().fit(ml.load_many(...)), and simulate once."
            )
        if not simulated_together(*used):
            warn(
                "These forecasts were not simulated together, so a shock strikes one population "
                "at a time, and a bond's expected loss is too low. Fit the populations together, "
                "with Pooled() or Joint(model)."
            )
        index = sum(weight * self._of(forecast) for forecast, weight in parts)
        years = pd.Index(used[0].years, name="year")
        return pd.DataFrame(index, columns=years).rename_axis(index="path"), used[0].label

    def _find(self, given: Mapping[Any, Forecast], names: tuple[str, ...], sex: str) -> Forecast:
        def known_as(key: Any) -> list[str]:
            data = given[key].observed
            return [*key[: isinstance(key, tuple)], *([data.code, data.name] if data else [])]

        def is_named(key: Any, same: Any) -> bool:
            return any(same(one, name) for one in known_as(key) for name in names if one and name)

        keys = [key for key in given if given[key].sex == sex]
        found = [key for key in keys if is_named(key, str.__eq__)]
        if not found and len(self.countries) == len(keys) == 1:
            found = keys
            alike = is_named(keys[0], lambda one, name: overlap((one, sex), (name, sex)))
            if known_as(keys[0]) and not alike:
                warn(f"The index is of {names[0]}, and its forecast of {known_as(keys[0])[-1]}.")
        if len(found) != 1:
            held = ", ".join(f"{(known_as(key) or ['one'])[0]} ({given[key].sex})" for key in given)
            raise DataError(
                f"The index needs one forecast of {names[0]} ({sex}), and those given are of "
                f"{held}. Fit every country and sex of the index, from ml.load_many."
            )
        return given[found[0]]

    def _of(self, forecast: Forecast) -> FloatArray:
        """One population's index, paths by years."""
        check_groups(
            self.groups, forecast.ages, forecast.widths, f"the forecast by {forecast.label}"
        )
        rows = [
            (np.flatnonzero((forecast.ages >= first) & (forecast.ages <= last)), weight)
            for (first, last), weight in self.groups
        ]
        if self.quantity == "q":
            return forecast.map(partial(_of_probabilities, rows), quantity="q")
        people, weights = _people(forecast), np.zeros(len(forecast.ages))
        for own, weight in rows:
            weights[own] = weight * people[own] / people[own].sum()
        kept = weights > 0
        return forecast.map(lambda rates: weights[kept] @ rates[:, kept])


def check_groups(groups: Groups, ages: IntArray, widths: FloatArray, label: str) -> None:
    """Refuse ages that cannot be put into the index's groups."""
    edges = {*ages.tolist(), ages[-1] + widths[-1]}
    for (first, last), _ in groups:
        if not {first, last + 1} <= edges:
            raise DataError(
                f"The index needs the age group {first}-{last}, which {label} cannot give: its "
                f"intervals start at ages {spans(ages, most=30)}. Use other data, or age weights "
                "that suit these."
            )


def _of_probabilities(rows: Sequence[tuple[IntArray, float]], q: FloatArray) -> FloatArray:
    return np.sum([weight * (1 - (1 - q[:, own]).prod(axis=1)) for own, weight in rows], axis=0)


def _people(forecast: Forecast) -> FloatArray:
    """What weights the ages within a group: the last exposures, or else a stationary population."""
    data = forecast.observed
    if data is not None and data.exposures is not None:
        last = data.exposures.iloc[:, -1].reindex(forecast.ages).to_numpy()
        if (last > 0).all():
            return last
    rates = forecast._convert(forecast._median, np.arange(len(forecast.ages)), "rate")[:, :1]
    return person_years(rates, forecast.ages, forecast.widths, forecast.sex)[:, 0]
