"""The Sphinx extension that gives each figure its caption as alternative text, and a download."""

from bs4 import BeautifulSoup
from docutils import nodes
from sphinx.application import Sphinx

_LEAD = "Figure."


def _mark_captions(app: Sphinx, doctree: nodes.document) -> None:
    for lead in doctree.findall(nodes.strong):
        if lead.astext() == _LEAD and lead.parent.astext().startswith(_LEAD):
            lead.parent["classes"].append("mortlib-caption")


def _describe(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    if "mortlib-caption" not in context.get("body", ""):
        return
    body = BeautifulSoup(context["body"], "html.parser")
    for number, image in enumerate(body.select(".cell_output img"), 1):
        if caption := image.find_next("p", class_="mortlib-caption"):
            words = caption.get_text().removeprefix(_LEAD)
            image["alt"] = " ".join(words.replace(r"\(", "").replace(r"\)", "").split())
            name = f"figure-{number}.png"
            link = body.new_tag("a", href=str(image["src"]), download=name, string="Download")
            link["aria-label"] = f"Download figure {number}"
            caption.extend([" ", link])
    context["body"] = str(body)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", _mark_captions)
    app.connect("html-page-context", _describe)
    return {"parallel_read_safe": True}
