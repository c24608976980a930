import os
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.data import PAPER_CODES, fingerprint, list_populations
from mortlib.data.reading.sources.files import File

LAYOUTS = {
    "by statistic": lambda item: (
        f"hmd_statistics/{item.split('_')[0].lower()}/{item}/UTO.{item}.txt"
    ),
    "by country": lambda item: f"UTO/STATS/{item}.txt",
    "flat": lambda item: f"UTO.{item}.txt",
}


@pytest.fixture
def download(write, tmp_path, hmd_files):
    def download(layout="flat", files=None, zipped=False):
        named = {LAYOUTS[layout](item): text for item, text in (files or hmd_files()).items()}
        if not zipped:
            for name, text in named.items():
                write(f"hmd/{name}", text)
            return tmp_path / "hmd"
        with zipfile.ZipFile(tmp_path / "hmd.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in named.items():
                archive.writestr(name, text)
        return tmp_path / "hmd.zip"

    return download


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout(download, layout, zipped):
    hmd = download(layout, zipped=zipped)
    for data in (ml.load("UTO", "male", hmd=hmd), pickle.loads(pickle.dumps(ml.load(hmd, "male")))):
        assert (data.label, data.code, data.open_age) == ("Utopia, males", "UTO", 110)
        assert data.source == "Human Mortality Database, last modified 1 Feb 2024"
        assert data.rates.loc[9, 2001] == 40 / 2000
        assert data.population.loc[9, 2001] == 2009
        assert [data.life_table(c).loc[9, 2001] for c in ("qx", "lx", "Lx", "ex")] == [
            0.02,
            2,
            6,
            102,
        ]
    assert list_populations(hmd).iloc[-1].tolist() == ["UTO", "Utopia", "HMD"]


def test_only_the_needed_members_are_unpacked(download, monkeypatch):
    opened, read = [], File.read
    monkeypatch.setattr(File, "read", lambda file: opened.append(file.name) or read(file))
    hmd = download(zipped=True)
    fingerprint("UTO", hmd)
    data = ml.load("UTO", "female", hmd=hmd)
    assert opened == ["UTO.Deaths_1x1.txt", "UTO.Exposures_1x1.txt"]
    data.life_table("lx"), data.select(ages=(1, 2)).life_table("dx")
    assert opened[2:] == ["UTO.fltper_1x1.txt"]


@pytest.mark.parametrize(("item", "rate"), [("Mx_1x1", 0.02), ("mltper_1x1", 0.01)])
def test_rates_or_life_tables_serve_without_counts(download, hmd_files, item, rate):
    data = ml.load("UTO", "male", hmd=download(files={item: hmd_files()[item]}))
    assert (data.rates.loc[9, 2000], data.deaths, data.population) == (rate, None, None)


def test_exposures_are_the_mean_of_two_january_counts(download, hmd_files):
    files = {item: hmd_files()[item] for item in ("Deaths_1x1", "Population")}
    files["Population"] = files["Population"].replace(
        "2001       0  1000.0", "2001       0  1200.0"
    )
    data = ml.load("UTO", "female", hmd=download(files=files))
    assert data.exposures.loc[0].to_dict() == {2000: 1100, 2001: 1100}
    assert data.population.loc[0, 2001] == 1200
    assert "means of successive populations" in data.notes[0]
    with pytest.raises(ml.DataError, match="needs deaths with exposures"):
        ml.load(download(files=files) / "UTO.Deaths_1x1.txt")


def test_no_mean_is_taken_across_a_territorial_change(download, hmd_files):
    files = {
        "Deaths_1x1": hmd_files()["Deaths_1x1"],
        "Population": hmd_files(years=[2000, "2001-", "2001+", 2002])["Population"],
    }
    assert ml.load("UTO", hmd=download(files=files)).complete_years().tolist() == [2001]


def test_titles_that_agree_overrule_the_names_of_the_files(write, hmd_files):
    deaths = write("Deaths_1x1.txt", hmd_files()["Deaths_1x1"])
    write("UTO.Exposures_1x1.txt", hmd_files()["Exposures_1x1"])
    for source in (deaths, deaths.parent):
        assert ml.load(source, "male").rates.loc[9, 2000] == 0.02


def test_a_folder_with_two_countries_is_a_choice(write, hmd_files):
    for code, country in (("UTO", "Utopia"), ("ERE", "Erewhon")):
        folder = write(f"{code}.Mx_1x1.txt", hmd_files(country)["Mx_1x1"]).parent
    with pytest.raises(ml.DataError, match="2 populations: ERE; UTO"):
        ml.load(folder)
    assert ml.load(f"{folder}#UTO").name == "Utopia"
    assert ml.load(folder, population="Erewhon").code == "ERE"


def test_a_file_finds_its_partner_in_another_folder(download):
    path = download("by statistic") / LAYOUTS["by statistic"]("Deaths_1x1")
    assert ml.load(path, "male").exposures.loc[0, 2000] == 2000


def test_plus_opens_the_year_of_a_territorial_change(download, hmd_files):
    files = hmd_files()
    files["Population"] = hmd_files(years=[2000, "2001-", "2001+", 2002])["Population"].replace(
        "2001-       0  1000.0", "2001-       0  7777.0"
    )
    assert "7777" in files["Population"]
    assert ml.load("UTO", "female", hmd=download(files=files)).population.loc[0, 2001] == 1000


def test_missing_years_stay_missing(download, hmd_files):
    files = hmd_files()
    lines = files["Deaths_1x1"].split("\n")
    files["Deaths_1x1"] = "\n".join(
        f"{line[:15]} . . ." if "2001 " in line else line for line in lines
    )
    data = ml.load("UTO", hmd=download(files=files))
    assert data.complete_years().tolist() == [2000, 2002]
    assert data.gaps == ("There are no data for 2001.",)
    assert data.select(years=(2002, None)).gaps == ()


def test_different_last_years_give_the_overlap(download, hmd_files):
    files = hmd_files() | {"Exposures_1x1": hmd_files(years=range(2000, 2002))["Exposures_1x1"]}
    data = ml.load("UTO", hmd=download(files=files))
    assert data.years.tolist() == [2000, 2001]
    assert "deaths for 2000-2002 and exposures for 2000-2001" in data.notes[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace("Utopia", "Erewhon"), "Erewhon.*different countries"),
        (lambda text: text[:-15], "row 336: the row has 4 cells"),
        (
            lambda text: text.replace("2001       5 ", "2001       4 "),
            "row 120: age 4 in 2001 appears twice",
        ),
        (
            lambda text: text.replace("2001       5  1000", "2001       5  -1000"),
            "row 120: .*negative",
        ),
        (lambda text: text.replace("period 1x1", "cohort 1x1"), "cohort data"),
    ],
)
def test_damage_is_never_passed_over_by_the_fast_reader(download, hmd_files, damage, message):
    files = hmd_files()
    files["Exposures_1x1"] = damage(files["Exposures_1x1"])
    with pytest.raises(ml.DataError, match=message):
        ml.load("UTO", "female", hmd=download(files=files))


def test_an_absent_code_says_how_to_get_it(download, tmp_path):
    with pytest.raises(ml.DataError, match=r"Did you mean 'UTO'.*mortlib data fetch UTA"):
        ml.load("UTA", hmd=download())
    with pytest.raises(ml.DataError, match="does not exist"):
        ml.load("UTO", hmd=tmp_path / "nowhere")


def test_two_copies_of_a_population_are_ambiguous(download):
    download("flat")
    with pytest.raises(ml.DataError, match="could be meant"):
        ml.load("UTO", hmd=download("by country"))


@pytest.mark.parametrize("zipped", [False, True])
def test_the_fingerprint_follows_the_content(download, hmd_files, zipped):
    digests = [
        fingerprint("UTO", download(files=hmd_files(country), zipped=zipped))
        for country in ("Utopia", "Utopia", "Utopio")
    ]
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.hmd
@pytest.mark.parametrize("code", PAPER_CODES)
def test_counts_give_the_rates_of_hmds_own_life_tables(code):
    data = ml.load(code, "male", ages=(0, 79))
    np.testing.assert_allclose(data.rates, data.life_table("mx"), atol=6e-6, rtol=2e-4)
    np.testing.assert_allclose(data.q, data.life_table("qx"), atol=6e-6, rtol=2e-4)


@pytest.mark.hmd
def test_the_fast_and_the_general_reader_agree():
    fast, general = (ml.load("ITA", "female", name=name) for name in (None, "Italy"))
    pd.testing.assert_frame_equal(fast.to_long(), general.to_long())
    assert (fast.name, fast.source, fast.notes) == (general.name, general.source, general.notes)
    assert fast.population.notna().all().all()


@pytest.fixture
def two_downloads(write, tmp_path, hmd_files):
    """UTO in both, but with its deaths alone in the second; ERE only in the second."""
    for item, text in hmd_files().items():
        write(f"first/UTO.{item}.txt", text)
        write(f"second/ERE.{item}.txt", text)
    write("second/UTO.Deaths_1x1.txt", hmd_files()["Deaths_1x1"])
    return [tmp_path / "first", tmp_path / "second"]


@pytest.mark.parametrize("way", ["list", "text", "variable"])
def test_several_downloads_are_searched_in_order(two_downloads, monkeypatch, way):
    text = os.pathsep.join(map(str, two_downloads))
    monkeypatch.setenv("MORTLIB_HMD", text if way == "variable" else "")
    hmd = {"list": two_downloads, "text": text, "variable": None}[way]
    assert list_populations(hmd).query("kind == 'HMD'").code.tolist() == ["ERE", "UTO"]
    assert ml.load("UTO", "male", hmd=hmd).has_counts
    assert ml.load_many("all", "male", hmd=hmd).names == ("ERE", "UTO")
    assert fingerprint("UTO", hmd) == fingerprint("UTO", two_downloads[0])


def test_a_missing_download_among_several_is_named(two_downloads, tmp_path):
    with pytest.raises(ml.DataError, match=r"points to \S+third, which does not exist"):
        ml.load("UTO", hmd=[*two_downloads, tmp_path / "third"])


def test_a_folder_may_have_the_separator_in_its_name(two_downloads, tmp_path):
    renamed = two_downloads[0].rename(tmp_path / f"a{os.pathsep}b")
    assert ml.load("UTO", "male", hmd=str(renamed)).has_counts
