"""Loading a workbook, beside the same load through openpyxl."""

import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Comparison, Timed, print_table

import mortlib as ml


def _timed(job: Callable[[], ml.MortalityData]) -> Timed[ml.MortalityData]:
    """The fastest of three runs. The process that reads the workbook counts too."""
    seconds = []
    for _ in range(3):
        start = sum(os.times()[:4])
        answer = job()
        seconds.append(sum(os.times()[:4]) - start)
    return Timed(answer, min(seconds))


def comparisons() -> Iterator[Comparison]:
    labels = {"sex": ["female", "male", "total"], "year": range(1940, 2020), "age": range(111)}
    table = pd.MultiIndex.from_product(labels.values(), names=labels).to_frame(index=False)
    rng = np.random.default_rng(1)
    table["exposure"] = rng.uniform(10_000, 50_000, len(table)).round(2)
    table["deaths"] = rng.poisson(0.001 * np.exp(0.06 * table["age"]) * table["exposure"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "counts.xlsx")
        table.to_excel(path, index=False)
        ours = _timed(lambda: ml.load(path, "male"))
        theirs = _timed(lambda: ml.load(pd.read_excel(path, engine="openpyxl"), "male"))
    same = ours.answer.rates.equals(theirs.answer.rates)
    yield Comparison(
        job=f"load a workbook of {len(table):,} simulated rows",
        peer="the same through openpyxl",
        ours=ours.seconds,
        theirs=theirs.seconds,
        target=5,
        as_good=same,
        check="the same rates" if same else "different rates",
    )


if __name__ == "__main__":
    print_table(comparisons())
