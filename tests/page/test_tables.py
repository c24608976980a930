import io

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from mortlib import page
from mortlib.page.tables import csv_table


@pytest.fixture
def shown(monkeypatch):
    def show(*arguments):
        outputs = []
        monkeypatch.setattr(page, "display", lambda data, raw: outputs.append(data["text/html"]))
        page.table(*arguments)
        return BeautifulSoup(outputs[0], "html.parser")

    return show


def test_text_is_set_left_and_numbers_right(shown):
    frame = pd.DataFrame({"law": ["t", "nig"], "gain": [-1234.5, np.nan], "why": ["x " * 30, ""]})
    cells = shown(frame, "name", "Caption", 1).select("tbody td")
    assert [cell.get("class") for cell in cells[:3]] == [["text"], None, ["prose"]]
    assert [cells[1].text, cells[4].text] == ["−1,234.5", "–"]


def test_two_levels_of_columns_share_a_heading(shown):
    frame = pd.DataFrame(
        [[1, 2]], pd.Index([60], name="age"), pd.MultiIndex.from_product([["m"], ["a", "b"]])
    )
    upper, lower = shown(frame, "name", "Caption").select("thead tr")
    assert [(cell.text, cell.get("colspan")) for cell in upper("th")] == [("", None), ("m", "2")]
    assert [cell.text for cell in lower("th")] == ["age", "a", "b"]


def test_labels_are_never_markup(shown):
    label = "<b>x</b>"
    table = shown(pd.DataFrame({label: [label]}, pd.Index([label], name=label)), "name", label)
    assert table.b is None
    assert table.text.count(label) == 5


def test_labels_are_never_formulas_but_numbers_stay_numbers():
    frame = pd.DataFrame({"+a": ["=1+1", "-1.5"]}, pd.Index(["@b", "c"], name="-d"))
    rows = pd.read_csv(io.StringIO(csv_table(frame)), header=None).to_numpy().tolist()
    assert rows == [["'-d", "'+a"], ["'@b", "'=1+1"], ["c", "-1.5"]]


def test_a_number_shown_as_text_is_exported_as_a_number():
    frame = pd.DataFrame(
        {"a": ["+6.8%", "−1,234.5", "12%", "0.25"], "b": ["1,2", "5 to 7", "", "x"]}
    )
    read = pd.read_csv(io.StringIO(csv_table(frame)), keep_default_na=False)
    assert read.a.tolist() == [0.068, -1234.5, 0.12, 0.25]
    assert read.b.tolist() == frame.b.tolist()
