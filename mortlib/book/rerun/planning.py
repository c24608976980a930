"""Turn a request for chapters, populations and sexes into runs, or say what is wrong with it."""

import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import nbformat

from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.files import BOOK_ROOT
from mortlib.book.executing.job import Job, plan
from mortlib.book.executing.parameters import by_name, defaults, parse_value, sources_in
from mortlib.book.folder import digest
from mortlib.data import list_populations, load
from mortlib.data.conversions import SEXES
from mortlib.data.sources import find
from mortlib.studies import CHAPTERS, chapter_module

_LONGEST_STEM = 40


@dataclass(frozen=True)
class Run:
    """A job, and how pages describe it. All but the job is untrusted text."""

    job: Job
    about: dict[str, str]


@dataclass(frozen=True)
class _Population:
    source: str
    code: str
    name: str
    slug: str
    sex: str | None = None


def plan_runs(
    chapters: Sequence[str],
    populations: Sequence[str] = (),
    sexes: Sequence[str] = (),
    settings: Mapping[str, str] | None = None,
    *,
    root: Path = BOOK_ROOT,
) -> list[Run]:
    """Every combination. ``settings`` are parameters as typed, for the chapters that have them."""
    named = [check_choice("chapter", name, (*CHAPTERS, "all")) for name in chapters]
    paths = {name: root / "chapters" / f"{name}.ipynb" for name in CHAPTERS}
    usual = {
        name: defaults(nbformat.read(paths[name], as_version=4))
        for name in (CHAPTERS if "all" in named else named)
    }
    settings = dict(settings or {})
    populations = [*populations, *_pop(settings, "population")]
    sexes = [check_choice("sex", sex.lower(), SEXES) for sex in (*sexes, *_pop(settings, "sex"))]
    for name in settings:
        check_choice("parameter", name, [known for values in usual.values() for known in values])
    known = dict(list_populations()[["code", "name"]].to_numpy())
    wanted = [code for name in populations for code in (known if name == "all" else [name])]
    chosen = [_population(source, known) for source in wanted]

    runs = {}
    for chapter, values in usual.items():
        given = {
            name: _located(name, parse_value(name, text, values[name]))
            for name, text in sorted(settings.items())
            if name in values
        }
        studied = chosen or [_population(values["population"], known)]
        for population, sex in product(studied, sexes or [""]):
            run = _run(paths[chapter], values, population, sex, given)
            if chapter not in named and getattr(chapter_module(chapter), "OPTIONAL", False):
                run = replace(run, job=replace(run.job, optional=True))
            runs[run.job.name] = run
    return list(runs.values())


def _pop(settings: dict[str, str], name: str) -> list[str]:
    return [settings.pop(name)] if name in settings else []


def _run(
    path: Path, values: Mapping[str, Any], population: _Population, sex: str, given: dict[str, Any]
) -> Run:
    sex = (sex or population.sex or values["sex"]) if "sex" in values else ""
    parameters = {"population": population.source} | ({"sex": sex} if sex else {}) | given
    settings = ", ".join(f"{name} = {value}" for name, value in given.items())
    parts = (path.stem, population.slug, sex, settings and _short_digest(settings))
    about = {
        "chapter": path.stem,
        "population": population.name,
        "data": population.code,
        "sex": sex,
        "settings": by_name(settings, given),
    }
    return Run(plan("-".join(filter(None, parts)), path, parameters), about)


def _population(source: str, known: Mapping[str, str]) -> _Population:
    found = find(source, None)
    if found.path is None and found.code in known:
        return _Population(found.code, found.code, known[found.code], found.code)
    path = found.source
    if re.search(r"[\ud800-\udfff]", path):
        raise MortlibError(f"A notebook cannot hold the name {path!r}. Rename it in UTF-8.")
    letters = unicodedata.normalize("NFKD", found.code).encode("ascii", "ignore").decode()
    stem = "-".join(re.findall(r"[A-Za-z0-9]+", letters))[:_LONGEST_STEM] or "data"
    # Two files can share a name, and many names share a stem.
    place = found.path.resolve() if found.path else found.code
    slug = f"{stem}-{_short_digest(f'{place}{found.suffix}')}"
    try:
        data = load(path)
    except DataError:
        # Each chapter will refuse it, and the other populations go ahead.
        return _Population(path, found.code, found.code, slug)
    return _Population(path, found.code, data.name, slug, data.sex)


def _located(name: str, value: Any) -> Any:
    """A kernel starts in a folder of its own, so a file is passed by its full path."""
    if isinstance(value, list):
        return [_located(name, item) for item in value]
    if not isinstance(value, str):
        return value

    def locate(text: str) -> str:
        exists = os.path.exists if name == "peers" else os.path.isfile
        is_path = exists(text) or exists(text.rpartition("#")[0])
        return str(Path(text).absolute()) if is_path and ("." in text or name == "peers") else text

    return ",".join(map(locate, sources_in(name, value)))


def _short_digest(text: str) -> str:
    return digest(text)[:6]
