"""The Sphinx extension behind the directive ``mortlib-atlas``."""

import shutil
from importlib.util import find_spec
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

_STATIC = Path(__file__).parent / "static"


class _Atlas(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        # Only a site with an atlas pays for pandas.
        from mortlib.studies.atlas.content import atlas_html

        return [nodes.raw("", atlas_html(), format="html", atlas=True)]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("mortlib-atlas", _Atlas)
    app.connect("html-page-context", _add_scripts)
    return {"parallel_read_safe": True}


def _add_scripts(
    app: Sphinx, page: str, template: str, context: dict, doctree: nodes.document | None
) -> None:
    """Plotly's script is large, so it is copied and loaded only for the page that draws with it."""
    if doctree is None or not any(raw.get("atlas") for raw in doctree.findall(nodes.raw)):
        return
    plotly = find_spec("plotly")
    assert plotly and plotly.origin
    script = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    Path(app.outdir, "_static").mkdir(exist_ok=True)
    for path in (script, _STATIC / "atlas.js", _STATIC / "atlas.css"):
        shutil.copyfile(path, Path(app.outdir, "_static", path.name))
    app.add_js_file(script.name, loading_method="defer")
    app.add_js_file("atlas.js", loading_method="defer")
    app.add_css_file("atlas.css", priority=900)
