import io
import sys
from types import SimpleNamespace

import pytest

import mortlib as ml
from mortlib._core import limits


@pytest.mark.parametrize(("name", "most"), limits.LIMITS.items())
def test_the_limit_is_served_and_one_more_is_refused(name, most):
    assert limits.check_size(name, most) == most
    with pytest.raises(ml.MortlibError, match=f"{name} is limited to {most:,}"):
        limits.check_size(name, most + 1)


@pytest.mark.parametrize(
    ("terminal", "keyboard", "shown"),
    [(True, None, True), (False, None, False), (False, True, True), (True, False, False)],
    ids=["terminal", "pipe", "live notebook", "executed notebook"],
)
def test_progress_shows_only_to_a_person(monkeypatch, terminal, keyboard, shown):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    kernel = None if keyboard is None else SimpleNamespace(_allow_stdin=keyboard)
    ipython = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=kernel))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(limits, "_QUIET_SECONDS", 0)
    assert list(limits.progress(range(3), "refits")) == [0, 1, 2]
    assert ("0/3" in screen.getvalue()) == shown
