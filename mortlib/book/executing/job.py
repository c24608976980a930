"""One notebook to execute, and what came of it."""

import inspect
import os
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import nbformat

from mortlib._core.errors import MortlibError
from mortlib._core.files import BOOK_ROOT
from mortlib.book.executing.kernel import Executed, ExecutionError, execute
from mortlib.book.executing.parameters import defaults
from mortlib.book.folder import digest, digest_files
from mortlib.book.render import read_files
from mortlib.data import fingerprint
from mortlib.studies import CHAPTERS, chapter_module

HMD_VARIABLE = "MORTLIB_HMD"

_NUMERICAL_PACKAGES = ("matplotlib", "numpy", "pandas", "scipy", "statsmodels")
# The environment and the warning filters belong to the process, not to a thread.
_ONE_CHECK_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """All that a worker needs. ``key`` changes with anything that can change the result."""

    name: str
    page: str
    source: str
    parameters: dict[str, Any]
    values: dict[str, Any]
    n_cells: int
    hmd: str | None
    key: str


@dataclass(frozen=True)
class Outcome:
    """``refused`` means that the chapter cannot serve these data, and no kernel started."""

    status: Literal["done", "unchanged", "refused", "failed"]
    executed: Executed | None = None
    reason: str = ""
    seconds: float = 0.0


def plan(name: str, path: Path, parameters: Mapping[str, Any]) -> Job:
    """The job of executing the notebook at ``path``, with ``parameters`` for some defaults."""
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        cell.outputs, cell.execution_count = [], None
    source, values = nbformat.writes(notebook), defaults(notebook) | dict(parameters)
    hmd = os.environ.get(HMD_VARIABLE)
    hmd = str(Path(hmd).expanduser().absolute()) if hmd else None
    n_cells = len(code) + bool(parameters)
    return Job(
        name,
        path.stem,
        source,
        dict(parameters),
        values,
        n_cells,
        hmd,
        _key(path.stem, source, values),
    )


def perform(job: Job, on_cell: Callable[[], object] | None = None) -> Outcome:
    """Check the job and execute it. Whatever goes wrong is reported, so that others carry on."""
    start = time.monotonic()
    try:
        with _data_of(job) as hmd:
            _prepare(job)
        executed = execute(job.source, job.parameters, hmd=hmd, on_cell=on_cell)
    except ExecutionError as error:
        return Outcome("failed", reason=str(error))
    except MortlibError as error:
        return Outcome("refused", reason=str(error))
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error}\nat {frame.filename}:{frame.lineno}"
        return Outcome("failed", reason=cause)
    return Outcome("done", executed, seconds=time.monotonic() - start)


def perform_elsewhere(job: Job) -> Outcome:
    """``perform`` on a cluster's worker, whose library and data must be the client's."""
    try:
        with _data_of(job):
            if _key(job.page, job.source, job.values) != job.key:
                raise MortlibError("It has other data, or other versions of mortlib's packages.")
    except MortlibError as error:
        return Outcome("failed", reason=f"The worker cannot do this job. {error}")
    return perform(job)


@cache
def library_key() -> str:
    """A fingerprint of the library, its bundled and recorded data, and what it computes with."""
    code = read_files(Path(__file__).parents[2], "**/*.py", "**/*.pyi", "book/static/*")
    data = read_files(BOOK_ROOT, "data/*.csv.gz", "data/**/*.csv", "data/**/*.md")
    return digest(
        digest_files({name: text for name, text in code.items() if not name.startswith("_book")}),
        digest_files(data),
        str(sys.version_info[:2]),
        *map(version, _NUMERICAL_PACKAGES),
    )


def _key(page: str, source: str, values: Mapping[str, Any]) -> str:
    data: list[str] = []
    for name, value in values.items():
        if value is True and page in CHAPTERS:
            data += map(fingerprint, getattr(chapter_module(page), "ALSO_READS", {}).get(name, ()))
        for item in value if isinstance(value, list | tuple) else [value]:
            if isinstance(item, str) and item and "population" in name:
                data.append(fingerprint(item))
            elif isinstance(item, str) and item.startswith(Path.cwd().anchor):
                data.append(digest(Path(item).read_bytes()) if Path(item).is_file() else "")
    return digest(source, repr(values), library_key(), *data)


@contextmanager
def _data_of(job: Job) -> Iterator[str | None]:
    """Look for HMD's files where the client does, unless this machine has none there."""
    with _ONE_CHECK_AT_A_TIME:
        before = os.environ.get(HMD_VARIABLE)
        hmd = job.hmd if job.hmd and Path(job.hmd).exists() else before
        if hmd:
            os.environ[HMD_VARIABLE] = hmd
        try:
            yield hmd
        finally:
            if before is None:
                os.environ.pop(HMD_VARIABLE, None)
            else:
                os.environ[HMD_VARIABLE] = before


def _prepare(job: Job) -> None:
    if job.page in CHAPTERS:
        prepare = chapter_module(job.page).prepare
        wanted = inspect.signature(prepare).parameters
        # The notebook calls it again, and warns there.
        with warnings.catch_warnings(action="ignore"):
            prepare(**{name: value for name, value in job.values.items() if name in wanted})
