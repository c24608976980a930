"""What the chapters lee-carter and renshaw-haberman choose, and what they refuse."""

import numpy as np
import pytest

import mortlib as ml
from mortlib.studies.lee_carter import needs as lee_carter
from mortlib.studies.renshaw_haberman import needs as renshaw_haberman

USUAL = {"population": "denmark", "sex": "male", "test_years": 8, "n_paths": 1000, "seed": 1}
USUAL |= dict.fromkeys(["min_age", "max_age", "first_year", "last_year"])


def saved(table, folder):
    table.to_csv(file := folder / "own.csv", index=False)
    return USUAL | {"population": str(file)}


def test_lee_carter_takes_the_papers_ages_and_years():
    study = lee_carter.prepare(**USUAL | {"population": "us-ssa"})
    assert study.data.ages.tolist() == [0, 1, *range(5, 100, 5)] and study.data.open_age == 95
    assert study.past.years[[0, -1]].tolist() == [1900, 1999] and study.data.years[-1] == 2007
    assert "We fit the years 1900 to 1999" in study.description


def test_coarser_groups_are_kept_by_one_chapter_and_refused_by_the_other(tmp_path):
    edges = [0, *range(10, 100, 10)]
    own = saved(ml.load("denmark", "male").group_ages(edges).to_long(), tmp_path)
    assert lee_carter.prepare(**own).data.ages.tolist() == edges
    with pytest.raises(ml.DataError, match="single ages"):
        renshaw_haberman.prepare(**own)


@pytest.mark.parametrize("chapter", [lee_carter, renshaw_haberman])
def test_the_past_ends_on_a_year_with_data(chapter, tmp_path):
    table = ml.load("denmark", "male").to_long().query("not 2003 <= year <= 2005")
    study = chapter.prepare(**saved(table, tmp_path))
    assert study.past.years[-1] == 2001
    assert np.setdiff1d(study.data.years, [*study.past.years, *study.missing_years]).size == 8


@pytest.mark.parametrize("chapter", [lee_carter, renshaw_haberman])
@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"first_year": 1995}, "at least 28 years"),
        ({"test_years": 0}, "test_years"),
        ({"n_paths": 10}, "n_paths"),
        ({"min_age": 70}, "prices an annuity"),
        ({"max_age": 74}, "prices an annuity"),
    ],
)
def test_refusals_say_what_is_needed(chapter, change, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        chapter.prepare(**USUAL | change)


def test_renshaw_haberman_needs_counts():
    with pytest.raises(ml.DataError, match="deaths and exposures"):
        renshaw_haberman.prepare(**USUAL | {"population": "us-ssa"})
