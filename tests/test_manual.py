"""The README and the manual say what the product does."""

import json
import re

import pytest

from mortlib._core.files import BOOK_ROOT
from mortlib.book.refresh import FRONT_PAGE, README_FIGURE, first_figure
from mortlib.studies.atlas.content import atlas_html
from mortlib.studies.atlas.record import MODELS, read_figures
from mortlib.studies.atlas.wording import about_2020, about_heavy_tails
from mortlib.studies.pooled.record import headline_figures

README = BOOK_ROOT / "README.md"
PAGES = sorted(BOOK_ROOT.glob("docs/*.md"))
# The other examples of the data page read files that the reader supplies.
EXAMPLES_TO_RUN = {"data.md": 1}


def examples(path):
    return re.findall(r"^```python\n(.*?)^```", path.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.slow
def test_the_readme_example_prints_what_it_says(capsys):
    (example,) = examples(README)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^# (.*)", example, re.M)


@pytest.mark.slow
@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_of_the_manual_run_without_a_warning(page, recwarn):
    names = {}
    for example in examples(page)[: EXAMPLES_TO_RUN.get(page.name)]:
        exec(example, names)
    assert [str(warning.message) for warning in recwarn] == []


def test_the_readme_shows_the_front_pages_figure():
    stored = first_figure(BOOK_ROOT / "chapters" / f"{FRONT_PAGE}.ipynb")
    assert (BOOK_ROOT / README_FIGURE).read_bytes() == stored


def test_the_readme_links_to_every_page_of_the_manual_and_to_nothing_missing():
    targets = set(re.findall(r"\]\((?!https?:)([^)#]+)", README.read_text(encoding="utf-8")))
    assert {f"docs/{page.name}" for page in PAGES} <= targets
    assert [target for target in targets if not (BOOK_ROOT / target).exists()] == []


def as_read(markdown):
    return " ".join(
        re.sub(r"\[(.*?)\]\(.*?\)", r"\1", markdown.replace("*", ""), flags=re.S).split()
    )


def test_the_readme_the_front_page_and_the_atlas_give_the_same_headline_figures():
    cells = json.loads((BOOK_ROOT / "chapters" / f"{FRONT_PAGE}.ipynb").read_bytes())["cells"]
    shown = (output.get("data", {}) for cell in cells for output in cell.get("outputs", ()))
    front = as_read(" ".join("".join(data.get("text/markdown", "")) for data in shown))
    findings = re.search(r"## What we found\n(.*?)\n## ", README.read_text("utf-8"), re.S)[1]
    paragraphs = [as_read(part) for part in findings.split("\n\n") if not part.startswith("<img")]
    assert len(paragraphs) >= 4
    assert [paragraph for paragraph in paragraphs if paragraph not in front] == []

    atlas, figures = atlas_html(), read_figures()
    for sentence in (about_2020(figures), about_heavy_tails(figures)):
        assert sentence in atlas
        assert sentence in " ".join(paragraphs)
    # The pooled chapter counts the same record in its own way.
    for breached, populations in headline_figures().pandemic.loc[list(MODELS)].to_numpy():
        assert f"{breached:.0f} of {populations:.0f} (" in about_2020(figures)
