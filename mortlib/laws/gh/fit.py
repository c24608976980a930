"""Maximum likelihood in the GH family: where the searches start, and which end is kept."""

import math
from dataclasses import replace

import numpy as np

from mortlib.laws.ascent import Evaluation, promised_height
from mortlib.laws.base import Law
from mortlib.laws.gh.law import GeneralizedHyperbolic
from mortlib.laws.gh.likelihood import GHLikelihood, Parameters, whitened
from mortlib.laws.gh.ridge import is_on_ridge, top_of_ridge
from mortlib.laws.gh.shapes import (
    GAUSSIAN_CONCENTRATION,
    LEAST_CONCENTRATED,
    FixedLambda,
    FixedMixing,
    FreeShape,
    GammaEdge,
    Shape,
    xi_of,
)
from mortlib.laws.gh.verdict import NEARLY_GAUSSIAN, NO_CORE, SPIKE_MARGIN, is_near_pole, judge
from mortlib.laws.problem import (
    GAUSSIAN_LIMIT,
    NEGLIGIBLE_GAIN,
    SMALL_SAMPLE,
    Candidate,
    Problem,
    choose,
    no_worse_than,
)

_FEWEST_ANCHORS = 12


class GHFitter:
    """Fits subfamilies to one sample, each from the fits of its special cases, and keeps them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._found: dict[tuple[str, bool, float | None], Candidate] = {}

    def fit(self, name: str, symmetric: bool, lam: float | None = None) -> Candidate:
        """The best sound maximum of a subfamily, with lam held if it is given."""
        key = ("ghst" if name == "t" else name, symmetric, lam)
        if key not in self._found:
            self._found[key] = self._fit(*key)
        return self._found[key]

    def refine(self, name: str, symmetric: bool, lam: float | None, start: Law) -> Candidate:
        """The maximum nearest to a given law."""
        shape = self._shape(name, symmetric, lam)
        found = self._search(shape, symmetric, self._start_near(start, symmetric))
        return no_worse_than(found, self._gaussian(shape))

    def _fit(self, name: str, symmetric: bool, lam: float | None) -> Candidate:
        shape = self._shape(name, symmetric, lam)
        special = [] if symmetric else [self.fit(name, True, lam)]
        if name == "gh" and lam is None:
            special += [self.fit(other, symmetric) for other in ("nig", "hyp", "ghst", "vg")]
        sound = sorted((c for c in special if c.sound), key=lambda c: -c.loglik)
        gaussian = self._gaussian(shape)
        at_least = max((c.loglik for c in [*sound, gaussian] if c), default=-np.inf)

        # A sound search from the best special case settles it. Otherwise try the other starts.
        starts: list[tuple[Parameters, Candidate | None]]
        starts = [(self._start_near(c.law, symmetric), c) for c in sound]
        starts += [(self._plain_start(kappa, symmetric), gaussian) for kappa in (2.0, 12.0)]
        ends: list[Candidate] = []
        for start, special_case in starts:
            ends.append(no_worse_than(self._search(shape, symmetric, start), special_case))
            if self._is_settled(ends[-1], at_least):
                break
        if name == "vg" and lam is None and any(map(self._has_cusp, ends)):
            laplace = self.fit(name, symmetric, (self.problem.dim + 1) / 2)
            free = GHLikelihood(self.problem, shape, symmetric)
            if self.problem.n < SMALL_SAMPLE and free.location_moves:
                # Rounding decides which observation catches a free search. So of the cusps only
                # the one counts that is reached from the Laplace law, observation by observation.
                ends = [end for end in ends if not self._has_cusp(end)]
                ends.append(judge(*self._pinned(free, self._start_near(laplace.law, symmetric))))
            if any(end.degenerate for end in ends):
                # A lesser maximum must beat the Laplace law, which lies on the way to a spike.
                at_least = max(at_least, laplace.loglik)
        return choose(ends, at_least)

    def _has_cusp(self, end: Candidate) -> bool:
        return bool(end.law.parameters["lam"] < (self.problem.dim + 1) / 2)

    def _is_settled(self, end: Candidate, at_least: float) -> bool:
        # With a corner in the density, each point of a small sample can hold a local maximum.
        shape, d = end.law.parameters, self.problem.dim
        bumpy = (
            self.problem.n < SMALL_SAMPLE and shape["chi"] < NO_CORE and shape["lam"] <= d / 2 + 0.5
        )
        return end.sound and end.loglik >= at_least - NEGLIGIBLE_GAIN and not bumpy

    def _shape(self, name: str, symmetric: bool, lam: float | None) -> Shape:
        d = self.problem.dim
        if lam is not None:
            return FixedLambda(lam) if name == "gh" else FixedMixing(lam)
        # A skew t has a mean to hold at zero only if nu > 2.
        needs_mean = self.problem.zero_mean and not symmetric
        t = GammaEdge(-1, least=1.001 if needs_mean else LEAST_CONCENTRATED)
        shapes = {
            "nig": FixedLambda(-0.5),
            "hyp": FixedLambda((d + 1) / 2),
            "t": t,
            "ghst": t,
            "vg": GammaEdge(1, least=d / 2 + SPIKE_MARGIN),
            "gh": FreeShape(),
        }
        return shapes[name]

    def _gaussian(self, shape: Shape) -> Candidate | None:
        """The Gaussian fit as a member of the subfamily, if that has a Gaussian limit."""
        if not shape.limits:
            return None
        lam, chi, psi = shape.mixing(np.array([xi_of(GAUSSIAN_CONCENTRATION), np.pi / 4]))[0]
        if isinstance(shape, FreeShape):
            lam, chi = -0.5, psi + 1
        normal = self.problem.normal
        law = GeneralizedHyperbolic(lam=lam, chi=chi, psi=psi, **normal.law.parameters)
        return replace(normal, law=law, message=GAUSSIAN_LIMIT)

    def _plain_start(self, kappa: float, symmetric: bool) -> Parameters:
        d, image = self.problem.dim, self.problem.image
        gamma = np.zeros(d)
        if not symmetric:
            # Lean the way of the third moments, so that a search does not start on a saddle.
            centred = image - image.mean(axis=1, keepdims=True)
            third = centred @ (centred**2).sum(axis=0)
            gamma = 0.3 * np.sqrt(1 + kappa) * third / (np.linalg.norm(third) + 1e-6)
        return Parameters((0.0, kappa, kappa), -gamma, 1.15 * np.eye(d), gamma)

    def _start_near(self, law: Law, symmetric: bool) -> Parameters:
        if isinstance(law, GeneralizedHyperbolic):
            kappa, skewed = law.mixing.kappa, np.any(law.gamma) and not symmetric
            # At the Gaussian limit the likelihood gives a search no direction.
            if kappa < NEARLY_GAUSSIAN or (skewed and kappa < 1e5):
                return whitened(law, self.problem)
        return self._plain_start(12.0, symmetric)

    def _search(self, shape: Shape, symmetric: bool, start: Parameters) -> Candidate:
        d = self.problem.dim
        likelihood = GHLikelihood(self.problem, shape, symmetric)
        end, converged = likelihood.climb(start)
        at = likelihood.parameters(end.x)
        lam, chi, _ = at.mixing
        found, has_cusp = judge(likelihood, end, converged), chi < NO_CORE and lam < (d + 1) / 2
        on_ridge = not (has_cusp or found.degenerate) and is_on_ridge(likelihood, end)
        if on_ridge and (top := top_of_ridge(likelihood, end)):
            return judge(likelihood, top[0], converged=True, on_edge=top[1])
        # Where the density has a cusp or a corner, the location belongs on an observation.
        is_sharp = has_cusp or (chi < 0.01 and not converged)
        if is_sharp and likelihood.location_moves and not is_near_pole(lam, d):
            pinned, pinned_end, pinned_converged = self._pinned(likelihood, at)
            if pinned_end.loglik > end.loglik - 1e-3 or not converged:
                return judge(pinned, pinned_end, pinned_converged)
        return found

    def _pinned(self, free: GHLikelihood, at: Parameters) -> tuple[GHLikelihood, Evaluation, bool]:
        """The maximum with the location on an observation, moved on while a neighbour is better.

        Each observation holds a local maximum, and rounding decides which one a free search meets.
        """
        best = max(self._anchored(free, at, _FEWEST_ANCHORS), key=lambda trial: trial[1].loglik)[0]
        end, converged = best.climb(at)
        # The location's standard error spans a number of observations that grows as the root of n.
        reach = max(_FEWEST_ANCHORS, math.isqrt(self.problem.n))
        while judge(best, end, converged).sound:
            at = best.parameters(end.x)
            trials = self._anchored(free, at, reach)
            rival = max(trials, key=lambda trial: promised_height(trial[1], trial[0].limits))[0]
            found = rival.climb(at)
            if found[0].loglik <= end.loglik + NEGLIGIBLE_GAIN or not judge(rival, *found).sound:
                break
            best, end = rival, found[0]
        return best, end, converged

    def _anchored(
        self, free: GHLikelihood, at: Parameters, count: int
    ) -> list[tuple[GHLikelihood, Evaluation]]:
        """The likelihood and its value with the location on each of the nearest observations."""
        trials = [
            GHLikelihood(self.problem, free.shape, free.symmetric, int(anchor))
            for anchor in np.argsort(free.distances(at))[:count]
        ]
        start = trials[0].coordinates(at)
        with np.errstate(all="ignore"):
            return [(trial, trial(start)) for trial in trials]
