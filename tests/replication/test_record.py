import math
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

from mortlib import MortlibError
from mortlib.replication import record
from mortlib.replication.claims import OUTCOMES, Case, Claim, parts_of
from mortlib.replication.paper import paper_record
from mortlib.replication.rankings import within_countries
from mortlib.replication.tables import Table
from mortlib.replication.tolerances import TOLERANCES
from mortlib.replication.verdicts import VERDICTS, Computed, Repeats
from mortlib.studies._replicating import command
from mortlib.studies._replicating.command import run_replication

SLOPE = ("Table 1", "A", "slope")


@pytest.fixture
def paper(tmp_path, monkeypatch):
    """A paper of two figures and a claim, whose computed values a test can move."""
    toy = SimpleNamespace(values={"slope": 2.01, "odd": math.nan}, today=1.0, older="")
    (tmp_path / "toy.csv").write_text(
        "table,row,column,published,kind\nTable 1,A,slope,2.00,coefficient\nTable 1,A,odd,7,count\n"
    )
    rises = Claim("It rises", "Slope.", ["Table 1"], lambda f: {"A": Case(f[SLOPE] > 0, "up")})

    def recipe(sources):
        sources.load("denmark", "male")
        evidence = [Repeats("Older", 7)] if toy.older and sources.older(toy.older, "male") else []
        return paper_record(
            "toy",
            sources,
            [Computed("Table 1", "A", name, value, evidence) for name, value in toy.values.items()],
            today={SLOPE: toy.today, ("", "A", "last year"): 2020},
            claims=[rises],
            contest=within_countries(),
        )

    monkeypatch.setattr(record, "PUBLISHED", tmp_path)
    monkeypatch.setitem(sys.modules, "toy", SimpleNamespace(record=recipe))
    monkeypatch.setattr(command, "study_recipes", lambda: {"toy": "toy"})
    return toy


def test_a_written_record_is_current_until_a_figure_moves(paper, tmp_path):
    folder, lines = tmp_path / "results", []
    assert not run_replication(["toy"], check=True, folder=folder)
    run_replication(["toy"], folder=folder)
    written = record.read_figures("toy", folder)
    assert written.published.tolist() == ["2.00", "7"]
    assert written.verdict.tolist() == ["match", "unexplained"]
    assert record.read_shared("replication-sources", folder=folder).population.item() == "denmark"
    assert run_replication(["toy"], check=True, folder=folder)

    paper.values["slope"] = 2.03
    assert not run_replication(["toy"], check=True, folder=folder, report=lines.append)
    assert "recorded 2.01, now 2.03" in lines[-1]
    assert record.read_figures("toy", folder).computed[0] == 2.01


def test_a_claim_that_stops_holding_is_stale(paper, tmp_path):
    folder, lines = tmp_path / "results", []
    run_replication(["toy"], folder=folder)
    paper.today = -1.0
    assert not run_replication(["toy"], check=True, folder=folder, report=lines.append)
    assert "It rises, now: recorded held, now did not hold" in lines[-1]


def test_the_last_lines_name_each_stale_record_with_its_largest_difference(tmp_path, monkeypatch):
    values = {name: [1.0, 1.0, 1.0] for name in ("first", "second", "third")}
    for name in values:

        def recipe(sources, name=name):
            yield Table(name, pd.DataFrame({"value": values[name]}).rename_axis("row"))

        monkeypatch.setitem(sys.modules, name, SimpleNamespace(record=recipe))
    monkeypatch.setattr(command, "library_recipes", dict)
    monkeypatch.setattr(command, "study_recipes", lambda: {name: name for name in values})
    monkeypatch.setattr(command, "cpu_count", lambda: 1)
    run_replication(folder=tmp_path)
    values["first"], values["second"], lines = [1.01, 1.5, 0.9], [1.0, 1.0, 2.0], []
    assert not run_replication(check=True, folder=tmp_path, report=lines.append)
    assert lines[-2:] == [
        "  first: first, 1, value: recorded 1, now 1.5; and 2 more",
        "  second: second, 2, value: recorded 1, now 2",
    ]


def test_without_an_older_release_only_what_rests_on_it_goes_unchecked(
    paper, tmp_path, monkeypatch
):
    folder, older, lines = tmp_path / "results", tmp_path / "older", []
    older.mkdir()
    (older / "toy-2011.csv").write_text("year,age,rate\n2000,60,0.01\n2000,61,0.011\n")
    paper.older = "toy-2011"
    monkeypatch.setenv("MORTLIB_OLDER_RELEASES", str(older))
    run_replication(["toy"], folder=folder)
    assert record.read_figures("toy", folder).verdict[1] == "reproduced"
    assert record.read_record("toy", folder).verdict[1] == "explained"

    (older / "toy-2011.csv").unlink()
    assert run_replication(["toy"], check=True, folder=folder, report=lines.append)
    assert "toy-2011.csv" in lines[-1]
    paper.values["slope"] = 2.03
    assert not run_replication(["toy"], check=True, folder=folder)


def test_a_published_figure_cannot_be_dropped_silently(paper, tmp_path):
    del paper.values["odd"]
    with pytest.raises(LookupError, match="odd"):
        run_replication(["toy"], folder=tmp_path / "results")


def test_a_deleted_chapter_leaves_the_record(paper):
    assert record.read_figures().empty and record.read_shared("claims").empty


def test_a_recipe_that_lacks_its_data_is_passed_over_unless_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "toy", SimpleNamespace(record=lambda s: s.require(["NOR"])))
    monkeypatch.setattr(command, "library_recipes", lambda: {"toy": "toy"})
    monkeypatch.setattr(command, "study_recipes", dict)
    lines = []
    assert run_replication(check=True, hmd=tmp_path, report=lines.append)
    assert lines[0] == "toy: passed over" and "NOR" in lines[1]
    with pytest.raises(MortlibError, match="data fetch NOR"):
        run_replication(["toy"], check=True, hmd=tmp_path)


def test_an_unknown_chapter_gets_the_nearest_name():
    name = record.replicated_chapters()[0]
    with pytest.raises(MortlibError, match=f"Did you mean '{name}'"):
        run_replication([name[:-1]], check=True)


def test_no_two_recipes_share_a_name():
    assert not command.library_recipes().keys() & command.study_recipes().keys()


@pytest.mark.parametrize("chapter", record.replicated_chapters())
def test_the_record_covers_each_published_figure_once(chapter):
    published, recorded = record.read_published(chapter), record.read_figures(chapter)
    rows = recorded[[*record.KEY, "published"]].to_numpy().tolist()
    assert rows == [[*key, figure.printed] for key, figure in published.items()]
    assert len(published) + 1 == (record.PUBLISHED / f"{chapter}.csv").read_bytes().count(b"\n")
    assert {figure.kind for figure in published.values()} <= set(TOLERANCES)
    assert set(recorded.verdict) <= set(VERDICTS)
    assert chapter in command.study_recipes()
    assert record.read_notes(chapter).findings.startswith("- ")
    gaps = record.read_shared("replication-gaps", chapter)
    assert gaps.figures.sum() == (recorded.verdict == "unexplained").sum()


@pytest.mark.parametrize("chapter", record.replicated_chapters())
def test_each_paper_has_three_to_six_scored_claims(chapter):
    claims = record.read_shared("claims", chapter)
    assert list(claims) == ["chapter", "claim", "then", "now", "evidence"]
    assert 3 <= len(claims) <= 6
    assert {*claims.then, *claims.now} <= set(OUTCOMES)
    assert all(all(parts_of(evidence)) for evidence in claims.evidence)
