"""The targets that were set before the model was built, and what the recorded trials reached."""

from typing import Any

import numpy as np
import pandas as pd

from mortlib.studies.pooled.contestants import LI_LEE, POOLED, WITH_WARS
from mortlib.studies.pooled.trials import ANNUITY, EARLY, LATE, LIFE_EXPECTANCY, PANDEMIC, SVD

NETWORK, RELEASE = "best network, published", "Pooled, release 0.2"

#: What was reached, and the least and the most that would meet the target.
Rows = dict[str, tuple[float, float, float]]
_ANY = np.nan


def short_term(trials: Any) -> pd.DataFrame:
    """The targets for forecasts of up to ten years."""
    point, inside, gains = trials.point, trials.bands_overall().inside[POOLED], trials.gains()
    scores = trials.limits_overall().score
    rows: Rows = {
        "squared error, % of Lee-Carter's": _at_most(point[POOLED].mean() / point[SVD].mean(), 42),
        "% of populations with a smaller error": _at_least((point[POOLED] < point[SVD]).mean(), 90),
    }
    for sex, row in trials.swiss.iterrows():
        rows[f"Swiss {sex}s, squared error, % of the best network's"] = _at_most(
            row[POOLED] / row[NETWORK], 100
        )
    for horizon, least in {1: 15, 5: 30, 10: 40}.items():
        rows[f"% gain in CRPS on the best rival, year {horizon}"] = _at_least(gains[horizon], least)
        rows[f"% of outcomes in the 90% band, year {horizon}"] = (100 * inside[horizon], 85, 96)
    rows["score of the 1-in-200 limit, % of the best rival's"] = _at_most(
        scores[POOLED] / scores.drop([POOLED, WITH_WARS]).min(), 100
    )
    rows[f"% of limits breached in {PANDEMIC}"] = _at_most(trials.pandemic().passed[POOLED], 25)
    return _judged(rows)


def lifetime(trials: Any) -> pd.DataFrame:
    """The targets for a pension's whole life, and for gaps between populations."""
    main, rows = trials.lifetimes(), Rows()
    ten, twenty, thirty = LIFE_EXPECTANCY.values()

    def gain(scores: pd.DataFrame, target: str) -> float:
        return 1 - scores.CRPS[POOLED, target] / scores.CRPS[RELEASE, target]

    for target, least in {ten: 0, twenty: 20, thirty: 35, ANNUITY: 10}.items():
        rows[f"{target}: % gain in CRPS on release 0.2"] = _at_least(gain(main, target), least)
        rows[f"{target}: % in the 90% band"] = (100 * main.inside[POOLED, target], 85, 97)
    rows["annuity: % above the 99.5% limit"] = _at_most(main.above[POOLED, ANNUITY], 1.5)
    for origins, target in ((LATE, ten), (EARLY, thirty)):
        rows[f"{target}, from {origins}: % gain in CRPS on release 0.2"] = _at_least(
            gain(trials.lifetimes([origins]), target), 0
        )
    gaps = trials.gaps_overall()
    for kind in gaps.index.unique(0):
        its = gaps.loc[kind]
        rows[f"gap between {kind}: % in the 90% band"] = (100 * its.inside[POOLED], 82, 96)
        for rival, name in ((RELEASE, "release 0.2"), (LI_LEE, LI_LEE)):
            rows[f"gap between {kind}: % gain in CRPS on {name}"] = _at_least(
                1 - its.CRPS[POOLED] / its.CRPS[rival], 0
            )
    return _judged(rows)


def no_worse(trials: Any) -> pd.DataFrame:
    """The earlier trials, against release 0.2 on the populations that both have."""
    point, rows = trials.with_release("point"), Rows()
    rows["squared error, all populations"] = _at_most(
        point[POOLED].sum() / point[RELEASE].sum(), 100
    )
    for sex, row in trials.with_release("swiss").iterrows():
        rows[f"squared error, Swiss {sex}s"] = _at_most(row[POOLED] / row[RELEASE], 100)
    for name, score, by in (("bands", "CRPS", "horizon"), ("limits", "score", "model")):
        old = trials.release[name]
        new = getattr(trials, name).reindex(old.index)
        totals = [(one[score] * one.forecasts).groupby(by).sum() for one in (new, old)]
        for key, ratio in (totals[0] / totals[1]).items():
            label = f"CRPS, year {key}" if name == "bands" else "score of the 1-in-200 limit"
            rows[label] = _at_most(ratio, 100)
    return _judged({f"{name}: % of release 0.2's": row for name, row in rows.items()})


def common_sense(today: pd.DataFrame) -> pd.DataFrame:
    """The targets for today's central forecasts, given one model's rows of that table."""
    worst = today.abs().max()
    return _judged(
        {
            "largest change in e65 with the youngest age loaded, years": (
                worst["other youngest age"],
                _ANY,
                0.25,
            ),
            "largest change in e65 with groups to 85+, years": (worst["groups to 85+"], _ANY, 0.5),
            "largest % difference in the annuity at half the death rates": _at_most(
                worst["half the deaths"], 2
            ),
            "populations whose e65 falls by 2050": ((today["gain by 2050"] < 0).sum(), _ANY, 0),
            "% of forecasts that a check flags": _at_most(today.flagged.mean(), 5),
        }
    )


def _at_most(share: float, percent: float) -> tuple[float, float, float]:
    return 100 * share, _ANY, percent


def _at_least(share: float, percent: float) -> tuple[float, float, float]:
    return 100 * share, percent, _ANY


def _judged(rows: Rows) -> pd.DataFrame:
    table = pd.DataFrame(rows.values(), list(rows), ["reached", "at least", "at most"], float)
    missed = (table.reached < table["at least"]) | (table.reached > table["at most"])
    table.insert(0, "met", table.reached.notna() & ~missed)
    return table.rename_axis("target")
