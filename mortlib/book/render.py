"""Turn executed notebooks into HTML with Jupyter Book."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from mortlib._core.errors import MortlibError

# One build for each line on its input, which it answers with a line.
_BUILDER = """
import gc, os, sys
gc.set_threshold(200_000)  # Sphinx makes many objects and little garbage
from contextlib import redirect_stdout
from jupyter_book.cli.main import main
for _ in sys.stdin:
    with redirect_stdout(open(os.devnull, "w", encoding="utf-8")):
        main(["build", "--quiet", sys.argv[1]], standalone_mode=False)
    print(flush=True)
    import mortlib.plots, mortlib.models.pooled  # while idle, what a chapter's page looks up
"""
_WARNING = re.compile(r"\b(WARNING|ERROR|CRITICAL|SEVERE):")


@dataclass(frozen=True)
class Site:
    """Rendered files by relative path, and what Sphinx complained of."""

    files: dict[str, bytes]
    warnings: list[str]


Render = Callable[[Mapping[str, bytes]], Site]


def read_files(root: Path, *patterns: str) -> dict[str, bytes]:
    """The files under ``root`` that match, by relative path, but for hidden ones."""
    found = (path.relative_to(root) for pattern in patterns for path in root.glob(pattern))
    return {
        path.as_posix(): (root / path).read_bytes()
        for path in sorted(found)
        if (root / path).is_file() and not any(part.startswith(".") for part in path.parts)
    }


def render(sources: Mapping[str, bytes]) -> Site:
    """Build a book from its files."""
    with head_start({}) as finish:
        return finish(sources)


@contextmanager
def head_start(early: Mapping[str, bytes]) -> Iterator[Render]:
    """Build the files that are known ``early`` in the background, and give a ``render`` for all.

    The book is built in a temporary folder, so that each warning shows every time.
    """
    with tempfile.TemporaryDirectory(prefix="mortlib-", ignore_cleanup_errors=True) as scratch:
        book, log = Path(scratch).resolve() / "book", Path(scratch, "log")
        # -P keeps the current folder's modules from shadowing the installed ones.
        command = [sys.executable, "-P", "-X", "utf8", "-c", _BUILDER, str(book)]
        with log.open("wb") as errors:
            builder = subprocess.Popen(
                command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
            )
        orders, answers = builder.stdin, builder.stdout
        assert orders and answers

        def build(sources: Mapping[str, bytes]) -> None:
            for name, content in sources.items():
                (book / name).parent.mkdir(parents=True, exist_ok=True)
                (book / name).write_bytes(content)
            # A builder that has died gives no answer either, and its log says why.
            with suppress(OSError):
                orders.write(b"\n")

        def finish(sources: Mapping[str, bytes]) -> Site:
            if early:
                answers.readline()
            build({name: text for name, text in sources.items() if early.get(name) != text})
            succeeded = answers.readline()
            lines = relative_log(log.read_text("utf-8", errors="replace"), str(book), os.sep)
            if not succeeded:
                raise MortlibError("\n".join(["Jupyter Book failed:", *lines[-20:]]))
            warnings = dict.fromkeys(line for line in lines if _WARNING.search(line))
            return Site(read_files(book / "_build" / "html", "**/*"), list(warnings))

        with builder:
            try:
                if early:
                    build(early)
                yield finish
            finally:
                builder.kill()


def relative_log(log: str, book: str, separator: str) -> list[str]:
    """Sphinx's lines without colours, naming the book's files as ``folder/page`` on any system."""
    path = re.compile(re.escape(book + separator) + r"([^:\s]*)")
    plain = re.sub(r"\x1b\[[0-9;]*m", "", log)
    return path.sub(lambda match: match[1].replace(separator, "/"), plain).splitlines()
