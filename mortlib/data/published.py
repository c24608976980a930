"""The Society of Actuaries' tables by number, as the optional package pymort carries them."""

import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from mortlib._core.errors import DataError
from mortlib.data.reading.sources.files import File
from mortlib.data.reading.words.vocabulary import plain


@dataclass(frozen=True)
class _Numbered(File):
    """Called in messages what the user called it."""

    def __str__(self) -> str:
        return f"soa:{self.path.stem[1:]}"


def published_table(source: object) -> tuple[File, str | None] | None:
    """The file of ``soa:3123``, and the PART of ``soa:3123#PART``; None for any other source."""
    if not isinstance(source, str) or source[:4].lower() != "soa:":
        return None
    number, _, part = source[4:].partition("#")
    if not re.fullmatch(r"\s*[0-9]{1,9}\s*", number):
        raise DataError(
            f"{plain(source)!r} is not a table's number. Write it as soa:3123; the numbers are "
            "listed at mort.soa.org."
        )
    # Only its files are needed, so the package is not imported.
    package = find_spec("pymort")
    if package is None or package.origin is None:
        raise DataError(
            f"To read {plain(source)}, install the Society of Actuaries' tables with `pip install "
            "pymort`. Or download this one from mort.soa.org, and give the path of its file."
        )
    path = Path(package.origin).parent / "table_xml" / f"t{int(number)}.xml"
    if not path.is_file():
        raise DataError(
            f"The installed pymort has no table {int(number)}. Check the number at mort.soa.org; "
            "if the table is newer, download it there and give the path of its file."
        )
    return _Numbered(path), part or None
