"""The Sphinx extension that gives the book its look, and its equations without a network."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from docutils import nodes
from pybtex.plugin import register_plugin
from pybtex.style.formatting.plain import Style
from pybtex.style.template import field, sentence
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinxcontrib.bibtex.plugin import register_plugin as register_citations
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

_MATHJAX_PARTS = ("tex-chtml-full.js", "output/chtml/fonts/woff-v2/*")


class _AuthorYearStyle(Style):
    """Entries by author and year, with their titles as written."""

    default_sorting_style = "author_year_title"
    default_name_style = "lastfirst"

    def format_title(self, e: Any, which_field: str, as_sentence: bool = True) -> Any:
        return sentence[field(which_field)] if as_sentence else field(which_field)


@dataclass
class _RoundCitations(AuthorYearReferenceStyle):
    """Cairns et al. (2006), not Cairns et al. [2006]."""

    def __post_init__(self) -> None:
        self.bracket_textual = self.bracket_parenthetical = BracketStyle(
            left="(", right=")", sep="; "
        )
        super().__post_init__()


def setup(app: Sphinx) -> dict[str, bool]:
    register_citations("sphinxcontrib.bibtex.style.referencing", "author-year", _RoundCitations)
    register_plugin("pybtex.style.formatting", "author-year", _AuthorYearStyle)
    for part in ("figures", "lookup", "search"):
        app.setup_extension(f"mortlib.book.{part}")
    app.add_css_file("mortlib.css", priority=900)
    app.add_js_file("mortlib.js", priority=900)
    app.connect("config-inited", _use_local_files)
    app.connect("doctree-read", _label_folds)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("build-finished", _copy_mathjax)
    return {"parallel_read_safe": True}


def _use_local_files(app: Sphinx, config: Config) -> None:
    config.html_static_path = [*config.html_static_path, str(Path(__file__).parent / "static")]
    config.mathjax_path = f"mathjax/{_MATHJAX_PARTS[0]}"


def _copy_mathjax(app: Sphinx, error: Exception | None) -> None:
    """Copy the tenth of MathJax that the pages load."""
    if error or app.builder.format != "html":
        return
    source = Path(str(files("sphinx-mathjax-offline"))) / "static" / "mathjax"
    for part in _MATHJAX_PARTS:
        for path in source.glob(part):
            target = Path(app.outdir, "_static", "mathjax", path.relative_to(source))
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Jupyter Book declares Thebe twice, which is a script error, and the book never starts it."""
    context["script_files"] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body')}"
    ]


def _label_folds(app: Sphinx, doctree: nodes.document) -> None:
    for cell in doctree.findall(nodes.container):
        if cell.get("hide_mode"):
            in_exercise = any(title.startswith("Exercise") for title in _headings_above(cell))
            content = "output" if cell["hide_mode"] == "output" else "code"
            content = "solution" if in_exercise else content
            cell["prompt_show"], cell["prompt_hide"] = f"Show the {content}", f"Hide the {content}"


def _headings_above(node: nodes.Element) -> Iterator[str]:
    while node := node.parent:
        if isinstance(node, nodes.section):
            yield node[0].astext()
