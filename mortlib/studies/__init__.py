"""A package for each chapter: its needs, its own steps, tables and figures, and its replication.

A package is a chapter if it has a module ``needs``. That has
``PAPER``, the notebook parameters of the paper's own study, and ``prepare``, which
loads the data and checks the parameters or refuses with a ``MortlibError``. The arguments of
``prepare`` are named as the notebook's parameters are, so the runner can call it before a kernel
starts, and the notebook calls it again. If a true/false parameter brings in more populations,
``ALSO_READS`` maps its name to their codes, so that the runner notices when they change.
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
