import html

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from mortlib.page.wording import (
    compared,
    counted,
    listed,
    out_of,
    p_equals,
    plain,
    span,
    versus,
    year_ranges,
)


@given(st.text(st.characters(min_codepoint=32, max_codepoint=126)))
@example("<b>x</b> **y** [a](b) `c` $d$ &amp; {role}`e`")
def test_plain_text_renders_as_itself(text):
    rendered = MarkdownIt().renderInline(plain(text))
    assert "<" not in rendered
    assert html.unescape(rendered) == " ".join(text.split())


def test_phrases():
    assert [listed("abc"[:n]) for n in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert (counted(1, "year"), counted(1200, "year")) == ("1 year", "1,200 years")
    assert year_ranges(np.array([1914, 1915, 1916, 1940])) == ["1914–1916", "1940"]
    assert (p_equals(1e-9), p_equals(0.0456)) == ("p < 0.001", "p = 0.046")
    assert [compared(v, 100) for v in (125, 96.9, 100)] == ["25% above", "3.1% below", "level with"]


def test_a_span_names_its_ends_once():
    assert span([0.061, 0.02, 0.04]) == "2% to 6%"
    assert span([0.141, 0.139]) == "14%"


def test_figures_that_print_alike_are_called_the_same():
    assert versus(0.0791, 0.0794, ".3f") == "the same as"
    assert [versus(v, 0.0794, ".4f", "<", ">") for v in (0.0791, 0.08)] == ["<", ">"]


def test_a_share_names_its_denominator():
    assert out_of(4, 46, "populations") == "4 of 46 populations (9%)"
    assert [out_of(3, 376), out_of(0, 0)] == ["3 of 376 (0.8%)", "0 of 0"]
