import inspect

import pytest

import mortlib as ml
from mortlib.studies._shared.parameters import from_parameters


def choose(data, years, members, peers=()):
    return data.label, years, members, peers


prepare = from_parameters(choose, n_paths=100)


def test_the_runner_sees_the_notebooks_names():
    names = "population sex first_year last_year members peers n_paths seed"
    assert list(inspect.signature(prepare).parameters) == names.split()


def test_the_data_are_loaded_and_other_parameters_pass_through():
    chosen = prepare("denmark", "male", 1990, None, peers=["SWE"], members="fund.csv")
    assert chosen == ("Denmark, males", (1990, None), "fund.csv", ["SWE"])


@pytest.mark.parametrize("count", [{"n_paths": 99}, {"seed": -1}, {"seed": 1.5}])
def test_counts_are_refused_before_any_data_are_read(count):
    with pytest.raises(ml.MortlibError, match=f"{next(iter(count))} must be"):
        prepare("no such file", "male", None, None, "", **count)
