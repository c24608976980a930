import sys
import tempfile
from dataclasses import replace

import pytest

from mortlib import MortlibError
from mortlib.book.executing import job as jobs
from mortlib.book.executing.job import plan
from mortlib.book.executing.workers import perform_all
from mortlib.book.folder import OutputFolder


@pytest.fixture
def job_of(tmp_path, notebook_of):
    def make(name, code, **parameters):
        path = tmp_path / f"{name}.ipynb"
        path.write_text(notebook_of(code))
        return plan(name, path, parameters)

    return make


def statuses(outcomes):
    return {name: outcome.status for name, outcome in outcomes.items()}


def test_an_interrupted_batch_resumes(job_of, tmp_path, monkeypatch):
    batch, folder = [job_of("a", "1"), job_of("b", "2")], OutputFolder(tmp_path / "out")

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("mortlib.book.executing.workers._report", interrupt)
        perform_all(batch, folder, workers=1)
    assert statuses(perform_all(batch, folder)) == {"a": "unchanged", "b": "done"}


def test_the_key_follows_source_parameters_data_and_library(tiny_book, tmp_path, monkeypatch):
    path, data = tiny_book / "chapters/cbd-gh.ipynb", tmp_path / "own.csv"
    data.write_text("year,age,rate\n2000,60,0.01\n")

    def key(**parameters):
        return plan("a", path, {"population": str(data), **parameters}).key

    keys = [key(), key(age=61)]
    assert key() == key(age=60) == keys[0]
    data.write_text("year,age,rate\n2000,60,0.02\n")
    keys.append(key())
    path.write_text(path.read_text().replace("6 * 7", "6 * 8"))
    keys.append(key())
    monkeypatch.setattr(jobs, "library_key", lambda: "another release")
    assert len({*keys, key()}) == 5


def test_the_key_follows_the_populations_that_a_switch_brings_in(tiny_book, monkeypatch):
    path, module = tiny_book / "chapters/cbd-gh.ipynb", jobs.chapter_module("cbd-gh")
    module.also_reads = lambda values: ["finland"] * values["pooled"]
    off, on = (plan("a", path, {"pooled": pooled}).key for pooled in (False, True))
    real = jobs.fingerprint
    monkeypatch.setattr(
        jobs, "fingerprint", lambda code: "new" if code == "finland" else real(code)
    )
    assert plan("a", path, {"pooled": False}).key == off
    assert plan("a", path, {"pooled": True}).key != on


def test_a_cluster_does_the_same_jobs_and_notices_a_different_worker(job_of):
    distributed = pytest.importorskip("distributed")
    sound = job_of("sound", "print(6 * 7)")
    batch = [sound, job_of("broken", "1 / 0"), replace(sound, name="foreign", key="other")]
    batch.append(job_of("where", "import os; print('ran on', os.environ.get('MACHINE'))"))
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        env={"MACHINE": "the worker"},
    ) as cluster:
        outcomes = perform_all(batch, scheduler=cluster.scheduler_address)
    assert "ran on the worker" in outcomes.pop("where").executed.notebook
    assert statuses(outcomes) == {"sound": "done", "broken": "failed", "foreign": "failed"}
    assert outcomes["sound"].executed == perform_all([sound])["sound"].executed
    assert "ZeroDivisionError" in outcomes["broken"].reason
    assert "other versions" in outcomes["foreign"].reason


def test_without_dask_the_extra_is_named(job_of, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(MortlibError, match="extra named dask"):
        perform_all([job_of("a", "1")], scheduler="tcp://127.0.0.1:1")


def test_an_interruption_ends_the_kernels_and_removes_their_folders(job_of, tmp_path, monkeypatch):
    scratch, started, finished = (tmp_path / name for name in ("tmp", "started", "finished"))
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    slow = f"open({str(started)!r}, 'w'); time.sleep(120); open({str(finished)!r}, 'w')"
    quick = f"while not os.path.exists({str(started)!r}): time.sleep(0.05)"

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("mortlib.book.executing.workers._report", interrupt)
    batch = [job_of(f"job{i}", f"import os, time\n{code}") for i, code in enumerate((slow, quick))]
    with pytest.raises(KeyboardInterrupt):
        perform_all(batch, workers=2)
    assert (list(scratch.iterdir()), finished.exists()) == ([], False)
