import inspect

import nbformat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortlib import MortlibError
from mortlib.book.build import notebooks
from mortlib.book.executing.parameters import defaults, parse_value, with_values
from mortlib.studies import CHAPTERS, chapter_module


@pytest.mark.parametrize(
    ("default", "text", "value"),
    [
        (1, "20_000", 20000),
        (1, "1e5", 100000),
        (0.02, "-1", -1.0),
        (None, "1950", 1950),
        (None, "none", None),
        (True, "False", False),
        ("nig", "12", "12"),
        (["t"], "nig, vg", ["nig", "vg"]),
        (["t"], "nig", ["nig"]),
        ((1, 2), "[3, 4, 5]", [3, 4, 5]),
        ([0, 0.5], "1,2.5", [1.0, 2.5]),
        ([], "2020,2021", [2020, 2021]),
    ],
)
def test_a_value_takes_the_kind_of_its_default(default, text, value):
    assert repr(parse_value("x", text, default)) == repr(value)


@pytest.mark.parametrize(
    ("default", "text"),
    [
        (1, "many"),
        (1, "2.5"),
        (1, "true"),
        (1, "None"),
        (1, ""),
        (0.02, "2%"),
        (0.02, "0,02"),
        (0.02, "1e999"),
        (None, "old"),
        (True, "1"),
        ([1], "1,b"),
    ],
)
def test_a_value_of_another_kind_is_refused(default, text):
    with pytest.raises(MortlibError, match="The parameter x must be"):
        parse_value("x", text, default)


@given(st.text())
def test_any_name_is_shown_as_the_string_it_is(name):
    shown = with_values(
        'å = "é"  # kept\nb = [\n    1,\n]\nc = 1_000', {"å": name, "b": [2], "c": 1000}
    )
    scope = {}
    exec(shown, scope)
    assert (scope["å"], scope["b"]) == (name, [2])
    assert shown.endswith("  # kept\nb = [2]\nc = 1_000")


@pytest.mark.parametrize(
    "path", [path for path in notebooks() if path.stem in CHAPTERS], ids=lambda path: path.stem
)
def test_a_chapters_module_names_only_its_notebooks_parameters(path):
    known = defaults(nbformat.read(path, as_version=4)).keys()
    module = chapter_module(path.stem)
    assert "population" in known
    assert module.PAPER.keys() <= known
    assert inspect.signature(module.prepare).parameters.keys() <= known


def test_a_default_of_none_takes_a_rate():
    assert parse_value("long_term_rate", "0.015", None) == 0.015
