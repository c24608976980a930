"""The ``mortlib`` command. Each command imports what it needs, so that ``--help`` is instant."""

import atexit
import gc
import os
import sys
from argparse import SUPPRESS, Action, ArgumentError, ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from typing import Any

from mortlib import __version__
from mortlib._core.errors import MortlibError, unknown_name
from mortlib.book.console import exit_status, tell
from mortlib.studies import CHAPTERS


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)

    def command() -> bool:
        if hmd := getattr(arguments, "hmd", None):
            from mortlib.data.hmd import places_in

            for place in (places := places_in(hmd)):
                if arguments.command is not _fetch and not place.exists():
                    raise MortlibError(f"--hmd names {place}, and there is no such folder or zip.")
            # Kernels find the files through the environment too.
            os.environ["MORTLIB_HMD"] = str(places)
        return arguments.command(arguments)

    return exit_status(command)


class _Parser(ArgumentParser):
    """Suggests the nearest command, and takes no abbreviation that a new flag could break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def _check_value(self, action: Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            raise ArgumentError(None, unknown_name("command", value, action.choices))


def _parser() -> ArgumentParser:
    parser = _Parser(prog="mortlib", description="Stochastic mortality with heavy tails.")
    parser.add_argument("--version", action="version", version=f"mortlib {__version__}")
    _add_hmd(parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    build = _add(commands, "build", _build, "execute the chapters and render the book")
    build.add_argument("--papers", action="store_true", help="use the papers' own populations")
    _add_output(build, "_build")

    run = _add(commands, "run", _run, "run chapters on the populations you choose")
    run.add_argument("chapters", nargs="+", metavar="CHAPTER", help=f"{', '.join(CHAPTERS)} or all")
    run.add_argument(
        "--population",
        nargs="+",
        action="extend",
        default=[],
        metavar="P",
        help="a bundled name, an HMD code, a file, a folder, FILE#NAME for one of many, or all",
    )
    run.add_argument(
        "--sex", action="append", default=[], metavar="S", help="female, male or total; repeatable"
    )
    run.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set another of the notebook's parameters; repeatable",
    )
    run.add_argument("--scheduler", metavar="ADDRESS", help="send the runs to a Dask cluster")
    _add_output(run, "_runs")

    data = _add(commands, "data", None, "list, show or download populations")
    actions = data.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add(actions, "list", _list, "list the bundled populations and those among HMD's files")
    show = _add(actions, "show", _show, "describe a population, or print it as CSV")
    show.add_argument(
        "source", metavar="SOURCE", help="a bundled name, HMD code, file, folder or FILE#NAME"
    )
    show.add_argument("--sex", metavar="S", help="female, male or total")
    show.add_argument("--csv", action="store_true", help="print year,age,deaths,exposure,rate,q")
    fetch = _add(actions, "fetch", _fetch, "download populations with your HMD account")
    fetch.add_argument("codes", nargs="*", metavar="CODE", help="HMD's code, such as ITA")
    fetch.add_argument("--papers", action="store_true", help="all that the replication needs")

    replicate = _add(commands, "replicate", _replicate, "recompute the recorded results")
    replicate.add_argument("chapters", nargs="*", metavar="CHAPTER", help="by default, all")
    replicate.add_argument("--check", action="store_true", help="fail if the record is stale")
    return parser


def _add(
    commands: Any, name: str, command: Callable[[Namespace], bool] | None, purpose: str
) -> ArgumentParser:
    parser = commands.add_parser(
        name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
    )
    parser.set_defaults(command=command)
    _add_hmd(parser)
    return parser


def _add_hmd(parser: ArgumentParser) -> None:
    # Without a default, the flag can stand before or after the command.
    parser.add_argument(
        "--hmd",
        default=SUPPRESS,
        metavar="PATH",
        help=f"folder or zip of HMD files; join several with {os.pathsep}",
    )


def _add_output(parser: ArgumentParser, folder: str) -> None:
    parser.add_argument("--out", default=folder, metavar="DIR", help=f"default: {folder}")
    parser.add_argument("--jobs", type=int, metavar="N", help="kernels at once; default: the cores")


def _build(arguments: Namespace) -> bool:
    from mortlib.book.build import build_book

    return build_book(arguments.out, papers=arguments.papers, workers=arguments.jobs)


def _run(arguments: Namespace) -> bool:
    # The imports make many objects and little garbage, so collecting it only takes time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from mortlib.book.rerun.command import run_chapters
    from mortlib.book.rerun.planning import plan_runs

    runs = plan_runs(
        arguments.chapters, arguments.population, arguments.sex, dict(arguments.parameter)
    )
    return run_chapters(runs, arguments.out, workers=arguments.jobs, scheduler=arguments.scheduler)


def _list(arguments: Namespace) -> bool:
    from mortlib.data import list_populations

    for row in list_populations().itertuples():
        tell(f"{row.code:<9} {row.kind:<8} {row.name}")
    return True


def _show(arguments: Namespace) -> bool:
    from mortlib.data import load

    data = load(arguments.source, arguments.sex)
    if arguments.csv:
        data.to_long().to_csv(sys.stdout, index=False, lineterminator="\n")
    else:
        tell("\n".join([repr(data), f"Source: {data.source}", *data.notes, *data.gaps]))
    return True


def _fetch(arguments: Namespace) -> bool:
    from mortlib import data
    from mortlib.data.hmd import places_in

    codes = [*arguments.codes, *(data.PAPER_CODES if arguments.papers else ())]
    if not codes:
        raise MortlibError("Name the populations to download, such as ITA, or give --papers.")
    # They go where the other commands will look for them.
    named = os.environ.get("MORTLIB_HMD")
    folder = (
        next((str(place) for place in places_in(named) if not place.is_file()), None)
        if named
        else None
    )
    if named and not folder:
        raise MortlibError(f"Downloads cannot be added to the file {named}. Give --hmd a folder.")
    email, password = data.credentials()
    saved = data.fetch(
        codes,
        email=email,
        password=password,
        folder=folder,
        progress=lambda code: tell(f"Downloading {code}"),
    )
    tell(f"Saved in {saved[0].parent}")
    return True


def _replicate(arguments: Namespace) -> bool:
    from mortlib.studies._replicating.command import run_replication

    chapters = [] if arguments.chapters == ["all"] else arguments.chapters
    return run_replication(chapters, check=arguments.check, report=tell)
