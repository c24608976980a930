import shutil
from functools import cache
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from playwright.sync_api import expect, sync_playwright

import mortlib as ml
from mortlib._core.files import BOOK_ROOT

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Each step waits for what it needs. This limit, in milliseconds, only ends a test that has hung.
PATIENCE = 5 * 60 * 1000
expect.set_options(timeout=PATIENCE)
PHONE = {"width": 375, "height": 800}
TINY_PARAMETERS = """\
population = "denmark"  # who is studied
sex = "male"
age = 60
trouble = ""
"""
TINY_TEXT = """\
# A tiny chapter

After {cite:t}`cairns2006`, in our [notation](notation.md);
see also [the bond](swiss-re-bond.md).

$$
m = D / E
$$ (tiny-rate)

That was {eq}`tiny-rate`.
"""
TINY_CODE = """\
import pandas as pd

import mortlib as ml
from mortlib.page import headline, plain, say, table

data = ml.load(population, sex)
rate = data.rates.loc[age].iloc[-1]
say(f"The rate of {plain(data.name)} is {rate:.5f}.")
table(pd.DataFrame({"rate": [rate]}, index=[data.name]), "rates", data.name, 5)
headline({"latest rate": f"{rate:.5f}"})
exec(trouble)
"""
TINY_CONTENTS = """\
format: jb-book
root: chapters/notation
chapters:
  - file: chapters/cbd-gh
  - file: chapters/swiss-re-bond
  - file: chapters/bibliography
"""


def tiny_prepare(population, sex):
    if ml.load(population, sex).deaths is None:
        raise ml.DataError("The tiny chapter needs deaths and exposures.")


@pytest.fixture(scope="session")
def notebook_of():
    """A notebook from cells, of which plain strings are code."""

    def make(*cells):
        cells = [new_code_cell(cell) if isinstance(cell, str) else cell for cell in cells]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": kernel}))

    return make


@pytest.fixture
def tiny_book(tmp_path, monkeypatch, notebook_of):
    """A book with the real configuration, whose chapter ``cbd-gh`` looks up one death rate."""
    root = tmp_path / "book"
    (root / "chapters").mkdir(parents=True)
    for name in ("_config.yml", "chapters/references.bib", "chapters/bibliography.md"):
        shutil.copy(BOOK_ROOT / name, root / name)
    chapter = notebook_of(
        new_markdown_cell(TINY_TEXT),
        new_code_cell(TINY_PARAMETERS, metadata={"tags": ["parameters"]}),
        TINY_CODE,
        new_markdown_cell("## Exercise 1"),
        new_code_cell("print(6 * 7)", metadata={"tags": ["hide-cell"]}),
    )
    (root / "chapters/cbd-gh.ipynb").write_text(chapter)
    (root / "chapters/swiss-re-bond.md").write_text("# The bond\n")
    (root / "chapters/notation.md").write_text("# Notation\n")
    (root / "_toc.yml").write_text(TINY_CONTENTS)
    module = SimpleNamespace(prepare=tiny_prepare, PAPER={"sex": "female", "age": 70})
    for user in ("executing.job", "build"):
        monkeypatch.setattr(f"mortlib.book.{user}.chapter_module", lambda name: module)
    return root


@pytest.fixture
def no_kernel(monkeypatch):
    """Call it, and from then on starting a kernel fails the test."""

    def forbid():
        monkeypatch.setattr(
            "mortlib.book.executing.job.execute", lambda *_, **__: pytest.fail("executed")
        )

    return forbid


@pytest.fixture(scope="session")
def contents_of():
    """Every file under a folder, with its bytes."""
    return lambda root: {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.fixture(scope="session")
def read_page():
    return lambda path: BeautifulSoup(path.read_bytes(), "html.parser")


@pytest.fixture(scope="session")
def broken_links(read_page):
    """The addresses in a page that lead to no local file or anchor, or load from the network."""

    @cache
    def anchors(path, modified):
        return {element["id"] for element in read_page(path).select("[id]")} | {"", "top"}

    def find(path):
        broken = []
        for element in read_page(path).select("[href], [src]"):
            address = element.get("href") or element.get("src") or ""
            parts = urlsplit(address)
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if parts.scheme or parts.netloc:
                sound = element.name == "a" or parts.scheme == "data"
            elif target.suffix == ".html":
                known = anchors(target, target.stat().st_mtime_ns) if target.is_file() else ()
                sound = unquote(parts.fragment) in known
            else:
                sound = target.is_file()
            broken += [] if sound else [address]
        return broken

    return find


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS, timeout=PATIENCE)


@pytest.fixture
def page_without_scripts(browser):
    tab = browser.new_page(java_script_enabled=False, offline=True)
    tab.set_default_timeout(PATIENCE)
    yield tab
    tab.close()


@pytest.fixture
def page(browser):
    """A phone-sized tab, which fails the test on a script error or a request that fails."""
    tab = browser.new_page(viewport=PHONE, offline=True)
    tab.set_default_timeout(PATIENCE)
    troubles = []
    tab.route(lambda url: not url.startswith("file:"), lambda route: route.abort())
    tab.on("pageerror", lambda error: troubles.append(error.message))
    # Leaving a page aborts what it was still loading.
    tab.on("requestfailed", lambda sent: "ABORTED" in sent.failure or troubles.append(sent.url))
    yield tab
    tab.close()
    assert troubles == []
