import json
import re

import pytest

from mortlib._core.files import BOOK_ROOT
from mortlib.book.rerun.standalone import mathml, standalone_page
from mortlib.studies import CHAPTERS


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_every_formula_of_a_chapter_can_be_drawn_without_a_script(chapter):
    cells = json.loads((BOOK_ROOT / f"chapters/{chapter}.ipynb").read_bytes())["cells"]
    texts = [cell["source"] for cell in cells if cell["cell_type"] == "markdown"]
    outputs = (output.get("data", {}) for cell in cells for output in cell.get("outputs", ()))
    texts += [data.get("text/markdown", "") for data in outputs]
    formulas = [
        tex for text in texts for _, tex in re.findall(r"(\$\$?)(.*?)\1", "".join(text), re.S)
    ]
    # An unknown command comes through as it was typed.
    assert [tex for tex in formulas if "\\" in mathml(tex)] == []


def test_a_mailed_page_carries_the_terms_of_the_glossary_that_it_uses():
    page = b"""<article><h1>Title</h1><p>The CRPS at night, in the
    <a href="../chapters/glossary.html">glossary</a>.</p>
    <section id="how-this-page-was-made"></section></article>"""
    glossary = b"""<article><dl><dt>long name (CRPS)</dt><dd>A score.</dd>
    <dt>other name (NIG)</dt><dd>A law.</dd></dl></article>"""
    mailed = standalone_page(page, {}, {"chapters/glossary.html": glossary}).decode()
    assert "A score." in mailed
    assert "A law." not in mailed
    assert 'href="#glossary"' in mailed
