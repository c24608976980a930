import os
import re
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from mortlib.data.hmd import places_in

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    if not os.environ.get("MORTLIB_HMD"):
        for item in items:
            if item.get_closest_marker("hmd"):
                item.add_marker(pytest.mark.skip(reason="needs HMD data: set MORTLIB_HMD"))


@pytest.fixture(scope="session")
def beside_hmd():
    """Find a file that is kept beside one of the HMD downloads, or skip the test."""

    def find(relative):
        for place in places_in(os.environ.get("MORTLIB_HMD")):
            if (place.parent / relative).exists():
                return place.parent / relative
        pytest.skip(f"needs {relative} beside MORTLIB_HMD")

    return find


@pytest.fixture
def run_quickly(tmp_path):
    """Run a notebook's code as a script, with fewer paths and origins than its defaults."""

    def run(code):
        code = re.sub(r"^n_paths = .*", "n_paths = 1000", code, count=1, flags=re.M)
        code = code.replace("first_origin = None", "first_origin = 2008", 1)
        (tmp_path / "script.py").write_text(code, encoding="utf-8")
        command = [sys.executable, "-X", "utf8", "script.py"]
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert ran.returncode == 0, ran.stderr

    return run
