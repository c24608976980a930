from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mortlib.studies._replicating.command import run_replication
from mortlib.studies.backtest import replication as backtest
from mortlib.studies.backtest.record import BEFORE, read_study


@pytest.fixture(scope="module")
def study():
    return read_study()


def with_losses(study, factor, model, populations=None):
    rows = study.capital.index.to_frame()
    chosen = (rows.model == model) & rows.population.isin(populations or rows.population)
    return replace(study, capital=study.capital.mul(np.where(chosen, factor, 1), axis=0))


@pytest.fixture
def stale(monkeypatch):
    """What ``replicate --check`` says of the committed record, if it computes ``fresh``."""

    def check(fresh):
        lines = []
        monkeypatch.setattr(backtest, "compute_study", lambda sources: fresh)
        current = run_replication(["backtest"], check=True, report=lines.append)
        return "" if current else "\n".join(lines)

    return check


def test_another_processors_noise_passes_and_a_change_of_method_does_not(study, stale):
    assert not stale(with_losses(study, 1.001, "CBD, Gaussian"))
    assert not stale(with_losses(study, 1.1, "CBD, heavy tails", ["Japan"]))
    assert "Japan" in stale(with_losses(study, 1.02, "CBD, Gaussian", ["Japan"]))
    assert stale(with_losses(study, 1.02, "CBD, heavy tails")).endswith("more")


def test_a_new_release_or_a_lost_row_is_stale(study, stale):
    newer = replace(study, populations=study.populations.assign(source="a later release"))
    assert "a later release" in stale(newer)
    assert "the rows have changed" in stale(replace(study, pit=study.pit.iloc[1:]))


def test_the_pooled_scores_are_the_average_of_the_populations(study):
    each = study.scores.xs(BEFORE, level="period").drop("all")
    totals = (each.CRPS * each.forecasts).groupby(["horizon", "model"], sort=False).sum()
    pooled = study.pooled(BEFORE)
    assert totals.to_numpy() == pytest.approx(pooled.CRPS * pooled.forecasts, rel=1e-3)


def test_a_limit_is_breached_where_under_one_path_in_200_is_as_bad(study):
    rare = study.surprise["as bad"] < study.surprise.paths / 200
    assert study.breaches().equals(rare.groupby("model", sort=False).sum())


def test_loss_ratios_pair_each_rival_with_its_own_structure_and_population(study):
    models = ["CBD, Gaussian", "CBD, jumps", "Lee-Carter, Gaussian"]
    rows = pd.MultiIndex.from_product(
        [list("ABC"), [BEFORE], models], names=study.capital.index.names
    )
    capital = pd.DataFrame({"annuity": [1, 3, 7, 10, 5, 7, 2, 4, 7]}, index=rows)
    assert replace(study, capital=capital).loss_ratios(BEFORE).annuity.to_dict() == {
        "CBD, jumps": 2
    }
