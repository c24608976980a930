import hashlib
import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib._core.files import BOOK_ROOT
from mortlib.book.rerun import command, planning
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
    for sex, row in zip(("female", "male"), index.select("#a-tiny-chapter tbody tr"), strict=True):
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


def test_files_in_the_way_are_all_named_before_any_kernel(run, tmp_path, no_kernel, contents_of):
    out = tmp_path / "out"
    mine = [
        "index.html",
        "cbd-gh-denmark-male/cbd-gh.ipynb",
        "cbd-gh-denmark-male/tables/rates.csv",
    ]
    for name in [*mine, "cbd-gh-denmark-male/tables/notes.csv"]:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_text("mine")
    before = contents_of(out)
    no_kernel()
    with pytest.raises(ml.MortlibError, match="are in the way") as refusal:
        run(["denmark"])
    assert str(refusal.value).partition(" are")[0].split(", ") == sorted(
        str(out / name) for name in mine
    )
    assert contents_of(out) == before


def test_two_commands_at_once_are_both_in_the_index(run, tmp_path, read_page, monkeypatch):
    # Both reach the folder at the same moment, as they may by chance.
    together, publish = threading.Barrier(2), command.publish_runs
    monkeypatch.setattr(
        command, "publish_runs", lambda *given: (together.wait(300), publish(*given))[1]
    )
    with ThreadPoolExecutor(2) as pool:
        assert all(pool.map(lambda sex: run(["denmark"], [sex]), ("female", "male")))
    assert len(read_page(tmp_path / "out/index.html").select("#a-tiny-chapter tbody tr")) == 2


def test_all_passes_over_an_optional_chapter_but_a_request_by_name_fails(
    tiny_book, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(planning, "CHAPTERS", ("cbd-gh",))
    monkeypatch.setattr(planning, "chapter_module", lambda name: SimpleNamespace(OPTIONAL=True))
    for chapter, succeeds, word in (("all", True, "passed over"), ("cbd-gh", False, "refused")):
        runs = plan_runs([chapter], ["us-ssa"], root=tiny_book)
        assert run_chapters(runs, tmp_path / "out", root=tiny_book) is succeeds
        assert f"{word}\n    The tiny chapter needs deaths" in "".join(capsys.readouterr())


def test_the_report_stands_alone_and_nothing_shows_the_folder_of_a_file(
    run, tmp_path, read_page, broken_links, contents_of
):
    source, notes = own_file(tmp_path / "Zoë's secret/deaths.csv"), tmp_path / "secret/notes.txt"
    notes.parent.mkdir()
    notes.write_text("print(population, trouble)")
    chapter = tmp_path / "book/chapters/cbd-gh.ipynb"
    chapter.write_text(chapter.read_text().replace("exec(trouble)", "exec(open(trouble).read())"))
    assert run([source], [], {"trouble": str(notes)})
    assert [
        path
        for path, text in contents_of(tmp_path / "out").items()
        if b"secret" in text and "_static" not in path.parts
    ] == []

    (report,) = tmp_path.glob("out/*/report.html")
    report = report.rename(tmp_path / "mailed.html")
    assert broken_links(report) == []
    page = read_page(report).article
    assert "deaths.csv notes.txt" in page.text
    assert "Cairns" in page.select_one("div.citation").text
    last = page.select("section")[-1]
    facts = dict(
        [cell.text for cell in row.children if cell.name] for row in last.select("tbody tr")
    )
    assert (facts["age"], facts["numpy"]) == ("60", np.__version__)
    assert facts["notes.txt"].replace(" ", "") == hashlib.sha256(notes.read_bytes()).hexdigest()
    assert facts["deaths.csv"].replace(" ", "") == ml.data.fingerprint(source)


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_a_folder_of_a_release_is_taken_up_whole(release, run, tmp_path, read_page):
    out = tmp_path / "out"
    stored = json.loads((BOOK_ROOT / f"tests/released/{release}/runs.json").read_bytes())
    for name, text in stored.items():
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_bytes(text.encode())
    assert run(["denmark"])
    assert [name for name in stored if (out / name).read_bytes() != stored[name].encode()] == [
        ".mortlib/written/index.json",
        "index.html",
    ]
    assert "age = 80" in read_page(out / "index.html").select_one("#a-tiny-chapter").text
    # The same request finds the same folder, and knows the files in it for its own.
    assert run(["denmark"], ["female"], {"age": "80"})
    assert len(read_page(out / "index.html").select("#a-tiny-chapter tbody tr")) == 2
    assert list(out.rglob("*.edited-*")) == []


def test_a_mailed_report_draws_its_equations_and_figures_without_scripts(
    run, tiny_book, tmp_path, page_without_scripts
):
    chapter = tiny_book / "chapters/cbd-gh.ipynb"
    draw = "ml.page.figure(ml.plots.parameters(ml.LeeCarter().fit(data)), 'The parameters.')"
    chapter.write_text(chapter.read_text().replace("exec(trouble)", draw))
    assert run(["denmark"])
    (report,) = tmp_path.glob("out/*/report.html")
    page = page_without_scripts
    page.goto(report.rename(tmp_path / "mailed.html").as_uri())
    assert page.locator("div.math math mi").all_text_contents() == ["m", "D", "E"]
    assert "\\[" not in page.locator("article").inner_text()
    assert page.locator("img").get_attribute("alt") == "The parameters."
    assert page.locator("a[download]").get_attribute("href").startswith("data:image/png")
    assert re.search(r"computed on \d+ [A-Z][a-z]+ \d{4}", page.content())
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]


def test_each_file_in_a_list_is_found_and_digested(tiny_book, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "women.csv").write_text("1")
    chapter = tiny_book / "chapters/cbd-gh.ipynb"
    chapter.write_text(chapter.read_text().replace("age = 60", "table = []"))
    (run,) = plan_runs(["cbd-gh"], [], [], {"table": "women.csv,soa:3123"}, root=tiny_book)
    assert run.job.parameters["table"] == [str(tmp_path / "women.csv"), "soa:3123"]
    assert run.job.data["women.csv"] == hashlib.sha256(b"1").hexdigest()


def test_a_published_table_is_a_population_with_a_plain_folder_name(tiny_book):
    (run,) = plan_runs(["cbd-gh"], ["soa:1501"], root=tiny_book)
    assert re.fullmatch(r"cbd-gh-soa-1501-[0-9a-f]{6}-male", run.job.name)
