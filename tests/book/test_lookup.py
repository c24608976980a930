from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell

from mortlib._core.files import BOOK_ROOT
from mortlib.book.lookup import own_names
from mortlib.book.render import read_files, render

SHOWN = """\
import mortlib as ml
from mortlib.stats import rank_fits
from mortlib.studies._shared import error_tests as tests
from mortlib.studies._shared.held_back import hold_back

ml.load, tests.SIX_LAWS
"""


def test_finds_what_the_reference_lacks_and_the_classes_behind_it():
    assert set(own_names(SHOWN)) == {"hold_back", "HeldBack", "Window", "tests.SIX_LAWS"}


def test_a_page_ends_with_the_source_of_the_names_that_it_shows(notebook_of):
    hidden = new_code_cell("from mortlib.page import headline", metadata={"tags": ["remove-input"]})
    site = render(
        read_files(BOOK_ROOT, "_config.yml", "chapters/references.bib")
        | {"_toc.yml": b"format: jb-book\nroot: toy\n"}
        | {"toy.ipynb": notebook_of(new_markdown_cell("# Toy"), hidden, SHOWN).encode()}
    )
    section = BeautifulSoup(site.files["toy.html"], "html.parser").find(id="names-in-the-code")
    entries = {fold.code.text: fold.pre.text for fold in section.select("details")}
    assert site.warnings == []
    assert list(entries) == ["HeldBack", "hold_back", "tests.SIX_LAWS", "Window"]
    assert entries["hold_back"].startswith("def hold_back(window: Window, test_years: int)")
    assert "'ghst'" in entries["tests.SIX_LAWS"]
