"""The Sphinx extension that gives search results an excerpt from each page's prose.

Sphinx fetches its own excerpts, which browsers forbid under ``file://``, and finds them among the
page's buttons. Here the search page loads every paragraph from one script.
"""

import json
from pathlib import Path

from bs4 import BeautifulSoup, SoupStrainer
from sphinx.application import Sphinx

_PARAGRAPHS = "_static/paragraphs.js"
# A shorter paragraph is a cell of a table, which says little alone.
_FEWEST_WORDS = 7


def paragraphs(page: bytes) -> list[tuple[str, str]]:
    """Each paragraph's text, and what to add to the page's address to reach it.

    That is its section, unless the paragraph names an address of its own in ``data-address``.
    """
    article = BeautifulSoup(page, "html.parser", parse_only=SoupStrainer("article"))
    for unread in article.select(".math, .headerlink, a[download], summary, .toctree-wrapper"):
        unread.decompose()
    found = []
    for paragraph in article.select("p, td.prose"):
        section, words = paragraph.find_parent("section"), paragraph.get_text().split()
        address = paragraph.get("data-address") or (f"#{section['id']}" if section else "")
        if len(words) >= _FEWEST_WORDS:
            found.append((" ".join(words), str(address)))
    return found


def _has_search(app: Sphinx) -> bool:
    return app.builder.format == "html" and not app.config.html_theme_options.get("disable_search")


def _load(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    if page == "search" and _has_search(app):
        app.add_js_file(Path(_PARAGRAPHS).name, priority=900)
        app.add_js_file("excerpts.js", priority=900)


def _write(app: Sphinx, error: Exception | None) -> None:
    if not error and _has_search(app):
        pages = (f"{name}.html" for name in sorted(app.env.found_docs))
        text = {page: paragraphs(Path(app.outdir, page).read_bytes()) for page in pages}
        Path(app.outdir, _PARAGRAPHS).write_text(f"const PARAGRAPHS = {json.dumps(text)};\n")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", _load)
    app.connect("build-finished", _write)
    return {"parallel_read_safe": True}
