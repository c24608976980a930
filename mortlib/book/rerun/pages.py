"""The sources of the pages that ``mortlib run`` writes: each run's own, and their index."""

import platform
import re
import textwrap
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from mortlib import __version__
from mortlib.book.executing.job import NUMERICAL_PACKAGES, Job
from mortlib.book.executing.kernel import Executed
from mortlib.book.executing.parameters import by_name
from mortlib.book.render import read_files
from mortlib.book.rerun.planning import Run
from mortlib.book.staging import as_page, detach
from mortlib.page.tables import html_table
from mortlib.studies import CHAPTERS

#: The pages of the book that go along with the runs, because every chapter leans on them.
_COMPANIONS = (
    "chapters/scorecard.ipynb",
    "chapters/glossary.md",
    "chapters/notation.md",
    "chapters/bibliography.md",
)
#: The page as one file.
TO_PASS_ON = "report.html"
_BUTTONS = ["theme-switcher.html", "toggle-secondary-sidebar.html"]
_DESCRIBING = ("population", "data", "sex", "settings")
_HEADINGS = {"data": "source", "settings": "parameters changed"}
_SEXES = {"female": "women", "male": "men", "total": "both sexes"}

Summary = Mapping[str, Any]


def shared_sources(root: Path) -> dict[str, bytes]:
    """The configuration and companion pages, on which every run's page depends."""
    companions = read_files(root, *_COMPANIONS)
    sources = read_files(root, "chapters/*.bib", "data/**/*.md")
    for name, content in companions.items():
        is_text = name.endswith(".md")
        notebook = _one_cell(content.decode()) if is_text else as_page(content.decode())
        detach(notebook, "book", companions)
        notebook.metadata.update(nosearch=True)
        sources[name] = (
            notebook.cells[0].source if is_text else nbformat.writes(notebook)
        ).encode()
    config = yaml.safe_load((root / "_config.yml").read_bytes())
    # Runs stay out of the contents and the search, so adding one changes no other's page.
    config["only_build_toc_files"] = False
    sphinx = config["sphinx"]["config"]
    sphinx |= {"html_copy_source": False, "html_use_index": False}
    sphinx["html_sidebars"] = {"**": ["navbar-logo.html", "sbt-sidebar-nav.html"]}
    sphinx["html_theme_options"] |= {"disable_search": True, "article_header_end": _BUTTONS}
    contents = [{"file": name} for name in _COMPANIONS if name in companions]
    toc = {"format": "jb-book", "root": "index", "chapters": contents}
    return sources | {
        "_config.yml": yaml.dump(config).encode(),
        "_toc.yml": yaml.dump(toc).encode(),
    }


def run_source(run: Run, executed: Executed, shared: Collection[str]) -> bytes:
    """The notebook as a page, saying at its top what was run and at its end what was saved."""
    notebook = as_page(executed.notebook, executed.chosen)
    detach(notebook, run.job.name.lower(), [name for name in shared if name in _COMPANIONS])
    notebook.metadata.update(orphan=True, nosearch=True)
    about = run.about
    studied = ", ".join(
        filter(None, (about["population"], _SEXES.get(about["sex"]), about["settings"]))
    )
    first = next(cell for cell in notebook.cells if cell.cell_type == "markdown")
    day = date.fromisoformat(executed.day)
    title, _, rest = first.source.lstrip().partition("\n")
    banner = (
        f'<p class="mortlib-run">This run: <strong>{escape(studied)}</strong>. '
        f"It was computed on {day.day} {day:%B %Y}.</p>"
    )
    first.source = f"{title}\n\n{_raw(banner)}\n\n{rest}"
    files = [TO_PASS_ON, f"{run.job.page}.ipynb", *(f"tables/{name}" for name in executed.tables)]
    files += [f"files/{name}" for name in executed.files]
    items = "".join(f'<li><a href="{escape(name)}">{escape(name)}</a></li>' for name in files)
    listing = f"## Files of this run\n\n{_raw(f'<ul>{items}</ul>')}"
    notebook.cells.append(
        new_markdown_cell(f"{listing}\n\n{_for_an_auditor(run.job, executed.chosen)}")
    )
    return nbformat.writes(notebook).encode()


def _for_an_auditor(job: Job, chosen: Mapping[str, float]) -> str:
    packages = {"Python": platform.python_version(), "mortlib": __version__}
    packages |= {name: version(name) for name in NUMERICAL_PACKAGES}
    values = {name: repr(value) for name, value in by_name(job.values, job.values).items()}
    values |= {name: f"{value} (chosen to suit the data)" for name, value in chosen.items()}
    # In blocks, which a person can compare and a phone can wrap.
    digests = {name: " ".join(textwrap.wrap(found, 8)) for name, found in job.data.items()}
    tables = (
        ("parameter", "value", values, "The values of the parameters, with the random seed."),
        ("data", "SHA-256", digests, "A digest of each source, which any change to it alters."),
        ("program", "version", packages, "The software."),
    )
    shown = (
        _raw(html_table([(key,), (value,)], [list(rows), list(rows.values())], caption, labels=2))
        for key, value, rows, caption in tables
        if rows
    )
    return "\n\n".join(["## How this page was made", *shown])


def index_source(
    finished: Mapping[str, Summary], unfinished: Sequence[Summary], root: Path
) -> bytes:
    """A table of headline figures for each chapter, then the runs that gave none, and why."""
    parts = ["# Runs"]
    for chapter in CHAPTERS:
        runs = {name: run for name, run in finished.items() if run["chapter"] == chapter}
        if runs:
            table = _table(
                [(run, run["headline"]) for run in runs.values()],
                _DESCRIBING,
                "The main results of each run. Follow a population's link for its whole page.",
                [f"{name}/index.html" for name in runs],
            )
            parts += [f"## {_title(root, chapter)}", table]
    if unfinished:
        rows = [
            (
                {**run, "chapter": _title(root, run["chapter"])},
                {"outcome": run["status"], "reason": run["reason"]},
            )
            for run in unfinished
        ]
        caption = "The latest command asked for these too. Any earlier output is listed above."
        parts += ["## Not run", _table(rows, ("chapter", *_DESCRIBING), caption)]
    return "\n\n".join(parts).encode()


def _title(root: Path, chapter: str) -> str:
    path = root / "chapters" / f"{chapter}.ipynb"
    found = path.is_file() and re.search(r'"# (.*?)(\\n)?",?$', path.read_text("utf-8"), re.M)
    return found[1] if found else chapter


def _table(
    rows: Sequence[tuple[Summary, Mapping[str, str]]],
    describing: Sequence[str],
    caption: str,
    links: Sequence[str] = (),
) -> str:
    labels = [name for name in describing if any(about[name] for about, _ in rows)]
    # The code or the file is shown only where the population's name does not tell runs apart.
    sources = {(about["population"], about["data"]) for about, _ in rows}
    if len(dict(sources)) == len(sources):
        labels.remove("data")
    results = list(dict.fromkeys(name for _, figures in rows for name in figures))
    worded = [{**about, "sex": _SEXES.get(about["sex"], "")} for about, _ in rows]
    columns = [[about[name] for about in worded] for name in labels]
    columns += [[str(figures.get(name, "–")) for _, figures in rows] for name in results]
    headers = [(_HEADINGS.get(name, name),) for name in labels + results]
    return _raw(html_table(headers, columns, caption, labels=len(labels), links=links))


def _raw(html: str) -> str:
    # On one line, nothing in it can close the fence.
    return f"```{{raw}} html\n{' '.join(html.split())}\n```"


def _one_cell(text: str) -> NotebookNode:
    return new_notebook(cells=[new_markdown_cell(text)])
