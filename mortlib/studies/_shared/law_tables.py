"""Tables that rank and test the univariate laws, with the sentences that read them."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from mortlib._core.likelihood import LikelihoodFit
from mortlib.forecast import Forecast
from mortlib.models.apc.fit import APCFit
from mortlib.page import say, table
from mortlib.page.wording import listed, plain
from mortlib.stats import rank_fits

LAW_LABELS = {
    "normal": "normal",
    "t": "t",
    "jd": "jump diffusion",
    "vg": "variance gamma",
    "nig": "NIG",
    "ghst": "GH skew t",
}


def sound_figures(ranking: pd.DataFrame) -> pd.DataFrame:
    """A table of ``rank_fits``, in which an unsound fit has its status and no figures."""
    shown, unsound = ranking.copy(), ranking.status != "converged"
    shown.loc[unsound, ["log-likelihood", "AIC", "BIC"]] = np.nan
    return shown if unsound.any() else shown.drop(columns="status")


def law_ranking(fits: Mapping[str, LikelihoodFit]) -> pd.DataFrame:
    """The fits in order of BIC. An unsound one comes last."""
    ranking = sound_figures(rank_fits(fits, by="bic")).filter(regex="(?<! rank)$")
    return ranking.rename(index=LAW_LABELS, columns={"log-likelihood": "ℓ"})


def cautions(fits: Iterable[APCFit], forecasts: Iterable[Forecast] = ()) -> str:
    """What is wrong with any of the fits or their forecasts, each kind of thing said once."""
    found = [fit.why_unsound for fit in fits] + [flag for f in forecasts for flag in f.flags]
    kinds: dict[str, str] = {}
    for text in filter(None, found):
        kinds.setdefault(text.partition(":")[0], plain(text))
    return f"**Caution.** {' '.join(kinds.values())}" if kinds else ""


def show_fit_tests(tests: pd.DataFrame, name: str, caption: str) -> list[str]:
    """Show KS, AD and CvM statistics beside their critical values; say and return who passes."""
    digits = {column: 2 if column[0] == "AD" else 3 for column in tests}
    table(tests.rename(index=LAW_LABELS), name, caption, digits)
    statistics, critical = (
        tests.xs(part, axis=1, level=1) for part in ("statistic", "critical 5%")
    )
    fails = (statistics > critical).any(axis=1)
    failing, passing = (tests.index[chosen].map(LAW_LABELS) for chosen in (fails, ~fails))
    if fails.all():
        say("At the 5% level, each of these laws fails at least one test.")
    elif fails.any():
        say(
            f"At the 5% level, at least one test rejects the {listed(failing)} "
            f"{'law' if fails.sum() == 1 else 'laws'}, "
            f"and none rejects the {listed(passing, 'or')}."
        )
    else:
        say("At the 5% level, no test rejects any of these laws.")
    return list(tests.index[~fails])
