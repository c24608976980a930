import numpy as np

import mortlib as ml
from mortlib.studies._shared.held_back import hold_back
from mortlib.studies._shared.window import choose_window


def test_the_past_ends_on_a_year_with_data():
    data = ml.load(ml.load("denmark", "male").to_long().query("not 2003 <= year <= 2005"))
    window = choose_window(data, chapter="toy", usual_ages=(60, 89), usual_span=50, fewest_years=9)
    study = hold_back(window, 8)
    assert (study.past.years[-1], study.horizon) == (2001, 11)
    assert np.setdiff1d(study.data.years, [*study.past.years, *study.missing_years]).size == 8
