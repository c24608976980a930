"""The base class of every fit that forecasts death rates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice, check_whole
from mortlib._core.errors import MortlibError, unknown_name
from mortlib._core.limits import check_size
from mortlib._core.parallel import check_jobs
from mortlib._core.types import FloatArray, Seed
from mortlib._core.warn import warn
from mortlib.data import MortalityData
from mortlib.data.populations import Populations
from mortlib.forecast.contract.options import JUMP_OFFS, MisuseError, Options
from mortlib.forecast.long_term import CONVERGENCE, check_long_term_rate, towards_long_term_rate
from mortlib.forecast.paths import Forecast
from mortlib.forecast.together import Forecasts

#: What a fit forecasts: a ``Forecast``, or ``Forecasts`` if it is of several populations.
Made = TypeVar("Made", Forecast, Forecasts)
#: From each population's observed rates in one more year, (refits, ages), to its central forecast
#: of the years after that, (refits, ages, years), in the quantity that ``project`` draws. The keys
#: are ``(name, sex)``. A refit with a NaN is left to be done on its own.
Revise = Callable[[Mapping[Any, FloatArray]], Mapping[Any, FloatArray]]

_COMMON = ("jump_off", "uncertainty", "long_term_rate", "convergence", "n_refits", "n_jobs")


class Fit(ABC, Generic[Made]):
    """A model fitted to ``data``. Every family takes the same options, or says why it cannot.

    A family supplies its central path, its draws and its residuals: ``_central``, ``_draws`` and
    ``residuals``. A fit of several populations gives its results keyed by ``(name, sex)``.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="male", ages=(60, 89))
        >>> for model in (ml.LeeCarter(), ml.Naive()):
        ...     print(model.fit(data).simulate(30, 100, 1, uncertainty=True, long_term_rate=0.015))
        <Forecast by Lee-Carter, Poisson errors: 100 paths, ages 60 to 89, 2013 to 2042>
        <Forecast by naive: 100 paths, ages 60 to 89, 2013 to 2042>
    """

    #: The description that was fitted. Fitting it to more years reads nothing later than it did.
    model: Any
    data: Any
    label: str

    #: What ``uncertainty=None`` stands for.
    _uncertain_by_default: ClassVar[bool] = False
    #: Whether ``_central`` and ``_draws`` converge to a long-term rate by their own means.
    _owns_long_term_rate: ClassVar[bool] = False
    #: Options of ``simulate`` that only this family has.
    _own_options: ClassVar[tuple[str, ...]] = ()
    #: Why ``"uncertainty"`` or ``"jump_off"`` cannot be honoured, and what to do instead.
    _refusals: ClassVar[Mapping[str, str]] = {}

    @property
    def sound(self) -> bool:
        """Whether the estimates, and every process that projects them, can be relied on."""
        return not self.why_unsound

    @property
    def why_unsound(self) -> str:
        """What did not converge or is degenerate, and what to try; empty if the fit is sound."""
        return ""

    @property
    def cautions(self) -> tuple[str, ...]:
        """Reasons to read the forecasts of a sound fit with care."""
        return ()

    @abstractmethod
    def residuals(self, *, scaled: bool = False) -> Any:
        """What the model leaves unexplained, ages by years; ``scaled`` to a variance near one."""

    @property
    def fitted_data(self) -> Any:
        """The fitted death rates of the observed years, as data without deaths or exposures."""
        if isinstance(data := self.data, Mapping):
            return Populations({key: fit.fitted_data for key, fit in self._by_population.items()})
        rates = self._fitted_rates()
        about = {name: getattr(data, name) for name in ("name", "code", "sex")}
        return MortalityData._with_q(
            rates, data.widths, **about, source=f"Fitted by {self.label}", graduated=True
        )

    def project(
        self,
        horizon: int,
        *,
        jump_off: str = "fitted",
        long_term_rate: float | None = None,
        convergence: int = CONVERGENCE,
    ) -> Made:
        """The central forecast of the ``horizon`` years after the data, as one path.

        The options are those of :meth:`simulate`.
        """
        options = self._checked("Projecting", horizon, jump_off, long_term_rate, convergence)
        return self._finished(self._central(options), options, long_term_rate, central=True)

    def simulate(
        self,
        horizon: int,
        n_paths: int = 10_000,
        seed: Seed = None,
        *,
        jump_off: str = "fitted",
        uncertainty: Any = None,
        long_term_rate: float | None = None,
        convergence: int = CONVERGENCE,
        n_refits: int = 200,
        n_jobs: int = 1,
        **own: Any,
    ) -> Made:
        """Simulate the ``horizon`` years after the data.

        With ``jump_off="observed"`` the paths start from the last year's observed rates, and from
        the fitted rate in any cell that has no deaths or no data.

        ``uncertainty=True`` adds parameter uncertainty without refitting, so that each path has
        its own trend; ``"drift"`` means the same. ``None`` is the model's default, which is
        ``True`` for ``Pooled`` and ``False`` for the others. A fit that has ``bootstrap`` also
        takes a kind of bootstrap, or its result, and shares the paths out among ``n_refits``
        refits made in ``n_jobs`` processes. Names combine, as in ``("drift", "semiparametric")``.

        With a ``long_term_rate``, such as 0.015, the central improvement rates converge to it over
        ``convergence`` years, and the paths spread around that central forecast.
        """
        for name in own.keys() - self._own_options:
            choices = (*_COMMON, *self._own_options)
            raise MisuseError(f"{self.label}: {unknown_name('option', name, choices)}")
        options = replace(
            self._checked("Simulating from", horizon, jump_off, long_term_rate, convergence),
            n_paths=check_size("n_paths", n_paths),
            uncertainty=self._uncertainty(uncertainty),
            n_refits=check_size("n_refits", n_refits),
            n_jobs=check_jobs(n_jobs),
            own=own,
        )
        paths = self._draws(options, np.random.default_rng(seed))
        return self._finished(paths, options, long_term_rate, central=False)

    @abstractmethod
    def _central(self, options: Options) -> Made:
        """The central forecast, as one path."""

    @abstractmethod
    def _draws(self, options: Options, rng: np.random.Generator) -> Made:
        """``options.n_paths`` random paths."""

    def _fitted_rates(self) -> pd.DataFrame:
        """Central death rates, ages by years."""
        raise MortlibError(
            f"{self.label} has no fitted rates for the observed years. Use the data themselves."
        )

    @property
    def _by_population(self) -> Mapping[Any, "Fit"]:
        """Each population's own fit, by ``(name, sex)``. A fit of several must supply it."""
        return {(self.data.name, self.data.sex): self}

    @property
    def _remedies(self) -> frozenset[str]:
        """The options that a warning about this model's forecast may advise."""
        return frozenset() if "jump_off" in self._refusals else frozenset({"jump_off"})

    @property
    def _has_sampling_noise(self) -> bool:
        """Whether the paths are of rates as they would be observed, not of the underlying ones."""
        return False

    def _refit(self, data: Any) -> "Fit":
        """The same model on the same cells with other deaths; a list of them, if of several."""
        return self.model.fit(data if isinstance(data, MortalityData) else Populations(data))

    def _revise(self, options: Options) -> Revise | None:
        """What makes many refits to one more year at once, if the family has a quick way."""
        return None

    def _batch(self) -> Any:
        """What many refits to the same cells can share, if the family has a quick way."""
        return None

    def _apart(self, horizon: int) -> Mapping[Any, "Fit"] | None:
        """Separate fits of the populations, if their refits give the same central forecasts."""
        return None

    def _uncertainty(self, wanted: Any) -> Any:
        """``uncertainty`` as ``_draws`` takes it."""
        if wanted is None:
            return self._uncertain_by_default
        is_switch = isinstance(wanted, bool | np.bool_)
        if is_switch and not wanted:
            return False
        self._refuse("uncertainty", wanted)
        if is_switch or (isinstance(wanted, str) and wanted == "drift"):
            return True
        return self._named_uncertainty(wanted)

    def _named_uncertainty(self, wanted: Any) -> Any:
        raise MisuseError(
            f"{self.label} has no bootstrap, so it cannot take uncertainty={wanted!r}. Use "
            "uncertainty=True, which adds its parameter uncertainty without refitting."
        )

    def _refuse(self, option: str, value: object) -> None:
        if reason := self._refusals.get(option):
            raise MisuseError(f"{self.label} cannot take {option}={value!r}. {reason}")

    def _checked(
        self, doing: str, horizon: int, jump_off: str, rate: float | None, convergence: int
    ) -> Options:
        rate = check_long_term_rate(rate)
        options = Options(
            horizon=check_size("horizon", horizon),
            jump_off=check_choice("jump_off", jump_off, JUMP_OFFS),
            long_term_rate=rate if self._owns_long_term_rate else None,
            convergence=check_whole("convergence", convergence),
        )
        if jump_off != "fitted":
            self._refuse("jump_off", jump_off)
        if complaint := self.why_unsound:
            warn(f"{doing} an unsound fit. {complaint}")
        for one in self.data.values() if isinstance(self.data, Mapping) else [self.data]:
            if (year := one.projected_from) is not None:
                warn(
                    f"The rates of {one.label} from {year} on are a projection, not observations, "
                    f"so the forecast understates the uncertainty. End the data in {year - 1}."
                )
        return options

    def _finished(self, made: Any, options: Options, rate: float | None, central: bool) -> Any:
        """The forecasts, moved to any long-term rate, and knowing what a warning may advise."""
        moves = rate is not None and not self._owns_long_term_rate
        around: Any = self._central(options) if moves and not central else made

        bootstrapped = not isinstance(options.uncertainty, bool)
        advice: dict[str, Any] = {
            "_remedies": self._remedies - ({"uncertainty"} if bootstrapped else set()),
            "_from_observed": options.jump_off == "observed" and "jump_off" in self._remedies,
        }

        def finish(forecast: Forecast, middle: Forecast) -> Forecast:
            if moves:
                forecast = towards_long_term_rate(middle, rate, options.convergence, forecast)
            return replace(forecast, **advice)

        if isinstance(made, Forecast):
            return finish(made, around)
        return Forecasts({key: finish(made[key], around[key]) for key in made})
