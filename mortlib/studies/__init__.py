"""A package for each chapter: its needs, its own steps, tables and figures, and its replication.

A package is a chapter if it has a module ``needs``, with these names:

- ``PAPER``, the notebook parameters of the paper's own study;
- ``choose``, which the notebook calls to select its data or to refuse with a ``MortlibError``;
- ``prepare = from_parameters(choose)``, with which the runner refuses before a kernel starts;
- ``also_reads``, if it reads populations that no parameter names: from the parameters' values to
  their codes, so that the runner notices when they change.
"""

import re
from importlib import import_module
from pathlib import Path
from types import ModuleType

from mortlib._core.checks import check_choice
from mortlib._core.files import BOOK_ROOT


def _chapters() -> tuple[str, ...]:
    """In the order of the book, and after them any that it does not list yet."""
    found = {
        needs.parent.name.replace("_", "-") for needs in Path(__file__).parent.glob("*/needs.py")
    }
    listed = re.findall(r"chapters/([\w-]+)", (BOOK_ROOT / "_toc.yml").read_text(encoding="utf-8"))
    return (*(name for name in listed if name in found), *sorted(found.difference(listed)))


CHAPTERS = _chapters()


def chapter_module(name: str) -> ModuleType:
    """The module with the chapter's ``prepare`` and ``PAPER``."""
    check_choice("chapter", name, CHAPTERS)
    return import_module(f"{__name__}.{name.replace('-', '_')}.needs")
