"""Exact draws from the tempered stable subordinator."""

import math

import numpy as np
from scipy.special import gamma

from mortlib._core.types import FloatArray

_HALF_NORMAL_AREA = math.sqrt(math.pi / 2)


def tempered_stable(
    alpha: float, c: float, lam: float, size: tuple[int, ...], rng: np.random.Generator
) -> FloatArray:
    r"""The sum of jumps that come at the rate :math:`c\,e^{-\lambda z} z^{-1-\alpha}\,dz`.

    Rejecting stable draws would take :math:`e^{k}` tries each, with
    :math:`k = -c\,\Gamma(-\alpha)\,\lambda^\alpha`, which in a fitted model can be in the hundreds.
    Devroye's double rejection takes a few tries for any :math:`k`: first for the angle of
    Zolotarev's integral, then for the variable given the angle.
    """
    if alpha == 0:
        return rng.gamma(c, 1 / lam, size)
    tilt = -c * gamma(-alpha) * lam**alpha
    found, missing = [], math.prod(size)
    while missing:
        # A proposal out of range gives NaN, which no comparison accepts.
        with np.errstate(all="ignore"):
            angles = _angles(alpha, tilt, 2 * missing + 50, rng)
            found.append(_given_angles(alpha, tilt, *angles, rng)[:missing])
        missing -= len(found[-1])
    return np.concatenate(found).reshape(size) / lam


def _angles(
    alpha: float, tilt: float, tries: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each angle kept: Zolotarev's function, the tail's scale, and an unspent exponential."""
    root = math.sqrt(tilt * alpha * (1 - alpha))
    bound = (2 + _HALF_NORMAL_AREA) * root
    body = (1 + math.sqrt(2) * bound) / math.pi
    end = bound * math.exp(-((root * math.pi) ** 2) / 8) / math.sqrt(math.pi)
    # The envelope is a half normal or flat body, and a spike at the far end.
    if root >= 1:
        area, angle = body * _HALF_NORMAL_AREA / root, np.abs(rng.standard_normal(tries)) / root
    else:
        area, angle = body * math.pi, math.pi * rng.random(tries)
    in_body = rng.random(tries) * (area + 2 * math.sqrt(math.pi) * end) < area
    angle = np.where(in_body, angle, math.pi * (1 - rng.random(tries) ** 2))
    envelope = body * np.exp(-((root * angle) ** 2) / 2 * (root >= 1))
    envelope += end / np.sqrt(math.pi - angle)

    turn = angle / math.pi
    zolotarev = np.sinc(turn) / np.sinc(alpha * turn) ** alpha
    zolotarev /= np.sinc((1 - alpha) * turn) ** (1 - alpha)
    width = root / np.sqrt(zolotarev)
    tail = -1 / np.expm1(-np.log1p(alpha / width) / alpha)
    log_height = np.log(((1 + _HALF_NORMAL_AREA) * width + tail) / (math.pi * envelope))
    spare = rng.standard_exponential(tries) + log_height + tilt * (1 - 1 / zolotarev)
    kept = (angle < math.pi) & (spare >= 0)
    return zolotarev[kept], tail[kept], spare[kept]


def _given_angles(
    alpha: float,
    tilt: float,
    zolotarev: FloatArray,
    tail: FloatArray,
    spare: FloatArray,
    rng: np.random.Generator,
) -> FloatArray:
    """The draws kept, for lam = 1. Proposals, in units of their mode, have three pieces."""
    n, power = len(tail), (1 - alpha) / alpha
    mode = (1 - alpha) * tilt / zolotarev
    flat, tail = np.sqrt(alpha / mode), tail / mode
    # Left of zero lies the half normal's share, then the flat piece, then the exponential's.
    place = rng.uniform(-_HALF_NORMAL_AREA * flat, flat + tail)
    normal, exponential = np.abs(rng.standard_normal(n)), rng.standard_exponential(n)
    pieces = [place < 0, place > flat]
    offset = np.select(pieces, [-flat * normal, flat + tail * exponential], place)
    slack = np.select(pieces, [normal**2 / 2, exponential])
    log_ratio = -power * np.log1p(offset)
    kept = mode * (offset + np.expm1(log_ratio) / power) - slack <= spare
    return (mode / power * np.exp(log_ratio))[kept]
