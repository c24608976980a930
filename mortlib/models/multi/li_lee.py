"""The model of Li and Lee: a common trend, and deviations from it that revert."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mortlib._core.advice import advised
from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.warn import warn
from mortlib.data import MortalityData
from mortlib.data.axes import spans
from mortlib.data.overlaps import Key
from mortlib.data.populations import Populations, between
from mortlib.dynamics.base import DynamicsFit
from mortlib.dynamics.joint.fit import join
from mortlib.dynamics.joint.reverting import Reverting
from mortlib.models.apc.fit import APCFit
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.multi.fit import as_populations, gaussian, likelihood_of, part_name
from mortlib.models.multi.li_lee_fit import LiLeeFit
from mortlib.models.multi.terms import DeviationModel, Member, Term, relative_to
from mortlib.models.period.projection import PeriodModel

_ONE_TREND = "all"
# Over more years than this, much of what looks like a deviation is the trend's own wandering.
_MOST_YEARS_EXTRAPOLATED = 5


@dataclass(frozen=True, kw_only=True)
class LiLee(PeriodModel):
    r""":math:`\log m_{x,t,i} = A_x + B_x K_t + a_{x,i} + b_{x,i} k_{t,i}` for population :math:`i`.

    The trend is a Lee-Carter fit to the pool of the populations fitted, or of ``reference``: one
    for all, or one ``by_sex``. Each deviation is another, with the trend as an offset. ``errors``
    is ``"poisson"`` or ``"normal"`` (least squares); by default the first if there are counts.

    :math:`K` is a random walk, or follows ``dynamics``, and
    :math:`k_{t+1} = c + \phi k_t + \epsilon_{t+1}`. All coefficients maximize one Gaussian
    likelihood, and ``innovations`` is the joint law of what is left, as in :class:`Joint`. A fit
    warns if some :math:`|\phi| \ge 1`; ``max_ar=0.98`` bounds it, so that every deviation reverts.

    The pool covers the years that its members share, and none after the data fitted. Where those
    go on longer, :math:`K` takes its central path.

    Examples:
        >>> import mortlib as ml
        >>> fit = LiLee(max_ar=0.95).fit(ml.load_many("denmark", ages=(50, 89)))
        >>> fit.by_population["reverts"].tolist()
        [True, True]
        >>> fit.project(30)["denmark", "male"].rates.shape
        (1, 40, 30)
    """

    reference: Populations | None = None
    by_sex: bool = False
    errors: str | None = None
    max_ar: float | None = None

    takes_populations: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reference is not None:
            object.__setattr__(self, "reference", Populations(self.reference))
        if self.by_sex not in (True, False):
            raise MortlibError(f"by_sex is True or False, not {self.by_sex!r}.")
        if self.errors is not None:
            check_choice("errors", self.errors, ("poisson", "normal"))
        if not (self.max_ar is None or (isinstance(self.max_ar, Real) and 0 < self.max_ar < 1)):
            raise MortlibError(f"max_ar lies between 0 and 1, such as 0.98, not {self.max_ar!r}.")

    def fit(self, data: Populations | Sequence[MortalityData]) -> LiLeeFit:  # type: ignore[override]
        """Estimate the trends, then the deviations, then the dynamics of all."""
        populations = as_populations(data)
        last = populations.years[-1]
        pools = {group: self._pool(populations, group) for group in self._groups(populations)}
        seen = {}
        for key, one in populations.items():
            pool = pools[self._group_of(key)]
            Populations({("trend", pool.sex): pool, key: one}).check_same_ages()
            if pool.years[0] > one.years[-1]:
                raise DataError(f"{one.label} ends before the trend begins, in {pool.years[0]}.")
            seen[key] = self._without_skipped(between(one, max(pool.years[0], one.years[0]), last))
        fit = self._estimated(populations, seen, pools)
        loose = tuple(_not_reverting(fit.ar))
        shrunk = fit.walk.notes[:1] if fit.walk.shrinkage is not None else ()
        for caution in (*shrunk, *_long_extrapolated(pools, last), *loose):
            warn(caution)
        return replace(fit, notes=(*fit.notes, *loose))

    def _group_of(self, key: Key) -> str:
        return key[1] if self.by_sex else _ONE_TREND

    def _groups(self, populations: Mapping[Key, Any]) -> list[str]:
        return list(dict.fromkeys(map(self._group_of, populations)))

    def _pool(self, populations: Populations, group: str) -> MortalityData:
        source = populations if self.reference is None else self.reference
        members = {key: one for key, one in source.items() if self._group_of(key) == group}
        if not members:
            raise DataError(f"The reference has no sex {group!r}. Load it, or drop by_sex.")
        if self.reference is None and len(members) < 2:
            raise DataError(
                f"A common trend needs two populations or more, and {next(iter(members))} is alone "
                "in its group. Fit more" + (", drop by_sex," if self.by_sex else "") + " or give a "
                "reference group."
            )
        pool, last = Populations(members).pool("The trend's pool"), populations.years[-1]
        if pool.years[0] > last:
            raise DataError(f"The reference begins in {pool.years[0]}, after the data end.")
        return self._without_skipped(between(pool, pool.years[0], min(last, pool.years[-1])))

    def _errors_for(self, counts: bool) -> str:
        return self.errors or ("poisson" if counts else "normal")

    def _trend(self, pooled: APCFit, last: int) -> tuple[Term, DynamicsFit]:
        """The trend and its Gaussian dynamics, carried on to the year ``last``."""
        term = Term.of(pooled)
        walk = gaussian(self.period_dynamics).fit(term.period.rename("K"))
        if ahead := last - pooled.data.years[-1]:
            index = walk.index.reindex(np.arange(pooled.data.years[0], last + 1))
            index.iloc[-ahead:] = walk.central(ahead)
            index.loc[index.index.isin(self.skip_years)] = np.nan
            walk = walk.with_index(index)
        return term._replace(period=walk.index["K"]), walk

    def _estimated(
        self,
        populations: Populations,
        seen: Mapping[Key, MortalityData],
        pools: Mapping[str, MortalityData],
        like: LiLeeFit | None = None,
    ) -> LiLeeFit:
        last, counts = populations.years[-1], all(one.has_counts for one in seen.values())
        pooled, trends, parts, members = {}, {}, {}, {}
        for group, pool in pools.items():
            start = like._pooled[group] if like else None
            pooled[group] = LeeCarter(errors=self._errors_for(pool.has_counts)).fit(
                pool, start=start
            )
            trends[group], parts[f"trend, {group}"] = self._trend(pooled[group], last)
        deviation = DeviationModel(errors=self._errors_for(counts))
        reverting = Reverting(max_ar=self.max_ar or np.inf)
        for key, one in seen.items():
            trend = trends[self._group_of(key)]
            start = like._members[key]._relative if like else None
            relative = deviation.fit(relative_to(trend, one), start=start)
            own = Term.of(relative)
            parts[part_name(key)] = reverting.fit(own.period.rename("k"))
            members[key] = Member(
                **likelihood_of({one.label: relative}, [relative]),
                label="Li-Lee",
                model=self,
                data=one,
                link="log",
                alpha=trend.alpha + own.alpha,
                beta=pd.DataFrame({"K": trend.beta, "k": own.beta}),
                period=pd.DataFrame({"K": trend.period, "k": own.period}, own.period.index),
                walk=parts[part_name(key)],
                notes=relative.notes,
                trend=trend,
                deviation=own,
                _relative=relative,
            )
        # The steps of an extrapolated trend were not observed.
        unseen = pd.DataFrame(
            {
                (f"trend, {group}", "K"): trends[group].period.index.to_series() > pool.years[-1]
                for group, pool in pools.items()
            }
        )
        dynamics, law = (
            (like.walk.dynamics, like.walk.law) if like else (self.period_dynamics, None)
        )
        walk = join(parts, dynamics, unseen=unseen, start=law)
        relatives = {one.data.label: one._relative for one in members.values()}
        likelihood = likelihood_of(pooled | relatives, list(members.values()))
        likelihood["n_params"] -= sum(len(pool.ages) for pool in pools.values())  # A + a is one
        return LiLeeFit(
            label=f"Li-Lee, {walk.label}",
            **likelihood,
            model=self,
            data=populations,
            walk=walk,
            trends=trends,
            notes=(*_coverage_notes(populations, seen, pools), *walk.notes),
            _members=members,
            _drivers={key: (f"trend, {self._group_of(key)}", part_name(key)) for key in members},
            _pooled=pooled,
        )


def _not_reverting(ar: pd.Series) -> Iterator[str]:
    if loose := [f"{part_name(key)} ({ar[key]:.3f})" for key in ar.index[ar.abs() >= 1]]:
        yield advised(
            "These deviations do not revert, so their forecasts move ever further from the common "
            f"trend (autoregressive coefficients in brackets): {'; '.join(loose)}.",
            "bound the coefficients, with max_ar=0.98",
        )


def _long_extrapolated(pools: Mapping[str, MortalityData], last: int) -> Iterator[str]:
    if last - (end := min(pool.years[-1] for pool in pools.values())) > _MOST_YEARS_EXTRAPOLATED:
        yield (
            f"The populations that set the common trend all have data only up to {end}, so the "
            f"trend is extrapolated to {last}. Leave out the populations that end early, or the "
            f"years after {end}."
        )


def _coverage_notes(
    given: Populations, seen: Mapping[Key, MortalityData], pools: Mapping[str, MortalityData]
) -> list[str]:
    notes = [note for pool in pools.values() for note in pool.notes]
    early = {year for key, one in given.items() for year in one.years if year < seen[key].years[0]}
    if early:
        notes.append(f"The common trend lacks data for {spans(early)}, which are not fitted.")
    if late := {year for pool in pools.values() for year in given.years if year > pool.years[-1]}:
        notes.append(f"The common trend lacks data for {spans(late)}, where it is extrapolated.")
    return list(dict.fromkeys(notes))
