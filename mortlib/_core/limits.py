"""How much work may be asked for, and a progress bar for work that takes long."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError

Item = TypeVar("Item")

#: The most that each argument may be. All lie above any real use, and catch a slip of the finger.
LIMITS = {"horizon": 10_000, "n_paths": 100_000_000, "n_refits": 100_000}

_QUIET_SECONDS = 3.0


def check_size(name: str, value: object, minimum: int = 1, most: int | None = None) -> int:
    """Return ``value`` if it is a whole number from ``minimum`` to ``most``, or to its limit."""
    size, most = check_count(name, value, minimum), most or LIMITS[name]
    if size > most:
        raise MortlibError(
            f"{name} is limited to {most:,}, and {size:,} would exhaust the memory or run "
            "for days. Ask for less."
        )
    return size


def progress(items: Iterable[Item], unit: str, total: int | None = None) -> Iterator[Item]:
    """Yield ``items``, with a bar once they have taken three seconds, if someone is watching."""
    if not _someone_watches():
        yield from items
        return
    from tqdm import tqdm

    yield from tqdm(items, total=total, unit=f" {unit}", delay=_QUIET_SECONDS, leave=False)


def _someone_watches() -> bool:
    """Whether this is a terminal or a live notebook: not a pipe, papermill or nbval."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if kernel := getattr(shell, "kernel", None):
        # Only a front end with a person at it offers the kernel a keyboard.
        return bool(getattr(kernel, "_allow_stdin", False))
    return sys.stderr is not None and sys.stderr.isatty()
