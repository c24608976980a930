"""A reader's copy of a released notebook goes on running."""

import json
import subprocess

import pytest

from mortlib._core.files import BOOK_ROOT

RELEASE = "bf2e2aa"
NOTEBOOKS = [
    "annuities",
    "backtest",
    "cbd-gh",
    "intro",
    "lee-carter",
    "olivier-smith",
    "ou-levy-glm",
    "renshaw-haberman",
    "scorecard",
    "swiss-re-bond",
]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_released_notebook_runs(name, run_quickly):
    try:
        show = ["git", "-C", BOOK_ROOT, "show", f"{RELEASE}:chapters/{name}.ipynb"]
        cells = json.loads(subprocess.run(show, capture_output=True, check=True).stdout)["cells"]
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the repository's history")
    run_quickly("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"))
