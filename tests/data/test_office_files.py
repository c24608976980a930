"""Publishers' own downloads, kept beside the HMD data. The values were read from the files."""

import pytest

import mortlib as ml

# The value of an attribute at an age and year.
AS_THEY_COME = {
    "us-ssa": {("q", 65, 2010): 0.016},
    "ons-life-tables": {("q", 65, 2018): 0.012025},
    "cdc-wonder": {("deaths", 65, 2019): 17_925, ("exposures", 65, 2019): 1_640_334},
    "destatis": {("q", 65, 2023): 0.01543007},
    "iceland-px-web": {("deaths", 65, 2010): 12, ("exposures", 65, 2010): 1_343},
    "stats-nz": {("deaths", 65, 2021): 1_479, ("exposures", 65, 2021): 122_500},
    "un-data-portal": {("deaths", 65, 2021): 4_565, ("exposures", 65, 2021): 346_499},
    "ecuador": {("rates", 65, 2010): 0.016254, ("q", 100, 2010): 1},
    "soa-xtbml": {("q", 65, 2000): 0.019778},
    "hmd-no-exposures": {("deaths", 65, 2010): 361, ("rates", 65, 2010): 0.013655},
    "r-stmomo": {("deaths", 65, 2010): 3_674, ("exposures", 65, 2010): 282_745.26},
    "r-demography": {("rates", 65, 2000): 0.017834, ("exposures", 65, 2000): 254_172.83},
    "r-vital": {("deaths", 65, 2010): 361, ("rates", 65, 2010): 0.013655},
    "soa-csv": {("q", 65, 1980): 0.01145},
    "austria-ods": {("q", 65, 2021): 0.01430},
}
# The words of the refusal, what the user changes in the option that it prints, and the values.
WITH_AN_OPTION = {
    "ons-deaths-and-population": (
        "UK; EW",
        {"population": "EW"},
        {("deaths", 65, 2010): 3_674, ("exposures", 65, 2010): 281_409},
    ),
    "un-wpp": ("; Sweden;", {"population": "Sweden"}, {("rates", 65, 2012): 0.0135808}),
    "austria-workbook": ("q .probabilities. or rate", {}, {("q", 65, 2010): 0.0144968}),
    "austria-matrix": ("q .probabilities. or rate", {}, {("q", 65, 2010): 0.0144968}),
    "insee-xls": (
        "haut; bas; central.*q .probabilities",
        {"population": "central"},
        {("q", 0, 2013): 0.0031805},
    ),
    "hmd-no-header": (
        "by position",
        {},
        {("deaths", 65, 2010): 3_674, ("exposures", 65, 2010): 282_745.26},
    ),
}
REFUSED = {
    "eurostat-population": "1 January .* a population without deaths",
    "hmd-weekly": "weekly data",
    "kannisto-thatcher": "Lexis triangles",
    "soa-improvement-scale": "improvement rates",
}
SEX = {"cdc-wonder": "total", "soa-csv": "female"}


def assert_has(data, values):
    for (attribute, age, year), value in values.items():
        digits = len(str(value).partition(".")[2]) if attribute in ("q", "rates") else 2
        found = getattr(data, attribute).loc[age, year]
        assert found == pytest.approx(value, abs=0.6 * 10.0 ** -max(digits, 5 * (value <= 1)))


@pytest.mark.parametrize("folder", AS_THEY_COME)
def test_files_that_load_as_they_come(beside_hmd, folder):
    data = ml.load(beside_hmd(f"office-files/{folder}"), SEX.get(folder, "male"))
    assert_has(data, AS_THEY_COME[folder])
    assert data.overlapping_periods == (folder in ("ons-life-tables", "austria-ods"))
    assert not any("do not state a sex" in note for note in data.notes)


@pytest.mark.parametrize("folder", WITH_AN_OPTION)
def test_files_that_load_with_the_option_that_the_refusal_prints(beside_hmd, pasted, folder):
    words, choice, values = WITH_AN_OPTION[folder]
    path, sex = beside_hmd(f"office-files/{folder}"), SEX.get(folder, "male")
    with pytest.raises(ml.DataError, match=words) as refusal:
        ml.load(path, sex)
    assert choice.keys() <= pasted(refusal).keys()
    data = ml.load(path, sex, **pasted(refusal) | choice)
    assert_has(data, values)
    assert not data.overlapping_periods


@pytest.mark.parametrize("folder", REFUSED)
def test_files_that_are_refused_by_their_true_cause(beside_hmd, folder):
    with pytest.raises(ml.DataError, match=REFUSED[folder]):
        ml.load(beside_hmd(f"office-files/{folder}"), "male")


def test_fitting_a_moving_average_warns(beside_hmd):
    data = ml.load(beside_hmd("office-files/ons-life-tables"), "male", ages=(60, 89))
    with pytest.warns(ml.MortlibWarning, match="moving average"):
        ml.CBD().fit(data)


def test_the_unmarked_open_age_keeps_its_expectation_of_life(beside_hmd):
    data = ml.load(beside_hmd("office-files/ecuador"), "male")
    assert ml.life_expectancy(data, 100, year=2010) == pytest.approx(3.18, abs=0.005)


@pytest.mark.hmd
def test_a_life_table_grouped_at_85_prices_the_same_when_loaded_back(tmp_path):
    data = ml.load("SWE", "male", years=(2019, 2019)).group_ages(range(86))
    ml.life_table(data).to_csv(tmp_path / "table.csv")
    back = ml.load(tmp_path / "table.csv", "male", year=2019)
    price = ml.annuity_due(data, age=80, discount=0.02)
    assert ml.annuity_due(back, age=80, discount=0.02) == pytest.approx(price)
