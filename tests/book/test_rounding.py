import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_output

from mortlib._core.files import BOOK_ROOT
from mortlib.book.rounding import same_but_for_rounding


@pytest.mark.parametrize(
    ("stored", "fresh", "same"),
    [
        ("<td>9.99</td>", "<td>10.0</td>", True),
        ("AIC 1,000", "AIC 999", True),
        ("by −0.0% or -0.01", "by +0.1% or 0.00", True),
        ("p = 9.9e-05", "p = 1.0e-04", True),
        ("a   9.9", "a  10.0", True),
        ("0.5", "0.59", False),
        ("by -0.4", "by 0.4", False),
        ("p = 1.2e-05", "p = 1.2e-06", False),
        (r"$3 \times 10^{-5}$", r"$3 \times 10^{-6}$", False),
        ("M6 wins", "M7 wins", False),
        ("is 3.2", "is nan", False),
        ("is 3.2", "is 3.2 or so", False),
    ],
)
def test_what_counts_as_rounding(stored, fresh, same):
    assert same_but_for_rounding(stored, fresh) is same


@given(st.integers(-(10**7), 10**7), st.integers(0, 6), st.integers(-3, 3))
def test_one_unit_passes_and_more_fail(units, digits, change):
    stored, fresh = (f"is {n / 10**digits:,.{digits}f}." for n in (units, units + change))
    assert same_but_for_rounding(stored, fresh) is (abs(change) <= 1)


def test_nbval_forgives_one_unit_but_not_several_nor_a_word(tmp_path, notebook_of):
    def cell(stored):
        code = "display({'text/markdown': 'It rises to 21.65.'}, raw=True)"
        output = new_output("display_data", {"text/markdown": stored})
        return new_code_cell(code, outputs=[output], execution_count=1)

    stored = ["It rises to 21.66.", "It rises to 21.68.", "It falls to 21.65."]
    (tmp_path / "page.ipynb").write_text(notebook_of(*map(cell, stored)))
    options = ["-c", BOOK_ROOT / "pyproject.toml", "-v", "--nbval", "--nbval-current-env"]
    command = [sys.executable, "-m", "pytest", *options, "--rootdir", tmp_path, "page.ipynb"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.findall(r"Cell \d (PASSED|FAILED)", report) == ["PASSED", "FAILED", "FAILED"]
