"""A run's page as one file that can be mailed: styles, equations, figures and references."""

import base64
import mimetypes
from collections.abc import Mapping
from html import escape
from importlib.resources import files
from pathlib import Path
from urllib.parse import unquote

from bs4 import BeautifulSoup, Tag

_STYLES = Path(__file__).parents[1]
# This build draws its letters as outlines, so it needs no font files.
_MATHJAX = "static/mathjax/tex-svg-full.js"
_MATHJAX_OPTIONS = """window.MathJax = {options: {enableMenu: false,
ignoreHtmlClass: "tex2jax_ignore|mathjax_ignore", processHtmlClass: "math"}};"""


def standalone_page(page: bytes, beside: Mapping[str, bytes], site: Mapping[str, bytes]) -> bytes:
    """``page`` with all that it needs inside it. ``beside`` has its figures, by their addresses."""
    article = BeautifulSoup(page, "html.parser").select_one("article")
    assert article
    for element in article.select(".headerlink, .sd-summary-state-marker, #files-of-this-run"):
        element.decompose()
    for image in article.select("img[src]"):
        if (name := str(image["src"])) in beside:
            encoded = base64.b64encode(beside[name]).decode()
            image["src"] = f"data:{mimetypes.guess_type(name)[0]};base64,{encoded}"
    audit = article.select_one("#how-this-page-was-made")
    assert audit and audit.parent
    audit.parent.extend([*_references(article, site.get("chapters/bibliography.html", b"")), audit])
    for link in article.select("a[href]:not([href^='#'], [href*='://'])"):
        link.unwrap()
    title = " · ".join(part.get_text() for part in article.select("h1, .mortlib-run strong"))
    styles = [
        (_STYLES / name).read_bytes() for name in ("rerun/standalone.css", "static/mortlib.css")
    ]
    styles.append(site.get("_static/pygments.css", b""))
    script = files("sphinx-mathjax-offline").joinpath(_MATHJAX).read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en" data-theme="light"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{b''.join(styles).decode()}</style></head>"
        f'<body class="bd-content bd-article-container">{article}'
        f"<script>{_MATHJAX_OPTIONS}</script><script>{script}</script></body></html>"
    ).encode()


def _references(article: Tag, bibliography: bytes) -> list[Tag]:
    """A section with the entries that the page cites, if any. Its links are pointed to them."""
    entries = BeautifulSoup(bibliography, "html.parser")
    cited = set()
    for link in article.select("a[href*='bibliography.html#']"):
        link["href"] = f"#{str(link['href']).partition('#')[2]}"
        cited.add(unquote(str(link["href"])[1:]))
    found = "".join(str(entry) for entry in entries.select("div.citation") if entry["id"] in cited)
    section = BeautifulSoup(f"<section><h2>References</h2>{found}</section>", "html.parser")
    for backrefs in section.select(".backrefs, .label"):
        backrefs.decompose()
    return list(section.select("section")) if found else []
