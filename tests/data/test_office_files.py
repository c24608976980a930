"""Publishers' own downloads, kept beside the HMD data. The values were read from the files."""

from dataclasses import replace

import pytest

import mortlib as ml
from mortlib.data.doubts import doubt_about_rates

pytestmark = pytest.mark.usefixtures("in_2026")
quietly = pytest.mark.filterwarnings("error::mortlib.MortlibWarning")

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
    "who-life-tables": {("rates", 65, 2019): 0.024382},
    "cbs-survivors": {("q", 65, 2019): round(1 - 89_134 / 90_044, 9)},
    "spain-abridged": {("q", 90, 2020): 0.693282},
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
    "austria-workbook": ("q .probabilities", {}, {("q", 65, 2010): 0.0144968}),
    "austria-matrix": ("q .probabilities", {}, {("q", 65, 2010): 0.0144968}),
    "insee-xls": (
        "haut; bas; central.*q .probabilities",
        {"population": "central"},
        {("q", 0, 2013): 0.0031805},
    ),
    "abs-life-tables": (
        "New South Wales; .*Australian Capital Territory; Australia",
        {"population": "Australia"},
        {("q", 65, 2022): 0.00974},
    ),
    "statistics-canada": ("Canada; .*; Man.; ", {}, {("q", 65, 2017): 0.01121}),
    "hld-mexico": ("TypeLT", {}, {("q", 65, 1984): 0.02484}),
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


@quietly
@pytest.mark.parametrize("folder", AS_THEY_COME)
def test_files_that_load_as_they_come(beside_hmd, folder):
    data = ml.load(beside_hmd(f"office-files/{folder}"), SEX.get(folder, "male"))
    assert_has(data, AS_THEY_COME[folder])
    assert data.overlapping_periods == (folder in ("ons-life-tables", "austria-ods"))
    assert not any("do not state a sex" in note for note in data.notes)


@pytest.mark.filterwarnings("error::mortlib.MortlibWarning", "ignore:.*are a projection")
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
def test_a_life_table_grouped_at_85_loads_back_with_its_open_group(tmp_path):
    table = ml.life_table(ml.load("SWE", "male", years=(2019, 2019)).group_ages(range(86)))
    table.to_csv(tmp_path / "table.csv")
    back = ml.load(tmp_path / "table.csv", "male", year=2019)
    assert back.open_age == 85
    assert back.rates[2019].tolist() == table["mx"].tolist()


def test_the_last_five_years_of_an_abridged_table_are_not_one_year(beside_hmd):
    data = ml.load(beside_hmd("office-files/spain-abridged"), "male")
    # INE gives 3.93 and 79.59, from single ages that this file does not have.
    assert ml.life_expectancy(data, 90, year=2020) == pytest.approx(3.93, abs=0.3)
    assert ml.life_expectancy(data, 0, year=2020) == pytest.approx(79.59, abs=0.3)


def test_the_life_expectancy_of_a_life_table_is_no_exposure(beside_hmd):
    data = ml.load(beside_hmd("office-files/who-life-tables"), "male")
    assert data.exposures is None
    assert data.life_table("ex").loc[65, 2019] == pytest.approx(15.992, abs=5e-4)


@quietly
@pytest.mark.parametrize(
    ("folder", "sex", "options", "values"),
    [
        ("abs-life-tables", "female", {"population": "Table 9"}, {("q", 65, 2022): 0.00577}),
        ("statistics-canada", "total", {"population": "Canada"}, {("q", 65, 2017): 0.00918}),
        ("statistics-canada", "male", {"population": "Man."}, {("q", 65, 2017): 0.01346}),
        (
            "hld-mexico",
            "female",
            {"rows": {"TypeLT": 1}, "sex_codes": {"male": 1, "female": 2}},
            {("q", 65, 1984): 0.01766},
        ),
        ("ons-deaths-and-population", "male", {"population": "UK"}, {("deaths", 102, 2014): 151}),
    ],
)
def test_other_tables_of_the_same_files(beside_hmd, folder, sex, options, values):
    assert_has(ml.load(beside_hmd(f"office-files/{folder}"), sex, **options), values)


def test_survivors_are_kept_for_each_sex(beside_hmd):
    data = ml.load(beside_hmd("office-files/cbs-survivors"), "female")
    assert 100_000 * (1 - data.q.loc[:64, 2019]).prod() == pytest.approx(92_586)


@quietly
def test_the_projection_of_the_united_nations_is_no_observation(beside_hmd):
    path = beside_hmd("office-files/un-wpp")
    with pytest.warns(ml.MortlibWarning, match="are a projection, not observations"):
        assert ml.load(path, population="Sweden").projected_from == 2027
    assert ml.load(path, population="Sweden", projected_from=2020).projected_from == 2022


def test_the_trustees_probabilities_are_a_projection(beside_hmd):
    with pytest.warns(ml.MortlibWarning, match="projection"):
        data = ml.load(beside_hmd("office-files/ssa-projection"))
    assert (data.sex, data.q.loc[0, 2023], data.years[-1]) == ("male", 0.005948, 2100)


@quietly
@pytest.mark.hmd
@pytest.mark.parametrize("code", ["ISL", "ESP", "LUX", "SWE"])
def test_epidemics_rounded_ages_and_small_countries_raise_no_doubt(code):
    for sex in ("female", "male"):
        data = ml.load(code, sex)
        assert doubt_about_rates(replace(data, deaths=None)) is None


def test_a_file_that_runs_into_the_future_is_valued_in_its_last_past_year(beside_hmd):
    with pytest.warns(ml.MortlibWarning, match="project"):
        data = ml.load(beside_hmd("office-files/un-wpp"), population="Sweden")
    past = ml.load(beside_hmd("office-files/un-wpp"), population="Sweden", years=(None, 2017))
    dated = replace(data, projected_from=2020)
    assert ml.annuity_due(dated, 65, 0.02) == pytest.approx(ml.annuity_due(past, 65, 0.02))
