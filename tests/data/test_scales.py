"""Improvement scales in the forms in which they are held."""

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.data.scales import read_scale

SURFACE = pd.DataFrame(
    np.random.default_rng(0).normal(0.01, 0.02, (5, 4)),
    pd.Index(range(60, 65), name="age"),
    pd.Index(range(2030, 2034), name="year"),
)


def test_an_exported_scale_reads_back_exactly(write):
    long = SURFACE.stack().rename("improvement").reset_index()
    for source in (SURFACE, SURFACE.T, long, write("basis.csv", SURFACE.to_csv())):
        pd.testing.assert_frame_equal(read_scale(source).rates, SURFACE, check_exact=True)


@pytest.mark.parametrize(
    "text",
    [
        "age,male,female\n20,0.015,0.01\n21,-0.002,0.01\n",
        "age,sex,improvement\n20,M,0.015\n21,M,-0.002\n20,F,0.01\n21,F,0.01\n",
        "age,qx,improvement\n20,0.001,0.015\n21,0.001,-0.002\n",
        "age,Improvement (%)\n20,1.5\n21,-0.2\n",
        "age,Improvement (%)\n20,1.5%\n21,-0.2%\n",
        "age;rate\n20;1,5 %\n21;-0,2 %\n",
        "age,Scale AA\n20,0.015\n21,-0.002\n",
        "Scale MP, males\nAge,2029,2030+\n≤ 20,0.015,0.02\n21,-0.002,0.02\n",
    ],
)
def test_layouts(write, text):
    scale = read_scale(write("scale.csv", text), "male")
    assert scale.rates.iloc[:, 0].to_dict() == pytest.approx({20: 0.015, 21: -0.002})
    assert scale.by_year == ("2029" in text)


def test_groups_of_ages_are_spread():
    scale = read_scale(pd.Series({"60-62": 0.02, "63-64": 0.01, "65+": 0.0}))
    assert scale.rates[0].tolist() == [0.02, 0.02, 0.02, 0.01, 0.01, 0.0]


def test_percentages_are_asked_about(write):
    path = write("scale.csv", "age,improvement\n60,1.5\n61,0.8\n")
    with pytest.raises(ml.DataError, match="put `per = 100`"):
        read_scale(path)
    assert read_scale(path, per=100).rates[0].tolist() == [0.015, 0.008]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (SURFACE.drop(columns=2031), "no improvement rate for age 60 in 2031"),
        (1 - SURFACE, "reduction factors"),
        (pd.Series(0.002 * np.exp(0.1 * np.arange(50)), range(50, 100)), "as death rates do"),
        (pd.DataFrame({"age": [60, 61], "male": 0.01, "female": 0.02}), "Say which sex"),
        ("denmark", "a population, not an improvement scale"),
    ],
)
def test_refusals(source, cause):
    with pytest.raises(ml.DataError, match=cause):
        read_scale(source)


def test_the_scale_mp_2015_as_a_long_table(beside_hmd):
    scale = read_scale(beside_hmd("office-files/soa-improvement-scale"), "male")
    assert scale.rates.loc[[18, 25], 1951].tolist() == [-0.0156, 0.0026]
