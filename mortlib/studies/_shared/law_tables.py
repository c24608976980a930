"""Tables that rank and test the univariate laws, and the cautions that go with a chapter's fits."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from mortlib._core.advice import only_advising
from mortlib._core.likelihood import LikelihoodFit
from mortlib.forecast import Forecast
from mortlib.models.apc.fit import APCFit
from mortlib.page import say, table
from mortlib.page.wording import listed, plain
from mortlib.stats import rank_fits
from mortlib.studies._shared.law_wording import LAW_LABELS

# The library's remedies, and the parameters with which a reader of a chapter applies them.
_PARAMETERS = {
    r"end the data in (\d+)": r"with `last_year` set to \1",
    r"(?:other|later) years": "with a later `first_year`",
    r"fit more years": "with an earlier `first_year`",
    r"fewer ages|that age out|only ages with": "on fewer ages, through `min_age` and `max_age`",
}
_TESTS = ("KS", "AD", "CvM")


def sound_figures(ranking: pd.DataFrame) -> pd.DataFrame:
    """A table of ``rank_fits``, in which an unsound fit has its status and no figures."""
    shown, unsound = ranking.copy(), ranking.status != "converged"
    shown.loc[unsound, ["log-likelihood", "AIC", "BIC"]] = np.nan
    return shown if unsound.any() else shown.drop(columns="status")


def ranked(fits: Mapping[str, LikelihoodFit], by: str = "bic") -> pd.DataFrame:
    """The fits in order of a criterion, which is the first column. An unsound fit comes last."""
    ranking = sound_figures(rank_fits(fits, by=by)).rename(index=LAW_LABELS)
    columns = dict.fromkeys([by.upper(), "AIC", "BIC", "log-likelihood", "parameters", "status"])
    return ranking.filter(list(columns)).rename_axis("distribution")


def law_ranking(fits: Mapping[str, LikelihoodFit]) -> pd.DataFrame:
    """:func:`ranked` as the notebooks of releases 0.1 and 0.2 read it."""
    columns = ["parameters", "log-likelihood", "AIC", "BIC", "status"]
    return ranked(fits).filter(columns).rename(columns={"log-likelihood": "ℓ"})


def findings(fits: Iterable[APCFit], forecasts: Iterable[Forecast] = ()) -> list[str]:
    """What is wrong with any of the fits or their forecasts, each kind of thing said once."""
    found = [fit.why_unsound for fit in fits] + [flag for f in forecasts for flag in f.flags]
    kinds: dict[str, str] = {}
    for text in filter(None, found):
        kinds.setdefault(text.partition(":")[0], text)
    return list(kinds.values())


def without_advice(texts: Iterable[str]) -> str:
    """The :func:`findings` as Markdown, less their remedies."""
    return plain(" ".join(text.partition(" What helps:")[0] for text in texts))


def cautions(fits: Iterable[APCFit], forecasts: Iterable[Forecast] = ()) -> str:
    """One paragraph of the :func:`findings`, with the chapter's parameters that can mend them."""
    if not (texts := findings(fits, forecasts)):
        return ""
    advice = " ".join(text.partition(" What helps:")[2] for text in texts)
    found = ((re.search(words, advice), remedy) for words, remedy in _PARAMETERS.items())
    remedies = [match.expand(remedy) for match, remedy in found if match]
    if not remedies:
        return f"**Caution.** {plain(only_advising(' '.join(texts), ()))}"
    return f"**Caution.** {without_advice(texts)} Try the chapter again {', or '.join(remedies)}."


def show_fit_tests(tests: pd.DataFrame, name: str, caption: str) -> list[str]:
    """Show KS, AD and CvM statistics beside their critical values; say and return who passes."""
    statistics, critical = (
        tests.xs(part, axis=1, level=1) for part in ("statistic", "critical 5%")
    )
    rejects = statistics > critical
    shown = {
        "rejected at 5% by": rejects.apply(lambda row: listed(row.index[row]) or "none", axis=1)
    }
    for test in _TESTS:
        shown |= {f"{test} statistic": statistics[test], f"{test} critical value": critical[test]}
    digits = {column: 2 if column.startswith("AD") else 3 for column in shown}
    table(pd.DataFrame(shown).rename(LAW_LABELS).rename_axis("distribution"), name, caption, digits)
    fails = rejects.any(axis=1)
    failing, passing = (tests.index[chosen].map(LAW_LABELS) for chosen in (fails, ~fails))
    if fails.all():
        say("At the 5% level, each of these distributions is rejected by at least one test.")
    elif fails.any():
        say(
            f"At the 5% level, at least one test rejects the {listed(failing)} "
            f"{'distribution' if fails.sum() == 1 else 'distributions'}. "
            f"No test rejects the {listed(passing, 'or')}."
        )
    else:
        say("At the 5% level, no test rejects any of these distributions.")
    return list(tests.index[~fails])


def error_table(errors: pd.DataFrame, rows: str, points: list[str]) -> pd.DataFrame:
    """Some ``points`` of a ``backtest_table``, under headings that stand alone, rates first."""
    columns = {
        f"{point.replace('%', 'th percentile')}, on {scale}": errors[scale, point]
        for scale in ("rates", "log rates")
        for point in points
    }
    return pd.DataFrame(columns).rename(LAW_LABELS).rename_axis(rows)
