"""What every fit of several populations shares: its projection and its bootstrap."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.data import MortalityData
from mortlib.data.keyed import ByPopulation
from mortlib.data.overlaps import Key
from mortlib.data.populations import Populations
from mortlib.dynamics.base import Dynamics
from mortlib.dynamics.joint.fit import JointDynamicsFit, join
from mortlib.dynamics.jump_walk import TransitoryJumps
from mortlib.forecast.contract import Options
from mortlib.forecast.together import DrawCommon, Forecasts
from mortlib.models.period.bootstrap import Bootstrap
from mortlib.models.period.driven import DrivenFit, shares_of
from mortlib.models.period.projection import ProjectableFit
from mortlib.models.period.resampling import Resampler, resampler

#: For each run of paths: which refit drew it, and all its indices (paths, years, indices).
_Indices = list[tuple[int, FloatArray]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultiFit(DrivenFit[Forecasts]):
    """A fit for each population, and in ``walk`` the joint dynamics of all their indices.

    Its likelihood is that of the cells, added over the populations; ``walk`` has its own.

    Forecasts are of the years after the latest data of any population. With ``uncertainty``,
    drifts are drawn together and a bootstrap refits all populations. Only ``"walk"`` covers the
    uncertainty of the autoregressive coefficients. Redrawn deaths add independent noise to each
    index, and so weaken their correlations.
    """

    model: Any
    data: Populations
    walk: JointDynamicsFit
    _members: Mapping[Key, ProjectableFit]
    #: The parts of ``walk`` that drive each population.
    _drivers: Mapping[Key, tuple[str, ...]]

    @cached_property
    def fits(self) -> ByPopulation[Any]:
        """Each population's own fit, whose ``walk`` is its share of the joint one."""
        return ByPopulation(
            {
                key: replace(member, walk=self.walk.of(self._drivers[key]))
                for key, member in self._members.items()
            }
        )

    def residuals(self, *, scaled: bool = False) -> ByPopulation[pd.DataFrame]:
        """Each population's residuals, ages by years."""
        return ByPopulation({key: fit.residuals(scaled=scaled) for key, fit in self.fits.items()})

    def summary(self) -> pd.Series:
        """The fit's main figures, those of its dynamics, and its notes."""
        figures = super().summary().drop("note", errors="ignore")
        figures["populations"] = len(self.data)
        figures["period steps"] = f"{self.walk.label}, {self.walk.status}"
        figures["dynamics: log-likelihood"] = round(self.walk.loglik, 2)
        figures["dynamics: AIC"] = round(self.walk.aic, 2)
        if note := " ".join(filter(None, (self.message, self.walk.message, *self.notes))):
            figures["note"] = note
        return figures

    @property
    def _by_population(self) -> Mapping[Key, ProjectableFit]:
        return self._members

    def _central(self, options: Options) -> Forecasts:
        index = [(0, self.walk.central(options.horizon)[np.newaxis])]
        size: dict[str, Any] = {"horizon": options.horizon, "n_paths": 1, "seed": 0}
        return self._forecasts(lambda paths, rng: index, (self,), options.jump_off, True, **size)

    def _draws(self, options: Options, rng: np.random.Generator) -> Forecasts:
        horizon, n_paths, jump_off = options.horizon, options.n_paths, options.jump_off
        drift, refits = self._drift_and_refits(options, rng)
        fits = refits.fits[:n_paths] if refits else (self,)
        walks = [fit.walk for fit in fits]

        def indices(paths: range, rng: np.random.Generator) -> _Indices:
            drawn = []
            for owner, count in shares_of(paths, n_paths, len(walks)):
                index = walks[owner].paths(horizon, count, rng)
                if drift:
                    index += walks[owner].drift_errors(horizon, count, rng)
                drawn.append((owner, index))
            return drawn

        return self._forecasts(
            indices, fits, jump_off, False, refits, horizon=horizon, n_paths=n_paths, seed=rng
        )

    def with_innovations(self, law: str, *, symmetric: bool = False) -> Self:
        """The same estimates with another joint law."""
        model = self.model._with_innovations(law, symmetric)
        unseen = self.walk.innovations.isna()
        walk = join(self.walk.parts, model.period_dynamics, unseen=unseen)
        own = tuple(note for note in self.notes if note not in self.walk.notes)
        label = self.label.removesuffix(self.walk.label) + walk.label
        return replace(self, label=label, model=model, walk=walk, notes=own + walk.notes)

    def without_cell_errors(self) -> Self:
        """The same fit, but its forecasts are of the smooth rates, with no error in each cell."""
        members: Mapping[Key, Any] = self._members
        return replace(
            self, _members={key: one.without_cell_errors() for key, one in members.items()}
        )

    def _forecasts(
        self,
        indices: DrawCommon,
        fits: Sequence["MultiFit"],
        jump_off: str,
        central: bool,
        refits: Bootstrap | None = None,
        **size: Any,
    ) -> Forecasts:
        own, about, horizon = {}, {}, size["horizon"]
        for key, original in self.fits.items():
            members = [fit.fits[key] for fit in fits]
            sources = [member._rates_from(horizon, jump_off, original) for member in members]
            own[key] = partial(_rates, sources, self.walk.positions(self._drivers[key]), central)
            lacking = () if central else (member._why_no_mean(horizon) for member in members)
            about[key] = {
                "quantity": original.quantity,
                "why_no_mean": next(filter(None, lacking), ""),
                "notes": (*original.notes, *self.notes, *([refits.note] if refits else [])),
            }
        return Forecasts.from_draws(
            indices,
            own,
            self.data,
            about=about,
            label=self.label,
            failed_refits=len(refits.failures) if refits else 0,
            **size,
        )

    def _resampler(self, kind: str) -> "_Resamplers":
        return _Resamplers([resampler(fit, kind) for fit in self._resampled_fits()])

    def _resampled_fits(self) -> list[ProjectableFit]:
        """The fits whose data a bootstrap redraws, in the order in which ``_refit`` takes them."""
        return list(self._members.values())


@dataclass(frozen=True, eq=False)
class _Resamplers:
    """Several resamplers as one, whose draw is one flat array."""

    each: list[Resampler]

    def draw(self, rng: np.random.Generator) -> FloatArray:
        return np.concatenate([one.draw(rng).ravel() for one in self.each])

    def labelled(self, drawn: FloatArray) -> list[MortalityData]:
        pieces = np.split(drawn, np.cumsum([one.data.rates.size for one in self.each])[:-1])
        return [
            one.labelled(piece.reshape(one.data.rates.shape))
            for one, piece in zip(self.each, pieces, strict=True)
        ]


def _rates(
    sources: Sequence[Callable[..., FloatArray]],
    positions: IntArray,
    central: bool,
    indices: _Indices,
    paths: range,
    rng: np.random.Generator,
) -> FloatArray:
    stream = None if central else rng
    parts = [sources[owner](index[..., positions], stream) for owner, index in indices]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def likelihood_of(fits: Mapping[str, Any], cells: Sequence[Any]) -> dict[str, Any]:
    """The likelihood of ``cells`` together, with the first complaint about any of ``fits``."""
    complaints = (f"{name}: {said}" for name, fit in fits.items() if (said := fit.why_unsound))
    message = next(complaints, "")
    degenerate = any(fit.degenerate for fit in fits.values())
    return {
        "loglik": sum(fit.loglik for fit in cells),
        "n_obs": sum(fit.n_obs for fit in cells),
        "n_params": sum(fit.n_params for fit in fits.values()),
        "converged": degenerate or not message,
        "degenerate": degenerate,
        "message": message,
    }


def as_populations(data: object) -> Populations:
    """What a model of several populations was given, checked."""
    if not isinstance(data, MortalityData | Mapping | list | tuple):
        raise MortlibError(
            f"fit takes populations, not a {type(data).__name__}. Read them with ml.load_many."
        )
    return data if isinstance(data, Populations) else Populations(data)


def gaussian(dynamics: Dynamics) -> Dynamics:
    """The same dynamics with normal innovations, as each part of a joint one is first fitted."""
    if isinstance(dynamics, TransitoryJumps):
        raise MortlibError(
            "Transitory jumps have no innovations to join. Give the years of a shock that passed "
            "as skip_years, or use a heavy-tailed law."
        )
    return replace(dynamics, innovations="normal", symmetric=False)


def part_name(key: Key) -> str:
    """What a population's indices are called in the joint dynamics."""
    return ", ".join(key)
