from types import SimpleNamespace

import pandas as pd

from mortlib.studies._shared.law_tables import cautions, sound_figures


def test_an_unsound_fit_shows_its_status_and_no_figures():
    figures = dict.fromkeys(["parameters", "log-likelihood", "AIC", "BIC"], (1.0, 2.0))
    ranking = pd.DataFrame(figures | {"status": ["converged", "degenerate"]})
    assert sound_figures(ranking).iloc[1].dropna().tolist() == [2, "degenerate"]
    assert sound_figures(ranking.iloc[:1]).iloc[0].tolist() == [1, 1, 1, 1]


def test_each_kind_of_flag_is_said_once():
    flags = [["It runs away: by 3."], ["It runs away: by 4.", "It jumps: by 2."]]
    said = cautions([], [SimpleNamespace(flags=each) for each in flags])
    assert said == "**Caution.** It runs away&#58; by 3. It jumps&#58; by 2."
    assert cautions([], [SimpleNamespace(flags=())]) == ""
