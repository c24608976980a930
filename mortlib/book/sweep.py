"""``python -m mortlib.book.sweep``: every chapter on every population, searched for blemishes."""

import argparse
import html
import json
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from mortlib._core.files import BOOK_ROOT
from mortlib.book.console import exit_status, tell
from mortlib.book.executing.kernel import Executed
from mortlib.book.executing.workers import perform_all
from mortlib.book.folder import OutputFolder
from mortlib.book.rerun.command import publish_runs, tally
from mortlib.book.rerun.pages import shared_sources
from mortlib.book.rerun.planning import plan_runs
from mortlib.book.simulated_populations import write_cases
from mortlib.page.wording import counted

_BLEMISH = re.compile(
    r"(?<![\w\\])(?:nan|NaN|NaT|inf|Inf)\b|<NA>|\bnp\.\w+\(|\w+Warning\b|\bTraceback\b"
    # The word can open a sentence, and stands for a default in a model's description.
    r"|(?<![=\w`])None\b(?! [a-z])|(?<=[a-z,] )None\b"
)
_CONTEXT = 40
# A cell of an exported table that holds two numbers, which a spreadsheet cannot compute with.
# Two whole numbers are taken for the label of a band of ages or years.
_FIGURE = r"'?[+−-]?\d+(?:\.\d+%?|%)"
_RANGE = re.compile(rf"(?<=,){_FIGURE} (to|±) {_FIGURE}(?=,|$)", re.M)


def blemishes(executed: Executed) -> list[str]:
    """Whatever the reader should never see: NaN, infinity, a traceback, a warning."""
    found = []
    for place, text in _outputs(executed):
        if place.endswith(("stderr", "error")):
            found.append(f"{place}: {' '.join(text.split())[: 5 * _CONTEXT]}")
        elif match := _BLEMISH.search(text):
            around = text[max(0, match.start() - _CONTEXT) : match.end() + _CONTEXT]
            found.append(f"{place}: ...{' '.join(around.split())}...")
    for name, text in executed.tables.items():
        if match := _RANGE.search(text):
            found.append(f"{name}: {match[0]} is text, not a number")
    return found


def sweep(
    chapters: Sequence[str] = (),
    populations: Sequence[str] = (),
    sexes: Sequence[str] = (),
    *,
    out: str | Path,
    pages: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    root: Path = BOOK_ROOT,
) -> bool:
    """True if each run was either clean or refused before it started."""
    folder = OutputFolder(out)
    cases = {path.stem: [str(path)] for path in write_cases(folder.root / ".mortlib" / "cases")}
    cases["simulated"] = [path for (path,) in cases.values()]
    wanted = populations or ("all", "simulated")
    sources = [source for name in wanted for source in cases.get(name, [name])]
    runs = plan_runs(chapters or ["all"], sources, sexes or ("female", "male"), root=root)
    outcomes = perform_all([run.job for run in runs], folder, workers=workers, scheduler=scheduler)
    problems = []
    for name, outcome in outcomes.items():
        if outcome.executed:
            problems += [f"{name}: {blemish}" for blemish in blemishes(outcome.executed)]
        elif outcome.status == "failed":
            problems.append(f"{name}: {outcome.reason}")
    if pages:
        problems += publish_runs(runs, outcomes, folder, shared_sources(root), root=root)
    for problem in problems:
        tell(problem, error=True)
    tell(f"{tally(outcomes)}; {counted(len(problems), 'problem')}")
    return not problems


def _outputs(executed: Executed) -> Iterator[tuple[str, str]]:
    # Plain JSON, because validating hundreds of notebooks again is slow.
    for cell in json.loads(executed.notebook)["cells"]:
        for output in cell.get("outputs", ()):
            place = f"cell {cell['execution_count']}, {output.get('name', output['output_type'])}"
            data = output.get("data", {})
            if "text/html" in data:
                yield place, html.unescape(re.sub(r"<[^>]*>", " ", "".join(data["text/html"])))
            else:
                text = data.get("text/markdown") or data.get("text/plain") or output.get("text")
                yield place, "".join(text or output.get("evalue", ""))
    yield "headline", "; ".join(map(str, executed.headline.values()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run every chapter on every population.")
    parser.add_argument("chapters", nargs="*", metavar="CHAPTER", help="by default, all")
    parser.add_argument(
        "--population",
        dest="populations",
        nargs="+",
        default=(),
        metavar="P",
        help="as for mortlib run; also simulated, or one case such as simulated-gap",
    )
    parser.add_argument("--sex", dest="sexes", nargs="+", default=(), help="default: female male")
    parser.add_argument("--out", default="_runs/sweep", metavar="DIR")
    parser.add_argument("--no-pages", dest="pages", action="store_false", help="render no HTML")
    parser.add_argument("--jobs", dest="workers", type=int, metavar="N")
    parser.add_argument("--scheduler", metavar="ADDRESS")
    sys.exit(exit_status(lambda: sweep(**vars(parser.parse_args()))))
