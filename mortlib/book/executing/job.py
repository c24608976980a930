"""One notebook to execute, and what came of it."""

import hashlib
import inspect
import os
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import nbformat

from mortlib._core.errors import MortlibError
from mortlib._core.files import BOOK_ROOT
from mortlib.book.executing.kernel import Executed, ExecutionError, execute
from mortlib.book.executing.parameters import by_name, defaults, sources_in
from mortlib.book.folder import digest, digest_files
from mortlib.book.render import read_files
from mortlib.data import MortalityData, fingerprint
from mortlib.data.hmd import places_in
from mortlib.data.populations import Populations
from mortlib.studies import CHAPTERS, chapter_module

HMD_VARIABLE = "MORTLIB_HMD"

NUMERICAL_PACKAGES = ("matplotlib", "numpy", "pandas", "scipy", "statsmodels")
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
    #: The digest of each source of data, by the name under which pages show it.
    data: dict[str, str]
    #: Whether a refusal is only passed over, as when nobody asked for this chapter by name.
    optional: bool = False


@dataclass(frozen=True)
class Outcome:
    """``refused`` means that the chapter cannot serve these data, and no kernel started."""

    status: Literal["done", "unchanged", "refused", "passed over", "failed"]
    executed: Executed | None = None
    reason: str = ""
    seconds: float = 0.0

    @property
    def succeeded(self) -> bool:
        return self.status not in ("refused", "failed")


def plan(name: str, path: Path, parameters: Mapping[str, Any]) -> Job:
    """The job of executing the notebook at ``path``, with ``parameters`` for some defaults."""
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        cell.outputs, cell.execution_count = [], None
    source, values = nbformat.writes(notebook), defaults(notebook) | dict(parameters)
    hmd = os.environ.get(HMD_VARIABLE)
    hmd = str(places_in(hmd)) if hmd else None
    n_cells = len(code) + bool(parameters)
    data = _digests(path.stem, values)
    key = _key(source, values, data)
    shown = {by_name(source, values): found for source, found in data.items()}
    return Job(name, path.stem, source, dict(parameters), values, n_cells, hmd, key, shown)


def perform(
    job: Job, on_cell: Callable[[], object] | None = None, stop: threading.Event | None = None
) -> Outcome:
    """Check the job and execute it. Whatever goes wrong is reported, so that others carry on."""
    start = time.monotonic()
    try:
        with _data_of(job) as hmd:
            chosen = chosen_values(job.page, job.values)
        executed = execute(job.source, job.parameters, hmd=hmd, on_cell=on_cell, stop=stop)
    except ExecutionError as error:
        return Outcome("failed", reason=str(error))
    except MortlibError as error:
        return Outcome("passed over" if job.optional else "refused", reason=str(error))
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error}\nat {frame.filename}:{frame.lineno}"
        return Outcome("failed", reason=cause)
    return Outcome("done", replace(executed, chosen=chosen), seconds=time.monotonic() - start)


def perform_elsewhere(job: Job) -> Outcome:
    """``perform`` on a cluster's worker, whose library and data must be the client's."""
    try:
        with _data_of(job):
            if _key(job.source, job.values, _digests(job.page, job.values)) != job.key:
                raise MortlibError("It has other data, or other versions of mortlib's packages.")
    except MortlibError as error:
        return Outcome("failed", reason=f"The worker cannot do this job. {error}")
    return perform(job)


@cache
def library_key() -> str:
    """A fingerprint of the library, its bundled and recorded data, and what it computes with."""
    code = read_files(Path(__file__).parents[2], "**/*.py", "**/*.pyi", "**/*.css", "**/*.js")
    data = read_files(BOOK_ROOT, "data/*.csv.gz", "data/**/*.csv", "data/**/*.md")
    return digest(
        digest_files({name: text for name, text in code.items() if not name.startswith("_book")}),
        digest_files(data),
        str(sys.version_info[:2]),
        *map(version, NUMERICAL_PACKAGES),
    )


def _key(source: str, values: Mapping[str, Any], data: Mapping[str, str]) -> str:
    return digest(source, repr(values), library_key(), *data.values())


def _digests(page: str, values: Mapping[str, Any]) -> dict[str, str]:
    """A digest of each population and file that the parameters name."""
    also = getattr(chapter_module(page), "also_reads", None) if page in CHAPTERS else None
    data = {code: fingerprint(code) for code in (also(values) if also else ())}
    for name, value in values.items():
        for item in sources_in(name, value):
            if "population" in name or (name == "peers" and item != "all"):
                data[item] = fingerprint(item)
            elif Path(item).is_absolute() and os.path.isfile(item):  # noqa: PTH113
                data[item] = hashlib.sha256(Path(item).read_bytes()).hexdigest()
    return data


@contextmanager
def _data_of(job: Job) -> Iterator[str | None]:
    """Look for HMD's files where the client does, unless this machine has none there."""
    with _ONE_CHECK_AT_A_TIME:
        before = os.environ.get(HMD_VARIABLE)
        hmd = job.hmd if job.hmd and all(map(Path.exists, places_in(job.hmd))) else before
        if hmd:
            os.environ[HMD_VARIABLE] = hmd
        try:
            yield hmd
        finally:
            if before is None:
                os.environ.pop(HMD_VARIABLE, None)
            else:
                os.environ[HMD_VARIABLE] = before


def chosen_values(page: str, values: Mapping[str, Any]) -> dict[str, float]:
    """What the chapter chooses for each parameter that is None. It may refuse the data instead.

    The result of its ``choose`` has the value under the parameter's name, or shows it in ``data``.
    """
    if page not in CHAPTERS:
        return {}
    prepare = chapter_module(page).prepare
    wanted = inspect.signature(prepare).parameters
    # The notebook calls it again, and warns there.
    with warnings.catch_warnings(action="ignore"):
        study = prepare(**{name: value for name, value in values.items() if name in wanted})
    ends: dict[str, Any] = {}
    if isinstance(data := getattr(study, "data", None), MortalityData | Populations):
        tables = list(Populations(data).values())
        ends = {
            "min_age": min(one.ages[0] for one in tables),
            "max_age": max(one.ages[-1] for one in tables),
            "first_year": min(one.years[0] for one in tables),
            "last_year": max(one.years[-1] for one in tables),
        }
    found = {name: getattr(study, name, ends.get(name)) for name in values if values[name] is None}
    return {
        name: int(value) if isinstance(value, Integral) else round(float(value), 4)
        for name, value in found.items()
        if isinstance(value, Real)
    }
