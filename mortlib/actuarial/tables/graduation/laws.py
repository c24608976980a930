r"""Gompertz's and Makeham's laws, :math:`\mu_x = A + B c^x`, by Poisson maximum likelihood."""

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray
from mortlib.actuarial.tables.graduation.curve import Curve

LAWS = ("gompertz", "makeham")
_MOST_STEPS = 500


def fit_law(law: str, deaths: FloatArray, exposures: FloatArray, ages: FloatArray) -> Curve:
    """``ages`` are the middles of the intervals. Makeham's constant is not allowed below 0."""
    centre, level = np.average(ages, weights=deaths), deaths.sum() / exposures.sum()
    decades = (ages - centre) / 10

    def rates(line: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The rates, and the gradient of their logs."""
        rising = level * np.exp((line[0] + line[1] * decades).clip(-100, 100))
        mu = rising + level * line[2]
        return mu, np.stack([rising, rising * decades, np.full_like(mu, level)]) / mu

    def loglik(line: FloatArray) -> float:
        if line[2] < 0:
            return -np.inf
        mu = rates(line)[0]
        return float(deaths @ np.log(mu) - exposures @ mu)

    def scored(line: FloatArray, free: int) -> tuple[FloatArray, np.ndarray]:
        """Fisher's scoring of the first ``free`` parameters, and their covariance."""
        for _ in range(_MOST_STEPS):
            mu, gradient = rates(line)
            covariance = np.linalg.pinv(gradient[:free] * exposures * mu @ gradient[:free].T)
            slope = gradient[:free] @ (deaths - exposures * mu)
            step = np.pad(covariance @ slope, (0, 3 - free))
            if slope @ step[:free] < 1e-12:
                return line, covariance
            while not loglik(line + step) > loglik(line):
                step /= 2
                if slope @ step[:free] < 1e-12:
                    return line, covariance
            line = line + step
        raise DataError(
            f"{law.capitalize()}'s law did not converge on these deaths. Leave out law=, or take "
            "only the adult ages."
        )

    line, covariance = scored(np.array([0.0, 1.0, 0.0]), 2)
    mu, gradient = rates(line)
    if law == "makeham" and gradient[2] @ (deaths - exposures * mu) > 0:
        line, covariance = scored(line, 3)
        mu, gradient = rates(line)
    gradient = gradient[: len(covariance)]
    parameters = {"A": level * line[2]} if law == "makeham" else {}
    parameters |= {
        "B": level * np.exp(line[0] - line[1] * centre / 10),
        "c": np.exp(line[1] / 10),
    }
    return Curve(
        log_rates=np.log(mu)[:, np.newaxis],
        errors=np.sqrt((covariance @ gradient * gradient).sum(axis=0))[:, np.newaxis],
        edf=float(len(covariance)),
        parameters=parameters,
    )
