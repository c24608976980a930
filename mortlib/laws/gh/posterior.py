"""Moments of the GIG mixing variable before and after each observation, in one Bessel call."""

import math
from typing import Any, NamedTuple

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.laws.gh.bessel import log_scaled_k

# A large sample needs the same three smooth functions of log(omega) at many points. They are then
# computed on a lattice and interpolated by cubics, with an error near 1e-8.
_LATTICE_FROM = 250
_SPACING = 0.04
_LATTICE_SPAN = 7.0
_CUBIC = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0], increasing=True))


class Moments(NamedTuple):
    """Of a GIG variable: where log W peaks, the log area under that peak, and expectations."""

    peak: Any
    log_peak: Any
    log_area: Any
    inverse: Any
    mean: Any
    log: Any


def mixing_moments(
    prior: tuple[float, float, float], given: tuple[float, FloatArray, float], with_log: bool
) -> tuple[Moments, Moments]:
    """The moments of two GIG laws (lam, chi, psi), the second with one chi per observation.

    ``log`` is right only if ``with_log``, which costs a third Bessel function.
    """
    omega = np.sqrt(given[1] * given[2])
    prior_omega = math.sqrt(prior[1] * prior[2])

    def evaluate(points: FloatArray) -> FloatArray:
        orders = np.full(len(points) + 1, abs(given[0]))
        orders[0] = abs(prior[0])
        return _bessel_terms(orders, np.concatenate([[prior_omega], points]), with_log)

    if len(omega) < _LATTICE_FROM:
        values = evaluate(omega)
        terms = values[:, 1:]
    else:
        position = np.log(omega) / _SPACING
        first = math.floor(max(position.min(), position.max() - _LATTICE_SPAN / _SPACING))
        lattice = np.exp(_SPACING * np.arange(first - 1, math.floor(position.max()) + 3))
        off_lattice = np.flatnonzero(position < first)
        values = evaluate(np.append(lattice, omega[off_lattice]))
        terms = _interpolate(values[:, 1 : 1 + len(lattice)], np.maximum(position - first, 0))
        terms[:, off_lattice] = values[:, 1 + len(lattice) :]
    return _moments(*prior, prior_omega, values[:, 0].tolist()), _moments(*given, omega, terms)


def _bessel_terms(order: FloatArray, omega: FloatArray, with_log: bool) -> FloatArray:
    """For orders of at least 0 and V = W / peak: the log area, log E[1/V] and E[log V]."""
    lower, kappa = order - 1, np.hypot(order, omega)
    step = 1e-7 * kappa + 1e-9
    areas = log_scaled_k(np.array([order, lower, order + step][: 2 + with_log]), omega)
    lower_kappa = np.hypot(lower, omega)
    lower_peak = lower_kappa + abs(lower)
    lower_peak = np.where(lower < 0, omega * omega / lower_peak, lower_peak)
    areas[1] += (order + lower) / (kappa + lower_kappa) - areas[0]
    areas[1] += lower * np.log(lower_peak / (order + kappa))
    if with_log:
        areas[2] = (areas[2] - areas[0]) / step
    return areas


def _interpolate(values: FloatArray, position: FloatArray) -> FloatArray:
    """Cubics through the four nearest lattice values; position 0 is the second of them."""
    cell = position.astype(np.intp)
    within, cells = position - cell, values.shape[1] - 3
    windows = np.array([values[:, shift : shift + cells] for shift in range(4)])
    coefficients = (_CUBIC @ windows.reshape(4, -1)).reshape(windows.shape)
    c0, c1, c2, c3 = coefficients.take(cell, axis=2)
    return c0 + within * (c1 + within * (c2 + within * c3))


def _moments(order: float, chi: Any, psi: float, omega: Any, terms: Any) -> Moments:
    """A negative order is the positive one for 1/W. The other moment follows by recurrence."""
    larger = np.sqrt(order * order + omega * omega) + abs(order)
    inward = np.exp(terms[1])
    outward = (2 * abs(order) + omega * omega / larger * inward) / larger
    shift = terms[2] if len(terms) > 2 else 0.0
    if order >= 0:
        peak = larger / psi
        log_peak = np.log(peak)
        return Moments(peak, log_peak, terms[0], inward / peak, outward * peak, log_peak + shift)
    peak = chi / larger
    log_peak = np.log(peak)
    return Moments(peak, log_peak, terms[0], outward / peak, inward * peak, log_peak - shift)
