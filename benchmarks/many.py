"""Li-Lee and Joint on 14 countries by two sexes, beside a Lee-Carter fit to each of the 28."""

import warnings
from collections.abc import Iterator
from functools import partial

from harness import Comparison, print_table, timed

import mortlib as ml
from mortlib.replication.sources import Sources


def comparisons() -> Iterator[Comparison]:
    """The target is at most three times the time. Without ``europe-14.csv`` there is no row."""
    if not (path := Sources().reference("europe-14.csv")):
        return
    europe = ml.load_many(path, ages=(0, 90), years=(1988, 2018))
    alone = timed(lambda: [ml.LeeCarter().fit(data) for data in europe.values()])
    loglik = sum(fit.loglik for fit in alone.answer)
    for name, model in {"Li-Lee": ml.LiLee(by_sex=True), "Joint": ml.Joint(ml.LeeCarter())}.items():
        with warnings.catch_warnings(action="ignore", category=ml.MortlibWarning):
            ours = timed(partial(model.fit, europe))
        fit = ours.answer
        yield Comparison(
            job=f"{name}, 14 countries by two sexes",
            peer=f"our own {len(europe)} Lee-Carter fits",
            ours=ours.seconds,
            theirs=alone.seconds,
            target=0.334,
            as_good=fit.sound and fit.walk.sound,
            check=f"{fit.status}; log-likelihood {fit.loglik:,.0f} against {loglik:,.0f}",
        )


if __name__ == "__main__":
    print_table(comparisons())
