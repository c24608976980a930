import pytest

from mortlib import MortlibError
from mortlib.book.render import head_start, relative_log

EARLY = {"_toc.yml": b"format: jb-book\nroot: index\n", "index.md": b"# Early\n"}


def test_a_warning_names_its_page_the_same_way_on_windows():
    log = "\x1b[91mC:\\Temp\\my book\\run\\index.ipynb:3: WARNING: bad \\alpha\x1b[0m"
    assert relative_log(log, "C:\\Temp\\my book", "\\") == [
        "run/index.ipynb:3: WARNING: bad \\alpha"
    ]


def test_late_sources_replace_early_ones_and_their_warnings_are_kept():
    with head_start(EARLY) as finish:
        site = finish(EARLY | {"index.md": b"# Late\n\n{ref}`nowhere`\n"})
    assert b"<h1>Late" in site.files["index.html"]
    assert [warning.partition(":")[0] for warning in site.warnings] == ["index.md"]


def test_a_build_that_fails_early_says_why():
    broken = EARLY | {"_toc.yml": b"format: jb-book\n"}
    with head_start(broken) as finish, pytest.raises(MortlibError, match="Table of Contents"):
        finish(broken)
