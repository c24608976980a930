import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortlib._core.results import read_result
from mortlib.replication.tables import Table


def table(values, column="value", **options):
    return Table("t", pd.DataFrame({column: values}).rename_axis("row"), **options)


def stale(folder, was, now, **options):
    table(was, **options).write(folder)
    return table(now, **options).stale(folder)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=5), st.integers(2, 9))
def test_rounding_never_makes_a_table_stale(tmp_path_factory, values, digits):
    nudged = np.array(values) * (1 + 1e-13)
    assert not stale(tmp_path_factory.mktemp("t"), values, nudged, rtol=0, digits=digits)


def test_a_figure_on_a_rounding_edge_is_current(tmp_path):
    assert not stale(tmp_path, [1.00499999], [1.00500001], rtol=0, atol=0, digits=3)


@pytest.mark.parametrize(
    ("was", "now"),
    [(1.0, 1.001), (1.0, np.nan), (np.nan, 1.0), (1.0, np.inf), (100_000, 100_001), ("a", "b")],
)
def test_a_moved_value_is_stale(tmp_path, was, now):
    assert len(stale(tmp_path, [was], [now])) == 1
    assert not stale(tmp_path, [now], [now])


def test_a_tenth_of_the_rows_that_may_jump_are_forgiven(tmp_path):
    def after_jumps(rows):
        now = np.where(np.isin(np.arange(21), rows), 2.0, 1.0)
        return stale(tmp_path, np.ones(21), now, may_jump=np.arange(21) > 0)

    assert not after_jumps([1, 2])
    assert len(after_jumps([1, 2, 3])) == 3
    assert after_jumps([0]) == ["t, 0, value: recorded 1, now 2"]


@pytest.mark.parametrize(
    ("now", "current"),
    [
        ("3 of 5, p = 0.05, AIC 1,240.", True),
        ("4 of 5, p = 0.04, AIC 1,234.", False),
        ("3 of 5, p = 0.07, AIC 1,234.", False),
        ("3 of 5, p = 0.04, BIC 1,234.", False),
    ],
)
def test_prose_keeps_its_words_and_nearly_its_figures(tmp_path, now, current):
    assert current != bool(
        stale(tmp_path, ["3 of 5, p = 0.04, AIC 1,234."], [now], prose=["value"])
    )


def test_a_shared_file_keeps_the_other_chapters_that_still_exist(tmp_path):
    for chapter, value in (("b", 2.0), ("gone", 9.0), ("a", 1.0)):
        table([value], chapter=chapter).write(tmp_path, ["a", "b", "gone"])
    table([3.0], chapter="b").write(tmp_path, ["a", "b"])
    written = read_result("t", ["chapter", "row"], tmp_path)
    assert written.value.to_dict() == {("a", 0): 1, ("b", 0): 3}
    assert not table([1.0], chapter="a").stale(tmp_path)


def test_a_missing_file_or_another_shape_is_stale(tmp_path):
    assert table([1.0]).stale(tmp_path) == ["t.csv is missing"]
    assert "rows have changed" in stale(tmp_path, [1.0], [1.0, 2.0])[0]
    assert "columns have changed" in table([1.0], "other").stale(tmp_path)[0]
