"""``mortlib build``: execute the book's notebooks and render it."""

from pathlib import Path

import nbformat
from sphinx_external_toc.parsing import parse_toc_yaml

from mortlib._core.errors import DataError
from mortlib._core.files import BOOK_ROOT
from mortlib.book.console import tell
from mortlib.book.executing.job import Job, library_key, plan
from mortlib.book.executing.workers import perform_all
from mortlib.book.folder import OutputFolder, digest, digest_files
from mortlib.book.render import read_files, render
from mortlib.book.staging import as_page
from mortlib.studies import CHAPTERS, chapter_module

_SOURCES = ("_config.yml", "_toc.yml", "chapters/**/*", "docs/**/*", "data/**/*.md")


def notebooks(root: Path = BOOK_ROOT) -> list[Path]:
    """The notebooks in the table of contents."""
    paths = ((root / page).with_suffix(".ipynb") for page in parse_toc_yaml(root / "_toc.yml"))
    return [path for path in paths if path.is_file()]


def build_book(
    out: str | Path, *, papers: bool = False, workers: int | None = None, root: Path = BOOK_ROOT
) -> bool:
    """Write ``out/html``. After a failure or a warning it stays as it was, and this is False."""
    folder = OutputFolder(out)
    pages = ["index", *(page.partition(".")[0] for page in parse_toc_yaml(root / "_toc.yml"))]
    folder.check_room({"book": {f"html/{page}.html": None for page in pages}})
    jobs = {path: _job(path, papers) for path in notebooks(root)}
    outcomes = perform_all(list(jobs.values()), folder, workers=workers)
    sources = read_files(root, *_SOURCES)
    for path, job in jobs.items():
        if not (executed := outcomes[job.name].executed):
            tell(f"The book was not rendered, because {path.stem} did not run.", error=True)
            return False
        page = nbformat.writes(as_page(executed.notebook))
        sources[path.relative_to(root).as_posix()] = page.encode()
    stamp = digest(digest_files(sources), library_key())
    if not folder.is_current("book", stamp):
        tell("Rendering the book")
        site = render(sources)
        if site.warnings:
            tell(
                "\n".join([*site.warnings, "Warnings are errors: no page was written."]), error=True
            )
            return False
        with folder.locked():
            folder.publish(
                "book", {f"html/{name}": data for name, data in site.files.items()}, stamp
            )
    tell(f"The book is at {folder.root / 'html' / 'index.html'}")
    return True


def _job(path: Path, papers: bool) -> Job:
    if not papers or path.stem not in CHAPTERS:
        return plan(path.stem, path, {})
    try:
        return plan(f"{path.stem}-paper", path, chapter_module(path.stem).PAPER)
    except DataError as error:
        raise DataError(
            f"{error} `mortlib data fetch --papers` downloads all that --papers needs."
        ) from None
