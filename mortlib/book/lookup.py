"""The Sphinx extension that ends a chapter with the source of the functions that its code calls.

They are found from the code that the page shows, so no list of them is kept anywhere.
"""

import ast
import inspect
import json
import re
from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Any

from nbformat.v4 import new_markdown_cell
from sphinx.application import Sphinx

from mortlib._core.files import BOOK_ROOT

_API = "docs/api"


def code_of(notebook: Mapping[str, Any], *, hidden: bool = False) -> str:
    """The code that a reader sees, solutions included, as one script; or else the ``hidden``."""
    return "\n".join(
        "".join(cell["source"])
        for cell in notebook["cells"]
        if cell["cell_type"] == "code"
        and ("remove-input" in cell["metadata"].get("tags", ())) == hidden
    )


def own_names(code: str) -> dict[str, Any]:
    """What ``code`` takes from mortlib beyond the API reference, and the classes behind that."""
    reference = (BOOK_ROOT / f"{_API}.md").read_text(encoding="utf-8")
    public = re.findall(r"^\.\. auto\w+:: [\w.]+\.(\w+)", reference, re.M)
    found, waiting = {}, list(names_from_mortlib(code))
    while waiting:
        name, value = waiting.pop(0)
        if name not in found and name.rpartition(".")[2] not in public:
            found[name] = value
            waiting += [(kind.__name__, kind) for kind in _classes_behind(value)]
    return found


def names_from_mortlib(code: str) -> Iterator[tuple[str, Any]]:
    """Each name, as written, that ``code`` imports from mortlib or takes from its modules."""
    nodes, modules = list(ast.walk(ast.parse(code))), {"ml": "mortlib"}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("mortlib"):
            for alias in node.names:
                if inspect.ismodule(value := resolve_name(f"{node.module}.{alias.name}")):
                    modules[alias.asname or alias.name] = value.__name__
                else:
                    yield alias.name, value
    for node in nodes:
        if isinstance(node, ast.Attribute) and (module := modules.get(ast.unparse(node.value))):
            yield ast.unparse(node), resolve_name(f"{module}.{node.attr}")


def _classes_behind(value: Any) -> list[type]:
    """What a function returns, or a class's bases and fields, where they are a chapter's own."""
    notes = inspect.get_annotations(value) if callable(value) else {}
    kinds = [*value.__bases__, *notes.values()] if inspect.isclass(value) else [notes.get("return")]
    return [k for k in kinds if inspect.isclass(k) and k.__module__.startswith("mortlib.studies")]


def _entry(name: str, value: Any) -> str:
    source = inspect.getsource(value) if callable(value) else f"{name} = {value!r}\n"
    return f":::{{dropdown}} `{name}`\n:class-body: mortlib-source\n````python\n{source}````\n:::"


def _append(app: Sphinx, page: str, source: list[str]) -> None:
    if str(app.env.doc2path(page)).endswith(".ipynb"):
        notebook = json.loads(source[0])
        if names := own_names(code_of(notebook)):
            opening = "The code on this page uses these functions, written for this chapter."
            if _API in app.env.found_docs:
                opening += f" The [API reference](/{_API}.md) describes the rest of mortlib."
            entries = [_entry(name, names[name]) for name in sorted(names, key=str.lower)]
            text = "\n\n".join(["## Names in the code", opening, *entries])
            notebook["cells"].append(new_markdown_cell(text))
            source[0] = json.dumps(notebook)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _append)
    return {"parallel_read_safe": True}
