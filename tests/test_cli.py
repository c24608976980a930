import subprocess
import sys

import pandas as pd
import pytest

import mortlib as ml
from mortlib.cli import main


@pytest.fixture(autouse=True)
def without_hmd_files(tmp_path, monkeypatch):
    monkeypatch.setenv("MORTLIB_HMD", str(tmp_path))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fetched(monkeypatch, tmp_path):
    """What `data fetch` asked for, without any download."""
    asked = {}

    def fetch(codes, **options):
        asked.update(options, codes=codes)
        return [tmp_path / code for code in codes]

    monkeypatch.setattr("mortlib.data.fetch", fetch)
    monkeypatch.setenv("HMD_USERNAME", "reader@example.org")
    monkeypatch.setenv("HMD_PASSWORD", "open sesame")
    return asked


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("run cbd", 2, "Did you mean 'cbd-gh'?"),
        ("run cbd-gh --population denmark denmrak", 2, "Did you mean 'denmark'?"),
        ("run cbd-gh --population lost.csv", 2, "no file or folder lost.csv"),
        ("run cbd-gh --sex males_", 2, "Did you mean 'male'?"),
        ("run cbd-gh -p n_path 5000", 2, "Did you mean 'n_paths'?"),
        ("run cbd-gh -p n_paths many", 2, "n_paths must be a whole number"),
        ("run cbd-gh --jobs 0", 2, "--jobs must be"),
        ("run cbd-gh -p first_year 2015", 1, "needs at least"),
        ("build --papers", 2, "mortlib data fetch --papers"),
        ("--hmd nowhere data list", 2, "no such folder or zip"),
        ("data show ITA", 2, "mortlib data fetch ITA"),
        ("run cbd-gh -p n_paths 10000000000", 2, "n_paths is limited to"),
        ("replicate cbd", 2, "Did you mean 'cbd-gh'?"),
    ],
)
def test_a_bad_request_fails_before_any_kernel(
    command, status, message, monkeypatch, capsys, tmp_path
):
    monkeypatch.setattr(
        "mortlib.book.executing.job.execute", lambda *_, **__: pytest.fail("executed")
    )
    assert main(command.split()) == status
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_misspelt_command_gets_the_nearest(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["biuld"])
    assert "Did you mean 'build'?" in capsys.readouterr().err


def test_list_and_show(capsys):
    assert main(["data", "list"]) == main(["data", "show", "finland"]) == 0
    printed = capsys.readouterr().out
    assert "denmark   bundled  Denmark" in printed
    assert "years 1951-2013" in printed


def test_shown_csv_loads_back(capsys, tmp_path):
    assert main(["data", "show", "denmark", "--sex", "male", "--csv"]) == 0
    text = capsys.readouterr().out
    assert text.startswith("year,age,deaths,exposure,rate,q\n")
    (tmp_path / "shown.csv").write_text(text)
    pd.testing.assert_frame_equal(ml.load("shown.csv").rates, ml.load("denmark", "male").rates)


def test_fetch_saves_where_the_other_commands_look(fetched, tmp_path, capsys):
    assert main(["data", "fetch", "BEL", "--papers", "--hmd", "new"]) == 0
    assert fetched["codes"][0] == "BEL"
    assert len(fetched["codes"]) == 14
    assert (fetched["folder"], fetched["password"]) == (str(tmp_path / "new"), "open sesame")
    assert "sesame" not in "".join(capsys.readouterr())


def test_fetch_needs_a_code_and_a_folder(fetched, tmp_path):
    (tmp_path / "hmd.zip").touch()
    assert main(["data", "fetch"]) == main(["data", "fetch", "ITA", "--hmd", "hmd.zip"]) == 2
    assert not fetched


def test_a_stale_record_fails_the_check(monkeypatch):
    calls = []

    def replicate(chapters, *, check, report):
        calls.append((chapters, check))
        return False

    monkeypatch.setattr("mortlib.studies._replicating.command.run_replication", replicate)
    assert main(["replicate", "cbd-gh", "--check"]) == 1
    assert calls == [(["cbd-gh"], True)]


def test_the_command_starts_without_the_heavy_packages():
    code = "import sys, mortlib.cli; print({'pandas', 'matplotlib', 'nbformat'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
