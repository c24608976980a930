import pandas as pd

from mortlib.studies._shared.law_tables import sound_figures


def test_an_unsound_fit_shows_its_status_and_no_figures():
    figures = dict.fromkeys(["parameters", "log-likelihood", "AIC", "BIC"], (1.0, 2.0))
    ranking = pd.DataFrame(figures | {"status": ["converged", "degenerate"]})
    assert sound_figures(ranking).iloc[1].dropna().tolist() == [2, "degenerate"]
    assert sound_figures(ranking.iloc[:1]).iloc[0].tolist() == [1, 1, 1, 1]
