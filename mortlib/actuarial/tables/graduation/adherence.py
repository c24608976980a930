"""The usual tests of whether a graduation keeps to the deaths."""

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray

# With fewer expected deaths than this, a deviation is too far from normal.
_FEWEST = 5


def tests_of(deaths: FloatArray, expected: FloatArray, edf: float) -> pd.DataFrame:
    """From actual and expected deaths, each ages by years."""
    from scipy import stats

    actual, due = _merged(deaths.T.ravel(), expected.T.ravel())
    z = (actual - due) / np.sqrt(due)
    count, above, large = len(z), int((z > 0).sum()), int((np.abs(z) > 1.96).sum())
    groups = int((np.diff(z > 0, prepend=False) & (z > 0)).sum())
    centred, freedom = z - z.mean(), count - edf
    serial = centred[1:] @ centred[:-1] / (centred @ centred) if centred.any() else np.nan
    # Over all ages the deviations add up to nothing, whatever the fit.
    older = expected.sum(axis=1).cumsum() > expected.sum() / 2
    cumulative = (deaths - expected)[older].sum() / np.sqrt(expected[older].sum())
    rows = {
        "chi-square": (z @ z, stats.chi2.sf(z @ z, freedom), "poor fit overall"),
        "standardised deviations": (
            large,
            stats.binom.sf(large - 1, count, 0.05),
            "too many large deviations",
        ),
        "signs": (above, stats.binomtest(above, count).pvalue, "rates too high or too low"),
        "grouping of signs": (
            groups,
            stats.hypergeom.cdf(groups, count, count - above + 1, above) if above else np.nan,
            "long runs on one side",
        ),
        "serial correlation": (serial, stats.norm.sf(serial * count**0.5), "too much smoothing"),
        "cumulative deviations": (
            cumulative,
            2 * stats.norm.sf(abs(cumulative)),
            "bias at the older ages",
        ),
    }
    table = pd.DataFrame(
        rows.values(), pd.Index(rows, name="test"), ["statistic", "p-value", "detects"]
    )
    table.attrs = {"groups": count, "degrees of freedom": freedom}
    return table[["p-value", "statistic", "detects"]]


def _merged(deaths: FloatArray, expected: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Neighbouring cells are joined until each group expects enough deaths."""
    starts, held = [0], 0.0
    for position, due in enumerate(expected, start=1):
        held += due
        if held >= _FEWEST:
            starts.append(position)
            held = 0.0
    starts = starts[:-1] or [0]
    return np.add.reduceat(deaths, starts), np.add.reduceat(expected, starts)
