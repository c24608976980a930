"""Rearrange, rename and damage a clean file: the right value, a warning or a refusal."""

import ast
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mortlib as ml

NAMES = {
    "year": ["Year", "TIME_PERIOD", "Jahr", "calendar_year", "periods"],
    "age": ["Age", "x", "Age (years)", "Alter", "AgeGrp"],
    "sex": ["Sex", "gender", "Sexe"],
    "deaths": ["Deaths", "Dx", "Number of deaths", "Décès"],
    "exposure": ["Exposure", "Nx", "person-years", "Population"],
    "rate": ["mx", "Death rate", "m(x)", "nMx"],
}
# Shrinking would read thousands of files.
NO_SHRINKING = settings(phases=[Phase.generate])
STRANGE = ["V1", "col", "Abgang", "Bestand", "figure", "n2"]
EXTRAS = {"code": "E1", "Region": "North", "Version": 1, "Source": "census", "flag": ""}


def truth(clean):
    men = clean.query("sex == 'male'")
    return (men["deaths"] / men["exposure"]).to_numpy().reshape(6, -1).T


def with_values(clean, counts):
    rates = clean[["year", "age", "sex"]].assign(rate=clean["deaths"] / clean["exposure"])
    return (clean if counts else rates).astype({"deaths": float} if counts else {})


def arranged(draw, table, names=NAMES):
    table = table.rename(columns={old: draw(st.sampled_from(names[old])) for old in table})
    table = table.assign(**{k: EXTRAS[k] for k in draw(st.sets(st.sampled_from(list(EXTRAS))))})
    table = table[draw(st.permutations(sorted(table)))]
    table = table.sample(frac=1, random_state=draw(st.integers(0, 3)))
    separator, decimal = draw(st.sampled_from([",.", ";,", "\t.", "|."]))
    title = draw(st.sampled_from(["", "Table 3\n\n", "# exported\n"]))
    return title + table.to_csv(index=False, sep=separator, decimal=decimal)


def outcome(folder, text, **options):
    """The men's data, and the warnings."""
    (path := folder.getbasetemp() / "table.csv").write_text(text, encoding="utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ml.MortlibWarning)
        return ml.load(path, "male", **options), caught


@settings(NO_SHRINKING, max_examples=20)
@given(st.data(), st.booleans())
def test_rearranged_and_renamed_it_is_right_and_quiet(tmp_path_factory, clean, data, counts):
    loaded, caught = outcome(tmp_path_factory, arranged(data.draw, with_values(clean, counts)))
    assert np.allclose(loaded.rates, truth(clean), rtol=1e-12)
    assert not caught


@settings(NO_SHRINKING, max_examples=15)
@given(st.data(), st.booleans(), st.permutations(STRANGE))
def test_advice_on_strange_names_gives_the_right_value(tmp_path_factory, clean, data, counts, new):
    names = NAMES | {old: [new[i]] for i, old in enumerate(["deaths", "exposure", "rate"])}
    text = arranged(data.draw, with_values(clean, counts), names)
    with pytest.raises(ml.DataError) as refusal:
        outcome(tmp_path_factory, text)
    call = ast.parse("f({})".format(re.search("options? `(.*?)`", str(refusal.value))[1]))
    options = {each.arg: ast.literal_eval(each.value) for each in call.body[0].value.keywords}
    loaded, caught = outcome(tmp_path_factory, text, **options)
    assert np.allclose(loaded.rates, truth(clean), rtol=1e-12)
    assert not caught


def damaged(draw, table):
    """One slip of the kind that people make, in a man's row or in whole columns."""
    table, numbers = table.copy(), list(table.columns[3:])
    row = draw(st.sampled_from(table.query("sex == 'male' and 52 < age < 88").index.tolist()))
    column, factor = draw(st.sampled_from(numbers)), draw(st.sampled_from([0.001, 0.01, 100, 1000]))
    match draw(st.sampled_from(range(9))):
        case 0:
            table.loc[row, column] *= draw(st.sampled_from([factor, 10, 0.1, -1]))
        case 1:
            table[column] *= factor
        case 2:
            table.loc[table["year"] == table.loc[row, "year"], column] *= factor
        case 3:
            table[numbers] /= 1000
        case 4:
            table[numbers] = table[numbers[::-1]].to_numpy()
        case 5:
            table["age"] = 145 - table["age"]
        case 6:
            table = pd.concat([table, table.loc[[row]]])
        case 7:
            table.loc[row, draw(st.sampled_from(["age", "year"]))] += 1
        case 8:
            table = table.astype({column: object})
            table.loc[row, column] = draw(st.sampled_from(["", "-", "n/a", "#REF!", "12x", "1 2"]))
    return table


@pytest.mark.slow
@settings(NO_SHRINKING, max_examples=80)
@given(st.data(), st.booleans())
def test_damaged_it_is_never_wrong_in_silence(tmp_path_factory, clean, data, counts):
    text = arranged(data.draw, damaged(data.draw, with_values(clean, counts)))
    try:
        loaded, caught = outcome(tmp_path_factory, text)
    except ml.MortlibError:
        return
    if caught:
        return
    # A cell that is missing is no wrong value, so long as the data say so.
    rates = loaded.rates.loc[:, :2006].to_numpy()
    known = ~np.isnan(rates)
    assert known.all() or loaded.gaps
    assert np.allclose(rates[known], truth(clean)[known], rtol=1e-12)
    assert not counts or loaded.exposures.loc[50, 2001] == clean["exposure"][1]
