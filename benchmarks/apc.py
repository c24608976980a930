"""Lee-Carter and Renshaw-Haberman beside gnm and pystmomo; a million paths beside plain NumPy."""

import tracemalloc
import warnings
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from gnm import benchmark_data, has_gnm, run_gnm
from harness import Comparison, Timed, print_table, timed
from scipy.special import logit

import mortlib as ml
from mortlib.models.apc.fit import APCFit
from mortlib.studies._shared.error_tests import ABRIDGED_AGES
from mortlib.studies._shared.path_errors import percentage_errors

PATHS, HORIZON = 1_000_000, 8


def run_pystmomo(fit: APCFit) -> Timed[float]:
    """The deviance and time of pystmomo on the model and cells of ``fit``."""
    import pystmomo
    from pystmomo.core.age_functions import ConstantAgeFun

    model = pystmomo.lc("logit")
    if fit.cohort is not None:
        model = pystmomo.rh("logit")
        model.cohort_age_fun = ConstantAgeFun()
    data, cells = fit.data, fit._seen.cells
    deaths, lives = data.deaths.to_numpy(), (data.exposures + data.deaths / 2).to_numpy()
    with warnings.catch_warnings(action="ignore"):
        theirs = timed(lambda: model.fit(deaths, lives, data.ages, data.years, wxt=cells.weights))
    predictor = logit(np.where(cells.weights > 0, theirs.answer.fitted_rates, 0.5))
    return Timed(float(np.vdot(cells.weights, cells.deviances(predictor))), theirs.seconds)


def fits() -> Iterator[Comparison]:
    """Our time includes labelling the result and fitting the processes of its indices."""
    data = benchmark_data()
    peers = {
        "R gnm": (has_gnm(), lambda fit: run_gnm(fit)[0], (50, 30)),
        "pystmomo": (find_spec("pystmomo") is not None, run_pystmomo, (3, 50)),
    }
    for peer, (installed, run, targets) in peers.items():
        if not installed:
            print(f"| Lee-Carter and Renshaw-Haberman | {peer} | | | | | skipped | not installed |")
            continue
        for kind, target in zip((ml.LeeCarter, ml.RenshawHaberman), targets, strict=True):
            model = kind(errors="binomial", clip_cohorts=3)
            ours = timed(lambda model=model: model.fit(data), repeats=20)
            theirs, deviance = run(ours.answer), ours.answer.deviance
            yield Comparison(
                job=f"{model._name}, {data.name}, {ours.answer.n_obs:,} cells",
                peer=peer,
                ours=ours.seconds,
                theirs=theirs.seconds,
                target=target,
                as_good=ours.answer.converged and deviance < theirs.answer + 0.01,
                check=f"deviance {deviance:.2f}, theirs {theirs.answer:.2f}",
            )


def million_paths() -> Comparison:
    """The peer draws the same number of normal steps, and multiplies each cell once."""
    data = ml.load("us-ssa").group_ages(ABRIDGED_AGES)
    fit = ml.LeeCarter(errors="normal", match_deaths=True).fit(data.select(years=(1900, 1999)))
    beta = fit.beta.to_numpy()

    def backtest() -> float:
        errors = percentage_errors(fit, data, horizon=HORIZON, n_paths=PATHS, seed=1)
        return errors["log rates"].mean()

    def plain_numpy() -> None:
        rng, cells = np.random.default_rng(1), np.empty((len(beta), 1000 * HORIZON))
        for _ in range(PATHS // 1000):
            np.multiply(beta, rng.standard_normal(1000 * HORIZON), out=cells)

    ours, theirs = timed(backtest), timed(plain_numpy)
    tracemalloc.start()
    backtest()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    logs = np.log(data.rates.to_numpy()[:, -HORIZON:])
    forecast = fit.without_cell_errors().simulate(HORIZON, 100_000, seed=2)
    direct = 100 * forecast.map(lambda rates: np.abs(np.log(rates) / logs - 1).mean((1, 2))).mean()
    return Comparison(
        job="1,000,000-path Lee-Carter backtest, 168 cells a path",
        peer="NumPy: draw, and touch each cell once",
        ours=ours.seconds,
        theirs=theirs.seconds,
        target=0.5,
        as_good=abs(ours.answer / direct - 1) < 0.005 and megabytes < 500,
        check=f"MAPE {ours.answer:.2f}, cell by cell {direct:.2f}; {megabytes:.0f} MB allocated",
    )


def comparisons() -> Iterator[Comparison]:
    """Four fits and one backtest."""
    yield from fits()
    yield million_paths()


if __name__ == "__main__":
    print_table(comparisons())
