import json
import re

import pandas as pd
import pytest

import mortlib as ml
from mortlib.book.rerun.command import run_chapters
from mortlib.book.rerun.planning import plan_runs

AWKWARD = '=1+1 <img src=x> *a* $b$ [c](d) `e` {{f}} www.example.org "g" \\(h\\) Åland 日本'


@pytest.fixture
def run(tiny_book, tmp_path):
    def perform(*request):
        runs = plan_runs(["cbd-gh"], *request, root=tiny_book)
        return run_chapters(runs, tmp_path / "out", root=tiny_book)

    return perform


def own_file(path):
    path.parent.mkdir(exist_ok=True)
    ml.load("denmark", "female").to_long().assign(sex="female").to_csv(path, index=False)
    return str(path)


def test_many_runs(run, tmp_path, capsys, read_page, broken_links, no_kernel, contents_of):
    out, request = tmp_path / "out", (["denmark", "us-ssa"], ["female", "male"], {"age": "80"})
    assert not run(*request)
    printed = capsys.readouterr()
    assert "4 runs: 2 done, 2 refused" in printed.out
    assert "WARNING" not in printed.err

    index = read_page(out / "index.html")
    for sex, row in zip(("female", "male"), index.select("#cbd-gh tbody tr"), strict=True):
        rate = ml.load("denmark", sex).rates.loc[80, 2012]
        assert row("td")[-1].text == f"{rate:.5f}"
        path = out / row.a["href"]
        assert pd.read_csv(path.parent / "tables/rates.csv").rate[0] == pytest.approx(rate)
        stored = json.loads((path.parent / "cbd-gh.ipynb").read_bytes())
        assert stored["metadata"]["papermill"]["parameters"]["sex"] == sex
        page = read_page(path).article
        assert f"The rate of Denmark is {rate:.5f}." in page.text
        assert page.text.count("population =") == 1
        assert f'# who is studied\nsex = "{sex}"\nage = 80\n' in page.text
        # Each run's equation is its own, and a chapter that is not here is no link.
        assert page.find("a", string="(1)")["href"].startswith("#equation-")
        assert page.find("a", string="notation")["href"] == "../chapters/notation.html"
        assert "see also the bond." in page.text
    assert index.select_one("#not-run").text.count("needs deaths and exposures") == 2
    pages = [out / "index.html", *out.glob("[!_]*/*.html")]
    assert [link for page in pages for link in broken_links(page)] == []

    no_kernel()
    before = contents_of(out)
    run(*request)
    assert "Rendering" not in capsys.readouterr().out
    (path.parent / "tables/rates.csv").unlink()
    run(*request)
    assert "Rendering 1 page" in capsys.readouterr().out
    assert contents_of(out).keys() == before.keys()


def test_names_stay_plain_text_and_a_failure_loses_nothing(
    run, tiny_book, tmp_path, capsys, read_page, contents_of
):
    out, source = tmp_path / "out", own_file(tmp_path / "-{x} $(y) <z>'.csv")
    (tmp_path / f"{source}.toml").write_text(f"name = {json.dumps(AWKWARD)}")
    assert run([source])
    (folder,) = out.glob("cbd-gh-*")
    assert re.fullmatch(r"cbd-gh-x-y-z-[0-9a-f]{6}-female", folder.name)
    for path, times in ((folder / "index.html", 4), (out / "index.html", 1)):
        page = read_page(path).article
        assert page.text.replace("“", '"').replace("”", '"').count(AWKWARD) == times
        assert not page.select("img, a[href*=example]")
    assert pd.read_csv(folder / "tables/rates.csv").iloc[0, 0] == f"'{AWKWARD}"

    before, chapter = contents_of(out), tiny_book / "chapters/cbd-gh.ipynb"
    chapter.write_text(chapter.read_text().replace("6 * 7", "6 / 0"))
    assert not run([source])
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert contents_of(out) == before


def test_a_refusal_starts_no_kernel_and_writes_nothing(run, tmp_path, no_kernel, capsys):
    no_kernel()
    (tmp_path / "empty.csv").write_text("nothing\n")
    assert not run(["us-ssa", str(tmp_path / "empty.csv")])
    assert capsys.readouterr().err.count("refused") == 2
    assert not (tmp_path / "out").exists()


def test_runs_are_told_apart_and_not_repeated(tiny_book, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own_file(tmp_path / "a/deaths.csv")
    sources = ["a/deaths.csv", str(tmp_path / "a/deaths.csv"), own_file(tmp_path / "b/deaths.csv")]
    runs = plan_runs(["cbd-gh", "cbd-gh"], [*sources, "denmark", "Denmark"], root=tiny_book)
    assert [run.job.parameters for run in runs] == [
        {"population": sources[1], "sex": "female"},
        {"population": sources[2], "sex": "female"},
        {"population": "denmark", "sex": "male"},
    ]


def test_all_means_every_population_at_hand(tiny_book, tmp_path, monkeypatch):
    monkeypatch.setenv("MORTLIB_HMD", str(tmp_path / "book"))
    runs = plan_runs(["cbd-gh"], ["all"], root=tiny_book)
    assert {run.about["data"] for run in runs} == {"us-hmd", "us-ssa", "denmark", "finland"}
