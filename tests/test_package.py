import re
import subprocess
import sys
from importlib.metadata import version

import mortlib as ml
from mortlib._core.files import BOOK_ROOT


def test_the_library_loads_neither_matplotlib_nor_jupyter():
    program = (
        "import sys, mortlib as ml; [getattr(ml, name) for name in ml.__all__];"
        "print(*{'matplotlib', 'IPython', 'papermill', 'nbformat'} & set(sys.modules))"
    )
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert loaded.stdout.strip() == b""


def test_every_public_name_is_documented():
    assert [name for name in ml.__all__ if not getattr(ml, name).__doc__] == []


def test_every_public_name_is_in_the_api_reference():
    listed = re.findall(
        r":: mortlib\.(\w+)(?:\(\))?$", (BOOK_ROOT / "docs/api.md").read_text(), re.M
    )
    assert sorted(listed) == sorted(ml.__all__)


def test_the_version_is_the_installed_one_and_the_one_to_cite():
    assert ml.__version__ == version("mortlib")
    assert f"\nversion: {ml.__version__}\n" in (BOOK_ROOT / "CITATION.cff").read_text()
