"""``python -m mortlib.book.refresh [PAGE...]``: execute the committed notebooks in place."""

import argparse
import base64
import sys
from collections.abc import Sequence
from pathlib import Path

import nbformat

from mortlib._core.checks import check_choice
from mortlib._core.files import BOOK_ROOT, write_atomically
from mortlib.book.console import exit_status, tell
from mortlib.book.executing.job import plan
from mortlib.book.executing.workers import perform_all

FRONT_PAGE = "intro"
#: The README cannot show a notebook's output, so it gets a copy of the front page's figure.
README_FIGURE = "docs/answer.png"


def refresh(pages: Sequence[str] = (), *, root: Path = BOOK_ROOT) -> bool:
    """Store fresh outputs in ``pages``, or in all. A notebook that fails is left as it was."""
    paths = {path.stem: path for path in sorted(root.glob("chapters/*.ipynb"))}
    names = dict.fromkeys(check_choice("chapter", page, paths) for page in pages) or paths
    outcomes = perform_all([plan(name, paths[name], {}) for name in names])
    for name, outcome in outcomes.items():
        if outcome.executed and outcome.executed.notebook.encode() != paths[name].read_bytes():
            write_atomically(paths[name], outcome.executed.notebook)
            tell(f"{paths[name].relative_to(root)} changed")
        if outcome.executed and name == FRONT_PAGE:
            write_atomically(root / README_FIGURE, first_figure(paths[name]))
    return all(outcome.executed for outcome in outcomes.values())


def first_figure(notebook: Path) -> bytes:
    """The first PNG image among the stored outputs."""
    cells = nbformat.read(notebook, as_version=4).cells
    shown = (output.get("data", {}) for cell in cells for output in cell.get("outputs", ()))
    return base64.b64decode(next(data["image/png"] for data in shown if "image/png" in data))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Execute the committed notebooks in place.")
    parser.add_argument("pages", nargs="*", metavar="CHAPTER", help="by default, all")
    sys.exit(exit_status(lambda: refresh(parser.parse_args().pages)))
