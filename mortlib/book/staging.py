"""Adapt an executed notebook to the site in which it is shown."""

import posixpath
import re
from collections.abc import Callable, Collection, Mapping, Sequence

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from mortlib.book.executing.parameters import tagged, with_values

_LABEL = re.compile(r"\$\$ *\(([^()\s]+)\) *$|^ *:(?:label|name): *(\S+)|^\((\S+)\)= *$", re.M)
_ROLE = re.compile(r"(\{(?:eq|ref|doc)\})`(?:([^`<]*?) *<([^`>]+)>|([^`]+))`")
_LINK = re.compile(r"(?<!!)\[([^\[\]]*)\]\((?![a-z]+:)([^()\s#]*)(#[^()\s]*)?\)")


def as_page(executed: str, chosen: Mapping[str, float] | None = None) -> NotebookNode:
    """The notebook with its answer first, and its parameters shown once, at the values in force."""
    notebook = nbformat.reads(executed, as_version=4)
    values = notebook.metadata.get("papermill", {}).get("parameters", {})
    for cell in tagged(notebook, "parameters"):
        cell.source = with_values(cell.source, {**values, **(chosen or {})})
    for cell in tagged(notebook, "injected-parameters"):
        cell.metadata.tags.append("remove-cell")
    if answers := tagged(notebook, "answer"):
        _put_first(notebook, answers)
    return notebook


def _put_first(notebook: NotebookNode, answers: Sequence[NotebookNode]) -> None:
    """Move what the ``answers`` showed to the end of the text before the first section."""
    opening, *rest = (cell for cell in notebook.cells if all(cell is not one for one in answers))
    text, mark, first_section = opening.source.partition("\n## ")
    opening.source = text.rstrip()
    after = [new_markdown_cell(mark.lstrip() + first_section)] if mark else []
    for cell in after:
        cell.id = "first-section"
    notebook.cells = [opening, *answers, *after, *rest]


def detach(notebook: NotebookNode, prefix: str, pages: Collection[str]) -> None:
    """Fit a chapter to a site that has only ``pages`` of the book, and other runs of itself.

    Its labels get ``prefix``, and links to the rest of the book become plain text.
    """
    labels: set[str] = set()

    def define(match: re.Match[str]) -> str:
        labels.add(label := match[1] or match[2] or match[3])
        before, _, after = match[0].rpartition(label)
        return f"{before}{prefix}-{label}{after}"

    def link(match: re.Match[str]) -> str:
        text, file, anchor = match[1], match[2], match[3] or ""
        if not file:
            return f"[{text}](#{prefix}-{anchor[1:]})" if anchor[1:] in labels else match[0]
        page = posixpath.normpath(posixpath.join("chapters", file))
        return f"[{text}](/{page}{anchor})" if page in pages else text or _stem(file)

    def role(match: re.Match[str]) -> str:
        name, text, target = match[1], match[2], match[3] or match[4]
        if name == "{doc}":
            page = next((page for page in pages if _stem(page) == _stem(target)), None)
            return f"[{text or ''}](/{page})" if page else text or _stem(target)
        if target not in labels:
            return text or f"({target})"
        return f"{name}`{text} <{prefix}-{target}>`" if text else f"{name}`{prefix}-{target}`"

    _edit_markdown(notebook, lambda text: _LABEL.sub(define, text))
    _edit_markdown(notebook, lambda text: _ROLE.sub(role, _LINK.sub(link, text)))


def _stem(path: str) -> str:
    return posixpath.splitext(posixpath.basename(path))[0]


def _edit_markdown(notebook: NotebookNode, edit: Callable[[str], str]) -> None:
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = edit(cell.source)
        for output in cell.get("outputs", ()):
            if "text/markdown" in output.get("data", ()):
                output.data["text/markdown"] = edit(output.data["text/markdown"])
