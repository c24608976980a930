"""Put computed prose, tables and figures on a chapter's page."""

import html
import json
import os
import re
import textwrap
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from IPython.display import display

from mortlib._core.advice import only_advising
from mortlib._core.errors import MortlibWarning
from mortlib._core.files import write_atomically
from mortlib.data.periods import MOVING_AVERAGE
from mortlib.page.countries import country_name
from mortlib.page.tables import csv_table, html_table, names_its_rows
from mortlib.page.wording import (
    compared,
    counted,
    listed,
    moved,
    out_of,
    p_equals,
    p_value,
    plain,
    span,
    versus,
)

if TYPE_CHECKING:
    from mortlib.plots.style import HouseFigure

__all__ = [
    "compared",
    "counted",
    "country_name",
    "figure",
    "flagged",
    "headline",
    "listed",
    "moved",
    "out_of",
    "p_equals",
    "p_value",
    "paragraph",
    "plain",
    "save",
    "say",
    "span",
    "table",
    "versus",
    "was_cautioned",
    "word_warnings",
]

#: The runner names a folder here, to collect a chapter's tables, files and headline figures.
RESULTS_VARIABLE = "MORTLIB_RESULTS"

#: A number of decimals, a format such as ``".1%"``, or a function of the value.
Format = int | str | Callable[[Any], str]

_cautioned: list[str] = []


def say(*paragraphs: object) -> None:
    """Show paragraphs of Markdown, skipping false ones. Pass users' names through ``plain``."""
    text = "\n\n".join(textwrap.dedent(str(part)).strip() for part in paragraphs if part)
    if text:
        display({"text/markdown": text}, raw=True)


def paragraph(*sentences: object) -> None:
    """Show sentences as one paragraph. ``condition and "A sentence."`` is shown if it holds."""
    say(" ".join(str(sentence).strip() for sentence in sentences if sentence))


def word_warnings(*told: str, options: Collection[str] = ()) -> None:
    """From here on, show each of mortlib's warnings as a paragraph, once whatever its figures.

    Those that match a pattern in ``told`` are left out: the page has its own words for them.
    Advice is kept only if it needs no option beyond ``options``, the chapter's own parameters.
    """
    told += (re.escape(MOVING_AVERAGE),)  # it is among the notes of the data
    usual, seen = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *args: Any, **more: Any) -> None:
        if not issubclass(category, MortlibWarning):
            usual(message, category, *args, **more)
        elif not any(re.search(pattern, str(message)) for pattern in told):
            kind = re.sub(r"[\d.]+", "", str(message))
            say(
                kind not in seen
                and f"**Caution.** {flagged([str(message)], *options)}".replace(" - ", " ")
            )
            seen.add(kind)
            _cautioned.append(str(message))

    warnings.showwarning = show


def was_cautioned(note: str) -> bool:
    """Whether the page has already shown ``note`` as part of a warning."""
    return any(note in shown for shown in _cautioned)


def flagged(flags: Iterable[str], *options: str) -> str:
    """A forecast's flags as plain text, advising no option but these parameters of the chapter."""
    return plain(only_advising(" ".join(flags), options))


def table(
    frame: pd.DataFrame | pd.Series,
    name: str,
    caption: str,
    digits: Format | Mapping[Any, Format] = 2,
) -> None:
    """Show every row of ``frame``, and save it as ``name.csv`` when the runner asks.

    ``digits`` applies to all columns, or maps columns to formats (the rest get two decimals).
    Missing values show as a dash. The caption is plain text.
    """
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    levels = range(frame.index.nlevels if names_its_rows(frame) else 0)
    above = ("",) * (frame.columns.nlevels - 1)
    headers = [(*above, str(frame.index.names[level] or "")) for level in levels]
    columns = [list(map(_label, frame.index.get_level_values(level))) for level in levels]
    for column, values in frame.astype(object).items():
        style = digits.get(column, 2) if isinstance(digits, Mapping) else digits
        headers.append(tuple(map(_label, column)) if above else (_label(column),))
        columns.append([_formatted(value, style) for value in values])
    display({"text/html": html_table(headers, columns, caption, labels=len(levels))}, raw=True)
    save(f"{name}.csv", lambda path: write_atomically(path, csv_table(frame)))


def save(name: str, write: Callable[[Path], object]) -> None:
    """Have ``write`` make the file ``name`` among the run's own, if the runner collects them."""
    if folder := os.environ.get(RESULTS_VARIABLE):
        Path(folder).mkdir(parents=True, exist_ok=True)
        write(Path(folder) / re.sub(r"[^\w.-]+", "-", name))


def figure(drawing: "HouseFigure", caption: str) -> None:
    """Show a figure of ``mortlib.plots`` above its caption, which is Markdown."""
    caption = " ".join(caption.split())
    # For JupyterLab. The book takes a figure's alternative text from the caption itself.
    spoken = html.unescape(re.sub(r"[*$\\`]", "", caption))
    display({"image/png": drawing._repr_png_()}, metadata={"image/png": {"alt": spoken}}, raw=True)
    say(f"**Figure.** {caption}")


def headline(figures: Mapping[str, str]) -> None:
    """Name the run's few main results, already formatted, for the index page of many runs."""
    save("headline.json", lambda path: write_atomically(path, json.dumps(dict(figures), indent=1)))


def _formatted(value: Any, style: Format) -> str:
    if pd.isna(value):
        return "–"
    if callable(style):
        return str(style(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, Real) or (isinstance(value, Integral) and isinstance(style, int)):
        return str(value)
    # "z" prints a rounded -0.00 as 0.00, so that the sign of noise never moves a stored output.
    text = format(float(value), f"z,.{style}f" if isinstance(style, int) else style)
    return re.sub(r"^-", "−", text)


def _label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
