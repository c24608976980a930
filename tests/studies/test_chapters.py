"""What holds for every chapter: what a reader sees is all that a reader needs."""

import ast
import inspect
import json
import re

import nbformat
import pytest

from mortlib._core.files import BOOK_ROOT
from mortlib.book.executing.job import chosen_values
from mortlib.book.executing.parameters import defaults
from mortlib.book.lookup import code_of, names_from_mortlib, own_names
from mortlib.studies import CHAPTERS

PRESENTING = re.compile(r"mortlib\.(page|plots|studies\..*(figures|tables|wording|recorded)$)")
COMPUTING = {"fit", "simulate", "project", "bootstrap", "risk", "spread", "bias_correction"}
COMPUTING |= {"quantile", "quantiles", "std", "var", "cov", "corr", "autocorr"}
COLLAPSED = {
    (): None,
    ("parameters",): None,
    ("remove-input",): {"source_hidden": True},
    ("answer", "remove-input"): {"source_hidden": True},
    ("hide-cell",): {"source_hidden": True, "outputs_hidden": True},
}


@pytest.fixture(params=CHAPTERS)
def notebook(request):
    path = BOOK_ROOT / "chapters" / f"{request.param}.ipynb"
    return json.loads(path.read_text(encoding="utf-8"))


def assigned(code):
    """The variables that ``code`` sets or changes outside its functions, but for loop counters."""
    names, waiting = set(), [ast.parse(code)]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(getattr(node, "ctx", None), ast.Store) and not hasattr(node, "elts"):
            names.add(re.match(r"\*?(\w+)", ast.unparse(node))[1])
        elif isinstance(node, ast.For):
            waiting += node.body
        elif not isinstance(node, ast.comprehension):
            waiting += ast.iter_child_nodes(node)
    return names - {"_"}


def calculations(hidden, shown):
    """Whatever in the ``hidden`` code does more than select, arrange, draw and put into words."""
    computing = {
        name
        for name, value in names_from_mortlib(f"{shown}\n{hidden}")
        if callable(value) and not PRESENTING.match(value.__module__)
    }
    found = {f"sets {name}" for name in assigned(hidden) & assigned(shown)}
    for node in ast.walk(ast.parse(hidden)):
        if isinstance(node, ast.Call):
            name, method = ast.unparse(node.func), getattr(node.func, "attr", "")
            if name in computing or method in COMPUTING or method.startswith("with_"):
                found.add(f"calls {name}")
    return found


@pytest.mark.slow
def test_the_visible_cells_run_as_a_script(notebook, run_quickly):
    run_quickly(code_of(notebook))


def test_hidden_cells_only_present(notebook):
    """So the results on the page are those that the script computes."""
    assert calculations(code_of(notebook, hidden=True), code_of(notebook)) == set()


@pytest.mark.parametrize(
    ("hidden", "found"),
    [
        ("table(risk.T, 'risk', f'{risk.max():.1%}')\nfor name in risk: say(name)", set()),
        ("ml.annuity_due(data, 65)", {"calls ml.annuity_due"}),
        ("say(acf(risk))", {"calls acf"}),
        ("band = model.fit(data).paths.quantile(0.9)", {"calls model.fit", "calls {}.quantile"}),
        ("risk.loc[0] = 1", {"sets risk"}),
        ("if True:\n    first, risk = 1, 2", {"sets risk"}),
    ],
)
def test_a_hidden_calculation_is_noticed(hidden, found):
    shown = "from mortlib.page import say, table\nfrom mortlib.stats import acf\nrisk = name = 1"
    assert calculations(hidden, shown) == {text.format("model.fit(data).paths") for text in found}


def test_every_name_shown_is_explained(notebook):
    """The book lists with their source those that the API reference lacks."""
    names = own_names(code_of(notebook))
    assert "choose" in names
    for name, value in names.items():
        assert not name.rpartition(".")[2].startswith("_")
        assert not callable(value) or ast.get_docstring(
            ast.parse(inspect.getsource(value)).body[0]
        ), f"{name} has no docstring"


def test_in_jupyterlab_the_cells_that_the_page_hides_are_collapsed(notebook):
    for cell in notebook["cells"]:
        tags = tuple(sorted(cell["metadata"].get("tags", ())))
        assert cell["metadata"].get("jupyter") == COLLAPSED[tags], cell["source"][0]


def test_a_chapter_has_one_answer_and_it_says_something(notebook):
    (answer,) = (cell for cell in notebook["cells"] if "answer" in cell["metadata"].get("tags", ()))
    assert "text/markdown" in answer["outputs"][0]["data"]


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_run_can_say_what_was_used_in_place_of_none(chapter):
    values = defaults(nbformat.read(BOOK_ROOT / "chapters" / f"{chapter}.ipynb", as_version=4))
    assert set(chosen_values(chapter, values)) == {name for name in values if values[name] is None}


def test_an_abbreviation_is_spelt_out_on_each_page_that_uses_it(notebook):
    glossary = (BOOK_ROOT / "chapters/glossary.md").read_text(encoding="utf-8")
    words = [cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "markdown"]
    for output in (output for cell in notebook["cells"] for output in cell.get("outputs", ())):
        words += [output.get("data", {}).get(kind, "") for kind in ("text/markdown", "text/html")]
    text = " ".join(" ".join(map("".join, words)).replace("-", " ").split())
    assert [
        short
        for long, short in re.findall(r"^(.+?)(?: model| process)? \(([A-Z]+)\)$", glossary, re.M)
        if re.search(rf"\b{short}\b", text) and long.replace("-", " ").lower() not in text.lower()
    ] == []
