"""Gaussian dynamics at every origin of a backtest, beside statsmodels."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from harness import Comparison, print_table, timed
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.structural import UnobservedComponents

import mortlib as ml
from mortlib._core.types import FloatArray
from mortlib.dynamics import Dynamics

ORIGINS = range(1990, 2020)


def arima(p: int, q: int, index: FloatArray) -> float:
    """The log-likelihood of the steps."""
    return ARIMA(np.diff(index), order=(p, 0, q)).fit(cov_type="none").llf


def local_trend(index: FloatArray) -> float:
    """The log-likelihood given the first two years."""
    model = UnobservedComponents(index, "lltrend", use_exact_diffuse=True)
    return model.fit(disp=False, cov_type="none").llf_obs[2:].sum()


def compared(name: str, dynamics: Dynamics, peer: Callable[[FloatArray], float]) -> Comparison:
    """On the Lee-Carter index of US men, cut at each origin."""
    data = ml.load("us-hmd", sex="male", ages=(60, 89), years=(1950, 2019))
    index = ml.LeeCarter(errors="normal").fit(data).period.k
    ours = timed(lambda: [dynamics.fit(index.loc[:year]).loglik for year in ORIGINS])
    with warnings.catch_warnings(record=True):
        theirs = timed(lambda: [peer(index.loc[:year].to_numpy()) for year in ORIGINS])
    gains = np.subtract(ours.answer, theirs.answer)
    return Comparison(
        job=f"{name} at {len(ORIGINS)} origins",
        peer="statsmodels",
        ours=ours.seconds,
        theirs=theirs.seconds,
        target=2,
        as_good=bool(gains.min() > -1e-3),
        check=f"our log-likelihood less theirs: {gains.min():.3f} to {gains.max():.3f}",
    )


def comparisons() -> Iterator[Comparison]:
    """With both AR and MA terms we search from three starts, and statsmodels from one."""
    yield compared("ARIMA(1,1,0)", ml.ARIMA(1, 1, 0), partial(arima, 1, 0))
    yield compared("ARIMA(1,1,2)", ml.ARIMA(1, 1, 2), partial(arima, 1, 2))
    yield compared("local trend", ml.LocalTrend(), local_trend)


if __name__ == "__main__":
    print_table(comparisons())
