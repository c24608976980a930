"""The one place that asks what a user's own model offers."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortlib._core.errors import MortlibError, MortlibWarning
from mortlib._core.types import Seed
from mortlib.data import MortalityData
from mortlib.data.populations import Populations
from mortlib.forecast.contract.fit import Fit
from mortlib.forecast.contract.options import MisuseError, Options
from mortlib.forecast.paths import Forecast
from mortlib.forecast.together import Forecasts

_PATHS_FOR_A_MEDIAN = 201


@dataclass(frozen=True, eq=False)
class Model:
    """Any model, ours or a user's, whose ``fit`` is sure to give a :class:`Fit`."""

    given: Any

    @property
    def takes_populations(self) -> bool:
        """Whether it must be fitted to several populations at once."""
        return bool(getattr(self.given, "takes_populations", False))

    @property
    def draws_together(self) -> bool:
        """Whether it can be, so that each path is one future of them all."""
        return self.takes_populations or bool(getattr(self.given, "draws_together", False))

    @property
    def is_function(self) -> bool:
        """Whether it is a function ``(data, horizon, n_paths, seed)``, which takes no options."""
        return not hasattr(self.given, "fit")

    def fit(self, data: Any) -> Fit:
        """The model's fit, adapted unless it is a :class:`Fit` already."""
        if self.is_function:
            return OwnFit(_Call(self.given, data), self.given, data)
        return as_fit(self.given.fit(data), self.given, data)


def as_model(model: Any, name: str = "The model") -> Model:
    """``model``, if it has ``fit(data)`` or is a function ``(data, horizon, n_paths, seed)``."""
    if isinstance(model, Model):
        return model
    if isinstance(model, type) or not (hasattr(model, "fit") or callable(model)):
        raise MortlibError(
            f"{name} must be an unfitted model, such as ml.LeeCarter(), or a function that "
            f"returns a Forecast, not {model!r}."
        )
    return Model(model)


def as_fit(fit: Any, model: Any = None, data: Any = None) -> Fit:
    """``fit``, adapted unless it is a :class:`Fit` already."""
    if isinstance(fit, Fit):
        return fit
    # A fit's own model may know more, such as the year at which to stop reading other data.
    own = getattr(fit, "model", None)
    data = getattr(fit, "data", None) if data is None else data
    return OwnFit(fit, own if hasattr(own, "fit") else model, data)


def sound_fit(model: Any, data: MortalityData | Populations) -> Any:
    """The model's fit, or an error if that or a process that projects it is unsound."""
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        fit = as_model(model).fit(data)
    if not fit.sound:
        raise MortlibError(fit.why_unsound)
    return fit


@dataclass(frozen=True, eq=False)
class _Call:
    """A forecasting function with its data, in the form of a fit."""

    function: Callable[..., Any]
    data: Any

    def simulate(self, horizon: int, n_paths: int, seed: Seed) -> Any:
        return self.function(self.data, horizon, n_paths, seed)


class OwnFit(Fit):
    """A user's own fit. It needs only ``simulate(horizon, n_paths, seed)``.

    Its seed and options reach it as they were given, since it may have defaults of its own.
    """

    def __init__(self, given: Any, model: Any, data: Any) -> None:
        self.given, self.model, self.data = given, model, data
        self.label = str(getattr(given, "label", type(model or given).__name__))

    @property
    def why_unsound(self) -> str:
        """What its ``sound``, or that of its ``walk`` or ``cohort_process``, says."""
        parts = [getattr(self.given, name, None) for name in ("walk", "cohort_process")]
        for part in (self.given, *parts):
            if not getattr(part, "sound", True):
                label, status = getattr(part, "label", self.label), getattr(part, "status", "")
                return f"{label} is {status or 'unsound'}. {getattr(part, 'message', '')}".strip()
        return ""

    @property
    def cautions(self) -> tuple[str, ...]:
        """Its own ``cautions``, if it has any."""
        return tuple(getattr(self.given, "cautions", ()))

    def residuals(self, *, scaled: bool = False) -> Any:
        """Its own ``residuals``, if it has any."""
        return self._call("residuals", scaled=scaled)

    def simulate(
        self, horizon: int, n_paths: int = 10_000, seed: Seed = None, **options: Any
    ) -> Any:
        """Its own ``simulate``."""
        return self._of_rates(self._call("simulate", horizon, n_paths, seed, **options))

    def project(self, horizon: int, **options: Any) -> Any:
        """Its own ``project`` or, if it has none, the median of a fixed simulation."""
        if hasattr(self.given, "project"):
            return self._of_rates(self._call("project", horizon, **options))
        made = self.simulate(horizon, _PATHS_FOR_A_MEDIAN, 0, **options)
        if isinstance(made, Forecast):
            return _median(made)
        return Forecasts({key: _median(one) for key, one in made.items()})

    def _central(self, options: Options) -> Any:
        return self.project(options.horizon)

    def _draws(self, options: Options, rng: np.random.Generator) -> Any:
        return self.simulate(options.horizon, options.n_paths, rng)

    @property
    def _by_population(self) -> Mapping[Any, Fit]:
        return dict.fromkeys(Populations(self.data), self)

    @property
    def _has_sampling_noise(self) -> bool:
        return bool(getattr(self.model, "sampling_noise", False))

    def _refit(self, data: Any) -> Fit:
        return Model(self.model).fit(data if isinstance(data, MortalityData) else Populations(data))

    def _call(self, name: str, *arguments: Any, **options: Any) -> Any:
        if not callable(method := getattr(self.given, name, None)):
            raise MisuseError(
                f"Give a fit, such as model.fit(data) returns: {self.label} has no method {name}. "
                'For a model of your own, see "Your own model" in the manual.'
            )
        try:
            inspect.signature(method).bind(*arguments, **options)
        except TypeError as error:
            raise MisuseError(
                f"The {name} of {self.label} {error}. Leave it out, or add it to the model."
            ) from None
        return method(*arguments, **options)

    def _of_rates(self, made: Any) -> Any:
        each = made.values() if isinstance(made, Mapping) else [made]
        if not all(isinstance(one, Forecast) for one in each):
            raise MisuseError(
                f"{self.label} does not forecast death rates by age: it must give a Forecast, not "
                f"a {type(made).__name__}. Forecast.from_draws and from_table make one."
            )
        return made


def _median(forecast: Forecast) -> Forecast:
    paths = forecast.unchecked().map(lambda block: block, quantity=forecast.drawn)
    median = np.median(paths, axis=0, keepdims=True)
    return replace(forecast, n_paths=1, _draw=lambda rows, rng: median)
