"""The models and the hedges that the chapter compares."""

from typing import Any

from mortlib.actuarial.capital.indemnity import IndemnitySwap
from mortlib.actuarial.contracts.hedges import (
    LongevityBond,
    LongevitySwap,
    QForward,
    SurvivorForward,
)
from mortlib.data.populations import Populations
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.multi import Joint, LiLee
from mortlib.models.pooled import Pooled

#: How each model simulates: with parameter uncertainty, and from the latest level of mortality.
OPTIONS: dict[str, dict[str, Any]] = {
    "pooled": {},
    "Li-Lee": {"uncertainty": True, "jump_off": "observed"},
    "joint Lee-Carter": {"uncertainty": True, "jump_off": "observed"},
}
LONGEST_TERM = 30


def models_for(data: Populations, peers: Any = None) -> dict[str, Any]:
    """Three models of several populations, which differ in how closely those move together."""
    return {
        "pooled": Pooled(peers=peers),
        "Li-Lee": LiLee(by_sex=True, max_ar=0.98),
        "joint Lee-Carter": Joint(LeeCarter(errors="poisson" if data.has_counts else "normal")),
    }


def hedges_on(data: Populations, index: str) -> dict[str, list[Any]]:
    """Five ways to hedge. Four follow the population ``index``, and one the fund's own lives."""
    youngest = max(int(one.ages[0]) for one in data.values())
    sexes: list[dict[str, Any]] = [{"population": index, "sex": sex} for sex in data.sexes]
    cohorts = [{"age": max(age, youngest), **whose} for whose in sexes for age in (55, 65, 75)]
    bands = [{"age": age, "n_ages": 5, **whose} for whose in sexes for age in (65, 75, 85)]
    return {
        "q-forwards": [QForward(term=10, **band) for band in bands],
        "survivor forwards": [SurvivorForward(term=20, **cohort) for cohort in cohorts],
        "index swaps": [LongevitySwap(term=LONGEST_TERM, **cohort) for cohort in cohorts],
        "a longevity bond": [LongevityBond(age=65, term=25, coupons=True, **sexes[-1])],
        "an indemnity swap": [IndemnitySwap()],
    }
