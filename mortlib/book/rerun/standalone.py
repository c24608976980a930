"""A run's page as one file that can be mailed: styles, equations, figures and references."""

import base64
import mimetypes
import re
from collections.abc import Mapping
from html import escape
from pathlib import Path
from urllib.parse import unquote

from bs4 import BeautifulSoup, Tag
from latex2mathml.converter import convert

_STYLES = Path(__file__).parents[1]
_TEX = re.compile(r"^\s*\\[(\[](.*)\\[)\]]\s*$", re.S)


def standalone_page(page: bytes, beside: Mapping[str, bytes], site: Mapping[str, bytes]) -> bytes:
    """``page`` with all that it needs inside it. ``beside`` has its figures, by their addresses."""
    article = BeautifulSoup(page, "html.parser").select_one("article")
    assert article
    for element in article.select(".headerlink, .sd-summary-state-marker, #files-of-this-run"):
        element.decompose()
    for selector, key in (("img[src]", "src"), ("a[download]", "href")):
        for element in article.select(selector):
            if (name := str(element[key])) in beside:
                encoded = base64.b64encode(beside[name]).decode()
                element[key] = f"data:{mimetypes.guess_type(name)[0]};base64,{encoded}"
    audit = article.select_one("#how-this-page-was-made")
    assert audit and audit.parent
    glossary = _glossary(article, site.get("chapters/glossary.html", b""))
    references = _references(article, site.get("chapters/bibliography.html", b""))
    audit.parent.extend([*glossary, *references, audit])
    for link in article.select("a[href]:not([href^='#'], [href^='data:'], [href*='://'])"):
        link.unwrap()
    for formula in article.select(".math"):
        for text in formula.find_all(string=_TEX, recursive=False):
            drawn = mathml(str(text), block=formula.name == "div")
            text.replace_with(BeautifulSoup(drawn, "html.parser"))
    title = " · ".join(part.get_text() for part in article.select("h1, .mortlib-run strong"))
    styles = [
        (_STYLES / name).read_bytes() for name in ("rerun/standalone.css", "static/mortlib.css")
    ]
    styles.append(site.get("_static/pygments.css", b""))
    script = (_STYLES / "static/mortlib.js").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en" data-theme="light"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{b''.join(styles).decode()}</style></head>"
        f'<body class="bd-content bd-article-container">{article}'
        f"<script>{script}</script></body></html>"
    ).encode()


def mathml(tex: str, *, block: bool = False) -> str:
    """A formula in its TeX brackets as MathML, which a browser draws without any script."""
    tex = _TEX.sub(r"\1", tex)
    # Sphinx wraps a formula of several lines in these, which the converter would number or print.
    tex = re.sub(r"\\(begin|end)\{split\}", "", tex).replace("{aligned}", "{align*}")
    return convert(tex, display="block" if block else "inline").replace(r"\%", "%")


def _glossary(article: Tag, glossary: bytes) -> list[Tag]:
    """A section with the entries whose terms the page uses, if any. Its links lead to it."""
    text, found = article.get_text(" "), ""
    for term in BeautifulSoup(glossary.decode(), "html.parser").select("article dt"):
        # A term is "name" or "name (short name)".
        names = filter(None, (name.strip() for name in re.split(r"[()]", term.get_text())))
        if any(
            re.search(rf"\b{re.escape(name)}", text, 0 if name.isupper() else re.I)
            for name in names
        ):
            found += f"{term}{term.find_next_sibling('dd')}"
    for link in article.select("a[href*='glossary.html']") if found else ():
        link["href"] = "#glossary"
    section = f'<section id="glossary"><h2>Glossary</h2><dl>{found}</dl></section>'
    return list(BeautifulSoup(section, "html.parser").select("section")) if found else []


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
