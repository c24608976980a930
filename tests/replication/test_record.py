import math
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

from mortlib import MortlibError
from mortlib.replication import record
from mortlib.replication.tolerances import TOLERANCES
from mortlib.replication.verdicts import VERDICTS, Computed
from mortlib.studies._replicating import command
from mortlib.studies._replicating.command import run_replication


@pytest.fixture
def paper(tmp_path, monkeypatch):
    """A paper of two figures, whose computed values a test can move."""
    values = {"slope": 2.01, "odd": math.nan}
    (tmp_path / "toy.csv").write_text(
        "table,row,column,published,kind\nTable 1,A,slope,2.00,coefficient\nTable 1,A,odd,7,count\n"
    )

    def recipe(sources):
        sources.load("denmark", "male")
        figures = [Computed("Table 1", "A", name, value) for name, value in values.items()]
        return record.paper_record("toy", figures, sources)

    monkeypatch.setattr(record, "PUBLISHED", tmp_path)
    monkeypatch.setitem(sys.modules, "toy", SimpleNamespace(record=recipe))
    monkeypatch.setattr(command, "study_recipes", lambda: {"toy": "toy"})
    return values


def test_a_written_record_is_current_until_a_figure_moves(paper, tmp_path):
    folder, lines = tmp_path / "results", []
    assert not run_replication(["toy"], check=True, folder=folder)
    run_replication(["toy"], folder=folder)
    written = record.read_record("toy", folder)
    assert written.published.tolist() == ["2.00", "7"]
    assert written.verdict.tolist() == ["match", "unexplained"]
    assert record.read_sources(folder).population.tolist() == ["denmark"]
    assert run_replication(["toy"], check=True, folder=folder)

    paper["slope"] = 2.03
    assert not run_replication(["toy"], check=True, folder=folder, report=lines.append)
    assert "recorded 2.01, now 2.03" in lines[-1]
    assert record.read_record("toy", folder).computed[0] == 2.01


def test_a_published_figure_cannot_be_dropped_silently(paper, tmp_path):
    del paper["odd"]
    with pytest.raises(LookupError, match="odd"):
        run_replication(["toy"], folder=tmp_path / "results")


def test_an_unknown_chapter_gets_the_nearest_name():
    with pytest.raises(MortlibError, match="Did you mean 'cbd-gh'"):
        run_replication(["cbd"], check=True)


@pytest.mark.parametrize("chapter", record.replicated_chapters())
def test_the_record_covers_each_published_figure_once(chapter):
    published = pd.read_csv(record.PUBLISHED / f"{chapter}.csv", dtype=str, keep_default_na=False)
    recorded = record.read_record(chapter)
    columns = ["table", "row", "column", "published"]
    assert recorded[columns].to_numpy().tolist() == published[columns].to_numpy().tolist()
    assert not published.duplicated(columns[:3]).any()
    assert set(published.kind) <= set(TOLERANCES)
    assert set(recorded.verdict) <= set(VERDICTS)
    assert (record.PUBLISHED / f"{chapter}.md").is_file()
