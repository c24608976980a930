"""What releases 0.1 (commit bf2e2aa) and 0.2 (commit eb498ed) offered still works.

A release's ``names.txt`` has each name of its API reference and each name that its notebooks
import, with the parameters and members that they had, unless an earlier release's has the same
line. ``...`` stands for a default that is no literal. Never edit it to make a test pass: serve the
old name from ``mortlib/_moved.py``.
"""

import inspect
import json
import re
from pathlib import Path

import nbformat
import pytest

import mortlib as ml
from mortlib._core.files import BOOK_ROOT
from mortlib.book.executing.parameters import defaults

HERE = Path(__file__).parent
# None asks a model for its own default. A test below shows that the pooled model's is still True.
SAME_MEANING = ("uncertainty", True, None)
RELEASES = sorted(path.parent.name for path in HERE.glob("*/names.txt"))


def signature(text):
    names = {}
    exec(f"def released{text}: pass", names)
    return inspect.signature(names["released"])


def breaks(old, new):
    """Why a call that suited the signature ``old`` may not suit ``new``."""
    found = []
    for place, was in enumerate(old.parameters.values()):
        now = new.parameters.get(was.name)
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            if was.kind not in [other.kind for other in new.parameters.values()]:
                found.append(f"{was} is gone")
        elif now is None:
            found.append(f"{was.name} is gone")
        elif was.kind is not was.KEYWORD_ONLY and (
            now.kind is now.KEYWORD_ONLY or list(new.parameters).index(was.name) != place
        ):
            found.append(f"{was.name} has lost its place")
        elif (
            was.default is not was.empty
            and (now.default is now.empty or was.default not in (..., now.default))
            and ((was.name, was.default, now.default) != SAME_MEANING)
        ):
            found.append(f"{was.name} has another default")
    return found + [
        f"{now.name} is required"
        for now in new.parameters.values()
        if now.name not in old.parameters
        and now.default is now.empty
        and now.kind not in (now.VAR_POSITIONAL, now.VAR_KEYWORD)
    ]


def broken(line):
    module, name, member, parameters = re.fullmatch(r"(.+?):(\w+)\.?(\w*)(.*)", line).groups()
    try:
        found = getattr(__import__(module, fromlist=[name]), name)
        if member and (parameters or member not in getattr(found, "__dataclass_fields__", ())):
            found = getattr(found, member)
    except (ImportError, AttributeError) as error:
        return [str(error)]
    return breaks(signature(parameters), inspect.signature(found)) if parameters else []


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_takes_the_calls_that_it_took(release):
    lines = (HERE / release / "names.txt").read_text(encoding="utf-8").splitlines()
    assert {line: why for line in lines if (why := broken(line))} == {}


@pytest.mark.parametrize(
    "new", ["(a, *, c=2)", "(b=1, a=0, *, c=2)", "(a, b=3, *, c=2)", "(a, b=1, *, c=2, d)"]
)
def test_a_changed_signature_is_noticed(new):
    old = signature("(a, b=1, *, c=2)")
    assert breaks(old, signature(new))
    assert not breaks(old, signature("(a, b=1, c=2, d=None)"))


@pytest.mark.parametrize("release", RELEASES)
def test_every_chapter_keeps_its_parameters(release):
    for chapter, names in json.loads((HERE / release / "parameters.json").read_bytes()).items():
        notebook = nbformat.read(BOOK_ROOT / "chapters" / f"{chapter}.ipynb", as_version=4)
        assert set(names) <= set(defaults(notebook)), chapter


def test_the_pooled_model_still_draws_its_uncertainty_by_default():
    fit = ml.Pooled().fit(ml.load("denmark", "male", ages=(55, 89)))
    usual = fit.simulate(2, 5, seed=1).rates
    assert (usual == fit.simulate(2, 5, seed=1, uncertainty=True).rates).all()
    assert (usual != fit.simulate(2, 5, seed=1, uncertainty=False).rates).all()
