import io
import sys

from mortlib.book.console import tell


def test_letters_that_the_terminal_lacks_are_replaced(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="")
    monkeypatch.setattr(sys, "stdout", terminal)
    tell("Open Łódź")
    assert terminal.buffer.getvalue().decode("cp1252") == "Open ?ód?\n"
