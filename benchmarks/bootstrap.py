"""1,000 semiparametric bootstrap refits of Lee-Carter, beside warm-started refits by R's gnm."""

from collections.abc import Iterator
from dataclasses import replace

from gnm import benchmark_data, has_gnm, run_gnm
from harness import Comparison, print_table, timed

import mortlib as ml

REFITS, TIMED_IN_GNM, CHECKED = 1000, 20, 2


def comparisons() -> Iterator[Comparison]:
    """Our time includes drawing the deaths. A refit is labelled, and its random walk fitted, when
    it is first read; the second row reads them all. The time of gnm has neither step.
    """
    if not has_gnm():
        return
    fit = ml.LeeCarter(errors="poisson").fit(benchmark_data())
    ours = timed(lambda: fit.bootstrap(REFITS, seed=1), repeats=3, budget=6)
    theirs = run_gnm(fit, refits=TIMED_IN_GNM)[1:]
    # R draws other deaths than we do, so the answers are compared on some of our own resamples.
    excess = max(refit.deviance - run_gnm(refit)[0].answer for refit in ours.answer.fits[:CHECKED])
    failed = len(ours.answer.failures)
    estimates = Comparison(
        job=f"{REFITS:,} Lee-Carter bootstrap refits, {fit.data.label}",
        peer=f"`gnm`, warm-started ({TIMED_IN_GNM} timed)",
        ours=ours.seconds,
        theirs=REFITS / TIMED_IN_GNM * sum(refit.seconds for refit in theirs),
        target=200,
        as_good=not failed and excess < 1e-4,
        check=f"{failed} failed; deviance at most {excess:.0e} above gnm's on {CHECKED} refits",
    )
    yield estimates
    whole = timed(lambda: fit.bootstrap(REFITS, seed=1).fits, repeats=3, budget=6)
    job = "the same, each labelled and with its random walk"
    yield replace(estimates, job=job, ours=whole.seconds, target=100)


if __name__ == "__main__":
    print_table(comparisons())
