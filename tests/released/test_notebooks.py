"""A reader's copy of a released notebook goes on running."""

import json
import subprocess
import sys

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
def test_a_released_notebook_runs(name, tmp_path):
    try:
        show = ["git", "-C", BOOK_ROOT, "show", f"{RELEASE}:chapters/{name}.ipynb"]
        cells = json.loads(subprocess.run(show, capture_output=True, check=True).stdout)["cells"]
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the repository's history")
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    (tmp_path / "notebook.py").write_text(code, encoding="utf-8")
    run = [sys.executable, "-X", "utf8", "notebook.py"]
    ran = subprocess.run(run, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert ran.returncode == 0, ran.stderr
