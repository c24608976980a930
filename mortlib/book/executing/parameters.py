"""A notebook's parameters: their defaults, the values a user may give, and how they are shown."""

import ast
import html
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from mortlib._core.errors import MortlibError
from mortlib._core.limits import LIMITS, check_size

_WORDS = {"true": True, "false": False, "none": None}
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "a word",
    type(None): "a whole number, a rate below 1, or None",
}


def tagged(notebook: NotebookNode, tag: str) -> list[NotebookNode]:
    """The cells that carry ``tag``."""
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", ())]


def defaults(notebook: NotebookNode) -> dict[str, Any]:
    """The values in the cell tagged ``parameters``."""
    return {
        name: ast.literal_eval(value)
        for cell in tagged(notebook, "parameters")
        for name, value in _assignments(cell.source)
    }


def parse_value(name: str, text: str, default: Any) -> Any:
    """Read ``text`` as a value of the same kind as ``default``.

    A default of None stands for a whole number or a rate that the chapter chooses. A list is
    written ``a,b,c``, or as in Python.
    """
    try:
        value = _like(default, text if isinstance(default, str) else _literal(text))
    except (TypeError, OverflowError):
        kind = _KINDS.get(type(default), "a list")
        example = "" if default is None else f" such as {default!r}"
        raise MortlibError(f"The parameter {name} must be {kind}{example}, not {text!r}.") from None
    if name in LIMITS and value is not None:
        check_size(name, value, 0)
    return value


def sources_in(name: str, value: Any) -> list[str]:
    """The texts in a parameter, each of which may name a file. ``peers`` is written ``a,b,c``."""
    if name == "peers" and isinstance(value, str):
        value = [part.strip() for part in value.split(",")]
    items = value if isinstance(value, list | tuple) else [value]
    return [item for item in items if isinstance(item, str) and item]


def by_name(content: Any, parameters: Mapping[str, Any]) -> Any:
    """``content``, text or nested JSON, without the folders of the files in ``parameters``."""
    paths = (Path(item) for name, value in parameters.items() for item in sources_in(name, value))
    # A file beside it, such as its exposures, loses the folder too. A root hides nothing.
    folders = {
        f"{path.parent}{os.sep}" for path in paths if path.is_absolute() and path.parent.name
    }
    spellings = {form for text in folders for form in (text, repr(text)[1:-1], html.escape(text))}

    def shorten(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: shorten(value) for key, value in part.items()}
        if isinstance(part, list | tuple):
            return [shorten(item) for item in part]
        if isinstance(part, str):
            for folder in sorted(spellings, key=len, reverse=True):
                part = part.replace(folder, "")
        return part

    return shorten(content)


def with_values(source: str, values: Mapping[str, Any]) -> str:
    """The source of a parameters cell with ``values`` in place of its defaults."""
    # The parser counts columns in bytes.
    lines = source.encode().splitlines(keepends=True)
    for name, node in reversed(_assignments(source)):
        if name in values and values[name] != ast.literal_eval(node):
            value = values[name]
            text = json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)
            first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
            before, after = lines[first][: node.col_offset], lines[last][node.end_col_offset :]
            lines[first : last + 1] = [before + text.encode(errors="replace") + after]
    return b"".join(lines).decode()


def _assignments(source: str) -> list[tuple[str, ast.expr]]:
    return [
        (ast.unparse(line.targets[0]), line.value)
        for line in ast.parse(source).body
        if isinstance(line, ast.Assign)
    ]


def _literal(text: str) -> Any:
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        words = text.strip("[]()").split(",")
        return text if words == [text] else [_literal(word) for word in words]


def _like(default: Any, value: Any) -> Any:
    """``value`` as the type of ``default``, or TypeError."""
    if isinstance(default, list | tuple):
        items = value if isinstance(value, list | tuple) else [value]
        # Mixed lists are the chapter's to check, except that 0 and 0.5 are both numbers.
        kinds = {type(item) for item in default}
        if kinds == {int, float}:
            return [_like(0.0, item) for item in items]
        return [_like(default[0], item) if len(kinds) == 1 else item for item in items]
    if type(value) in (int, float) and math.isfinite(value):
        if type(default) is float or (default is None and 0 < abs(value) < 1):
            return float(value)
        if (default is None or type(default) is int) and value == int(value):
            return int(value)
    elif type(value) is type(default) and not isinstance(value, float):
        return value
    raise TypeError
