"""A reader's copy of a released notebook goes on running."""

import json
import subprocess

import pytest

from mortlib._core.files import BOOK_ROOT

FIRST = [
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
NOTEBOOKS = {"bf2e2aa": FIRST, "eb498ed": [*FIRST, "many-populations", "pension-fund", "pooled"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in NOTEBOOKS for name in NOTEBOOKS[release]]
)
def test_a_released_notebook_runs(release, name, run_quickly):
    try:
        show = ["git", "-C", BOOK_ROOT, "show", f"{release}:chapters/{name}.ipynb"]
        cells = json.loads(subprocess.run(show, capture_output=True, check=True).stdout)["cells"]
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the repository's history")
    run_quickly("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"))
