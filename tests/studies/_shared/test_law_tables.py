from types import SimpleNamespace

import pandas as pd

import mortlib as ml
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


def test_a_caution_names_the_chapters_parameter_and_its_remedy_works():
    def said(last_year):
        data = ml.load("us-hmd", "male", ages=(60, 90), years=(1960, last_year))
        return cautions([], [ml.CBD().fit(data).simulate(30, 200, 1, jump_off="observed")] * 2)

    caution = said(2022)
    assert caution.count("keeps a shock") == 1 and "skip_years" not in caution
    assert caution.endswith("with `last_year` set to 2019.")
    assert said(2019) == ""
