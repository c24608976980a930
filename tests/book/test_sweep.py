import json

import numpy as np
import pytest
from scipy import stats

import mortlib as ml
from mortlib.book.executing.kernel import Executed
from mortlib.book.simulated_populations import write_cases
from mortlib.book.sweep import blemishes, sweep


def showing(output):
    cell = {"execution_count": 1, "outputs": [output]}
    return Executed(json.dumps({"cells": [cell]}), {}, {})


def saying(text, kind="text/markdown"):
    return showing({"output_type": "display_data", "data": {kind: [text]}})


@pytest.mark.parametrize(
    "executed",
    [
        saying("It rises by nan% a year."),
        saying("The best law is None for these data."),
        saying("Ages None–90."),
        saying("A rate of np.float64(0.1)."),
        saying("<td>−inf</td>", "text/html"),
        saying("<td>&lt;NA&gt;</td>", "text/html"),
        saying("a   NaN", "text/plain"),
        showing({"output_type": "stream", "name": "stderr", "text": ["careful"]}),
        showing({"output_type": "error", "evalue": "no"}),
        Executed('{"cells": []}', {}, {"reserve": "+inf%"}),
    ],
)
def test_a_blemish_is_found(executed):
    assert len(blemishes(executed)) == 1


def test_ordinary_words_are_no_blemish():
    text = r"None of the financial information is infinite: $\inf_x$, $\infty$, CBD(skip=None)."
    assert blemishes(saying(text)) == []


def test_a_refusal_passes_but_a_warning_or_failure_does_not(tiny_book, tmp_path, capsys):
    def swept(trouble):
        path = tiny_book / "chapters/cbd-gh.ipynb"
        path.write_text(path.read_text().replace("exec(trouble", f"{trouble}; exec(trouble"))
        request = ["cbd-gh"], ["denmark", "us-ssa"], ["male"]
        return sweep(*request, out=tmp_path / "out", pages=False, root=tiny_book)

    assert swept("pass")
    assert "2 runs: 1 done, 1 refused; 0 problems" in capsys.readouterr().out
    assert not swept("rate / 0")
    assert "RuntimeWarning" in capsys.readouterr().err
    assert not swept("1 / 0")


def test_each_simulated_case_has_its_difficulty(tmp_path):
    cases = {path.stem: ml.load(path, "female") for path in write_cases(tmp_path)}
    assert all("simulated" in data.label for data in cases.values())
    small = cases["simulated-small"]
    assert small.exposures.sum().mean() == pytest.approx(150_000, rel=0.001)
    assert (small.deaths == 0).to_numpy().sum() > 500
    missing = cases["simulated-gap"].rates.isna().all()
    assert list(missing.index[missing]) == [1995, 1996, 1997, 1998, 1999]
    assert len(cases["simulated-short"].years) == 30
    assert list(cases["simulated-grouped"].ages[:4]) == [0, 1, 5, 10]
    steps = np.diff(np.log(cases["simulated-gaussian"].rates.loc[60:90]).mean())
    assert stats.shapiro(steps).pvalue > 0.05


@pytest.mark.parametrize(
    ("chapter", "population"),
    [("cbd-gh", "simulated-gap"), ("lee-carter", "simulated-small")],
)
def test_a_sample_of_the_real_sweep(chapter, population, tmp_path, capsys):
    assert sweep([chapter], [population], ["female"], out=tmp_path)
    assert "1 run: 1 done; 0 problems" in capsys.readouterr().out


def test_a_range_in_an_exported_table_is_a_blemish():
    tables = {"a.csv": "by,ages,e65\nage,60 to 69,20.5\n", "b.csv": "age,e65\n65,20.5 to 22.4\n"}
    found = blemishes(Executed('{"cells": []}', tables, {}))
    assert found == ["b.csv: 20.5 to 22.4 is text, not a number"]
