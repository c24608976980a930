"""``mortlib run``: execute chapters on chosen populations, and publish their pages."""

import base64
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from mortlib._core.files import BOOK_ROOT
from mortlib.book.console import tell
from mortlib.book.executing.job import Outcome, library_key
from mortlib.book.executing.kernel import Executed
from mortlib.book.executing.parameters import by_name
from mortlib.book.executing.workers import perform_all
from mortlib.book.folder import OutputFolder, digest, digest_files
from mortlib.book.render import Render, Site, head_start, render
from mortlib.book.rerun.pages import TO_PASS_ON, index_source, run_source, shared_sources
from mortlib.book.rerun.planning import Run
from mortlib.book.rerun.standalone import standalone_page
from mortlib.page.wording import counted

_IMAGE = re.compile(r"\.\./(_images/[\w.-]+)")
_SHARED_FILES = ("index.html", "search.html", "searchindex.js", "chapters/", "_static/")


def run_chapters(
    runs: Sequence[Run],
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    root: Path = BOOK_ROOT,
) -> bool:
    """Perform and publish ``runs``. False if any was refused or failed."""
    folder = OutputFolder(out)
    shared = shared_sources(root)
    folder.check_room(_foreseen(runs, shared, folder))
    jobs = [run.job for run in runs]
    with head_start(shared | {"index.md": index_source({}, [], root)}) as finish:
        outcomes = perform_all(jobs, folder, workers=workers, scheduler=scheduler)
        for warning in publish_runs(runs, outcomes, folder, shared, finish, root):
            tell(warning, error=True)
    if len(runs) > 1:
        tell(tally(outcomes))
    if any(outcome.executed for outcome in outcomes.values()):
        page = folder.root / (runs[0].job.name if len(runs) == 1 else "") / "index.html"
        tell(f"Open {page}")
    return all(outcome.succeeded for outcome in outcomes.values())


def tally(outcomes: Mapping[str, Outcome]) -> str:
    """``12 runs: 11 done, 1 refused``."""
    counts = Counter(outcome.status for outcome in outcomes.values())
    parts = (f"{count} {status}" for status, count in counts.most_common())
    return f"{counted(len(outcomes), 'run')}: {', '.join(parts)}"


def publish_runs(
    runs: Sequence[Run],
    outcomes: Mapping[str, Outcome],
    folder: OutputFolder,
    shared: Mapping[str, bytes],
    finish: Render = render,
    root: Path = BOOK_ROOT,
) -> list[str]:
    """Render the index and the pages that are missing or stale, in one build; return its warnings.

    If no run succeeded, the folder is not touched.
    """
    if not any(outcome.executed for outcome in outcomes.values()):
        return []
    with folder.locked():
        return _publish(runs, outcomes, folder, dict(shared), finish, root)


def _publish(
    runs: Sequence[Run],
    outcomes: Mapping[str, Outcome],
    folder: OutputFolder,
    sources: dict[str, bytes],
    finish: Render,
    root: Path,
) -> list[str]:
    look = digest(digest_files(sources), library_key())
    summaries = {
        name: summary
        for name in folder.remembered("runs")
        if (folder.root / name / "index.html").is_file()
        and (summary := folder.recall("runs", name))
    }
    stale, unfinished = [], []
    for run in runs:
        name, outcome = run.job.name, outcomes[run.job.name]
        if not outcome.executed:
            reason = by_name(outcome.reason, run.job.values)
            unfinished.append(run.about | {"status": outcome.status, "reason": reason})
            continue
        summaries[name] = {**run.about, "headline": outcome.executed.headline}
        if not folder.is_current(name, digest(run.job.key, look)):
            stale.append((run, outcome.executed))
            sources[f"{name}/index.ipynb"] = run_source(run, outcome.executed, sources)
    sources["index.md"] = index_source(dict(sorted(summaries.items())), unfinished, root)
    index_stamp = digest(sources["index.md"], look)
    if not stale and folder.is_current("index", index_stamp):
        return []

    tell(f"Rendering {counted(len(stale), 'page')} and the index")
    site = finish(sources)
    groups = {run.job.name: _run_files(run, executed, site) for run, executed in stale}
    index = _shared_files(site)
    folder.check_room(groups | {"index": index})
    for run, _ in stale:
        name = run.job.name
        # A page with a warning is never current, so that it warns the next time too.
        clean = not any(warning.startswith(f"{name}/") for warning in site.warnings)
        folder.publish(name, groups[name], digest(run.job.key, look) if clean else None)
        folder.remember("runs", name, summaries[name])
    # Last, so that it never links to a page that is not there.
    folder.publish("index", index, index_stamp)
    return site.warnings


def _foreseen(
    runs: Sequence[Run], shared: Mapping[str, bytes], folder: OutputFolder
) -> dict[str, dict[str, None]]:
    """The files that publishing will write, as far as can be told before any notebook has run."""
    pages = [
        f"{name.partition('.')[0]}.html" for name in shared if name.endswith((".md", ".ipynb"))
    ]
    names = {
        "index": ["index.html", "search.html", "searchindex.js", "_static/mortlib.css", *pages]
    }
    for job in (run.job for run in runs):
        own = ["index.html", TO_PASS_ON, f"{job.page}.ipynb"]
        there = folder.root / job.name
        own += [
            f"figures/{path.name}"
            for path in there.glob("figures/figure-*[0-9].png")
            if ".edited" not in path.name
        ]
        # A notebook names each table that it saves.
        own += [
            f"tables/{path.name}"
            for path in there.glob("tables/*.csv")
            if f'"{path.stem}\\"' in job.source
        ]
        names[job.name] = [f"{job.name}/{name}" for name in own]
    return {group: dict.fromkeys(files) for group, files in names.items()}


def _shared_files(site: Site) -> dict[str, bytes]:
    files = {name: data for name, data in site.files.items() if name.startswith(_SHARED_FILES)}
    pages = "".join(data.decode() for name, data in files.items() if name.startswith("chapters/"))
    return files | {image: site.files[image] for image in _IMAGE.findall(pages)}


def _run_files(run: Run, executed: Executed, site: Site) -> dict[str, bytes]:
    """The run's own folder, with its figures moved into it and numbered."""
    page = site.files[f"{run.job.name}/index.html"].decode()
    figures = {
        image: f"figures/figure-{number}{Path(image).suffix}"
        for number, image in enumerate(dict.fromkeys(_IMAGE.findall(page)), 1)
    }
    files = {
        "index.html": _IMAGE.sub(lambda match: figures[match[1]], page).encode(),
        f"{run.job.page}.ipynb": executed.notebook.encode(),
        **{f"tables/{name}": text.encode() for name, text in executed.tables.items()},
        **{f"files/{name}": base64.b64decode(text) for name, text in executed.files.items()},
        **{figure: site.files[image] for image, figure in figures.items()},
    }
    files[TO_PASS_ON] = standalone_page(files["index.html"], files, site.files)
    return {f"{run.job.name}/{name}": data for name, data in files.items()}
