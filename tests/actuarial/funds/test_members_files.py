"""Whatever a members' file holds is valued rightly, named in a warning, or refused."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

import mortlib as ml
from mortlib.actuarial.funds.members import COLUMNS, read_members
from mortlib.data.records.table import Records

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = pd.DataFrame(
    {
        "id": ["A1", "A2", "A3", "A4", "A5"],
        "Name": ["Ash", "Birch", "Cedar", "Elm", "Sum"],
        "age": [71.5, 55, 83, 66, 48],
        "sex": ["M", "F", "M", "F", "M"],
        "amount": [12000, 6000, 2400, 30000, 4800],
        "frequency": 12,
        "escalation": [0.02, 0.03, 0, 0.025, 0.01],
        "retirement_age": 65,
        "spouse_age": [69, np.nan, 80, 70, np.nan],
        "spouse_fraction": [0.5, np.nan, 0.25, 0.5, np.nan],
    }
)


def read(source, date=None, **options):
    return read_members(Records(source, COLUMNS, **options), date and np.datetime64(date))


def assert_same(members, expected=None):
    expected = read(CLEAN) if expected is None else expected
    pd.testing.assert_frame_equal(members.reset_index(drop=True)[expected.columns], expected)


def warned(source, match, **options):
    with pytest.warns(ml.MortlibWarning, match=match) as caught:
        members = read(source, **options)
    assert len(caught) == 1
    return members


def workbook(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in [list(table), *table.astype(object).where(table.notna(), None).values.tolist()]:
            sheet.append(row)
    book.save(path / "members.xlsx")
    return path / "members.xlsx"


def test_a_clean_file_with_ids_and_names_is_quiet(tmp_path):
    named = CLEAN.assign(**{"Surname": "x", "NI number": "y", "Spouse name": "z", "Notes": ""})
    named.to_csv(tmp_path / "members.csv")
    assert_same(read(tmp_path / "members.csv"))


def test_every_unused_column_is_named_in_one_warning_unless_ignored():
    more = CLEAN.assign(Postcode="N1", GMP=5, garantee=5)
    warned(more, r"(?s)'garantee'.*'guarantee'.*'Postcode', 'GMP' are not read")
    assert_same(read(more, ignore=["postcode", "GMP", "garantee"]))
    assert (read(CLEAN, ignore="escalation")["escalation"] == 0).all()


def test_a_second_sheet_is_named_and_can_be_read_too(tmp_path):
    pensioners = CLEAN[CLEAN.age > 65].drop(columns="retirement_age")
    deferreds = CLEAN[CLEAN.age < 65].rename(columns={"retirement_age": "NRA", "sex": "Gender"})
    path = workbook(tmp_path, Pensioners=pensioners, Deferreds=deferreds)
    warned(path, "The sheet 'Pensioners' is not read")
    both = read(path, sheet=["Pensioners", "Deferreds"])
    assert both.index[-1] == ("Deferreds", 3)
    assert_same(both.sort_values("id"))
    path = workbook(tmp_path, Pensioners=pensioners, Deferreds=deferreds.assign(amount=[1, -1]))
    with pytest.raises(ml.DataError, match="negative or infinite: row 3 of 'Deferreds'"):
        read(path, sheet=["Pensioners", "Deferreds"])


def test_sheets_of_what_is_no_workbook_are_not_counted_twice():
    with pytest.raises(ml.DataError, match="not a workbook"):
        read(CLEAN, sheet=["Pensioners", "Deferreds"])


def test_a_date_of_retirement_gives_the_deferral():
    table = CLEAN.drop(columns="retirement_age").assign(
        NRD=["2018-06-30", "2034-12-31", "", "", "2041-12-31"]
    )
    assert_same(read(table, "2024-12-31"))
    warned(table, "'NRD' is not read.*valuation_date=")


def test_a_spreadsheets_errors_do_not_take_the_default(tmp_path):
    path = workbook(
        tmp_path, Members=CLEAN.assign(retirement_age=[65, "#N/A", "#REF!", "=60+5", 65])
    )
    with pytest.raises(ml.DataError, match=r"retirement_age holds a spreadsheet's error.*rows 3-5"):
        read(path)


@pytest.mark.parametrize(
    ("name", "header", "divisor"),
    [
        ("amount", "Pension (p.m.)", 12),
        ("amount", "Monthly pension", 12),
        ("amount", "Pension (£ pw)", 52),
        ("amount", "Pension (£k)", 1000),
        ("amount", "Pension (kEUR)", 1000),
        ("amount", "Pension (£'000 p.a.)", 1000),
        ("amount", "Annual pension (£)", 1),
        ("amount", "pension_gbp", 1),
        ("escalation", "Indexation", 1),
        ("escalation", "Indexation (% p.a.)", 0.01),
        ("escalation", "Escalation %", 1),
        ("retirement_age", "NRA", 1),
        ("retirement_age", "Pension age", 1),
        ("retirement_age", "Age (at retirement)", 1),
        ("spouse_age", "Age (partner)", 1),
        ("spouse_fraction", "Spouse %", 0.01),
        ("spouse_fraction", "Spouse Pension", 1),
    ],
)
def test_usual_names_and_units_are_understood(name, header, divisor):
    assert_same(read(CLEAN.assign(**{name: CLEAN[name] / divisor}).rename(columns={name: header})))


def test_a_spouses_pension_in_money_and_a_partners_birthday():
    table = CLEAN.drop(columns=["spouse_age", "spouse_fraction"]).assign(
        **{
            "Spouse Pension": CLEAN.amount * CLEAN.spouse_fraction,
            "Partner DOB": ["31DEC1955", "", "31st December 1944", "31DEC1954:00:00:00", ""],
        }
    )
    assert_same(read(table, "2024-12-31"))


def test_a_remark_that_is_not_understood_is_named():
    table = CLEAN.rename(columns={"amount": "Pension (at leaving)"})
    warned(table, "without regard to its remark")
    assert_same(read(table, columns={"amount": "Pension (at leaving)"}))
    with pytest.raises(ml.DataError, match="needs a column 'age'"):
        read(CLEAN.drop(columns="retirement_age").rename(columns={"age": "Age (at retirement)"}))
    monthly = CLEAN.rename(columns={"amount": "Rente p.m."})
    assert_same(warned(monthly, "taken as it stands", columns={"amount": "Rente p.m."}))


def test_a_unit_in_the_title_is_named(tmp_path):
    (tmp_path / "members.csv").write_text("Amounts in £000\n" + CLEAN.to_csv(index=False), "utf-8")
    warned(tmp_path / "members.csv", "line above the header")


def test_columns_that_earlier_releases_passed_over_do_not_refuse_the_file():
    other = CLEAN.assign(Guarantee="Y", NRA=60)
    assert_same(warned(other, r"(?s)'Guarantee' is not read.*'NRA' is not read"))
    single = CLEAN.drop(columns=["spouse_age", "spouse_fraction"])
    alone = warned(single.assign(**{"Spouse Pension": 1200}), "no spouse's age")
    assert_same(alone, read(single))
    with pytest.raises(ml.DataError, match="row 4\nThe column 'NRA' was read as"):
        read(CLEAN.drop(columns="retirement_age").assign(NRA=[65, 65, 65, 65, 650]))


def test_a_normal_retirement_age_does_not_defer_one_who_has_retired():
    table = CLEAN.assign(status=["Retired", "Retired", "Widow", "Pensioner", "Deferred"])
    members = read(table.rename(columns={"retirement_age": "NRA"}))
    assert members["deferral"].tolist() == [0, 0, 0, 0, 17]
    assert members["status"].tolist() == ["pensioner"] * 2 + ["spouse", "pensioner", "deferred"]
    assert warned(table, "valued as deferred: row 1 ")["deferral"][1] == 10
    warned(table.drop(columns="retirement_age"), "as if their pensions had started: row 4 ")


@pytest.mark.parametrize(
    "column",
    [
        {"Date of death": ["2023-05-01", "2025-02-01", "", "", ""]},
        {"Status": ["Deceased.", "", "", "", ""]},
        {"Deceased": ["Y", "", "N", "N", "N"]},
    ],
)
def test_the_dead_are_left_out(column):
    table = CLEAN.assign(**column, amount=[np.nan, *CLEAN.amount[1:]])
    members = warned(table, "have died are not valued: row 0 ", date="2024-12-31")
    pd.testing.assert_frame_equal(members, read(CLEAN[1:]), check_index_type=False)


def test_doubtful_rows_are_named():
    warned(CLEAN.assign(status=["D", "", "", "Transferred out", ""]), "as living: rows 0, 3 ")
    warned(CLEAN.assign(id=[1, 2, 1, 4, 5]), "share an id .*: rows 0, 2 ")
    warned(CLEAN.assign(spouse_age=[0, np.nan, 80, 70, np.nan]), "Spouses under 16.*row 0 ")
    warned(CLEAN.assign(proportion_married=0.8), "No spouse is valued.*rows 1, 4 ")


def test_a_row_of_totals_is_not_a_member():
    def with_total(**cells):
        row = {"id": "A6", "age": 64.7, "sex": "M", "amount": CLEAN.amount.sum()} | cells
        return pd.concat([CLEAN, pd.DataFrame([row])], ignore_index=True)

    for label in ({"id": "TOTAL"}, {"Name": "Grand total:"}, {"sex": "Total"}):
        with pytest.raises(ml.DataError, match="row of totals: row 5"):
            read(with_total(**label))
    warned(with_total(), "looks like a total.*row 5 ")


def test_m_is_a_woman_in_both_columns_of_a_spanish_file():
    table = CLEAN.assign(sex=["H", "M", "H", "H", "H"], spouse_sex=["M", "", "M", "M", ""])
    members = read(table)
    assert members["sex"].tolist() == ["male", "female", "male", "male", "male"]
    assert members["spouse_sex"].dropna().tolist() == ["female"] * 3


def test_money_may_carry_its_currency():
    amounts = ["£12,000.00", "£6,000", "2400", "GBP 30,000.00", "£ 4,800.00"]
    assert_same(read(CLEAN.assign(amount=amounts, frequency="Monthly")))
    with pytest.raises(ml.DataError, match="another currency than most: row 4"):
        read(CLEAN.assign(amount=[*amounts[:4], "€4,800.00"]))


def test_one_column_of_dates_shows_the_order_of_another():
    table = pd.DataFrame({"dob": ["31/12/1954"], "sex": "m", "amount": 1, "spouse_fraction": 0.5})
    members = read(table.assign(spouse_dob="01/02/1955"), "2025-02-01")
    assert members["spouse_age"].tolist() == [70]


HEADERS = st.sampled_from(
    [str.upper, str.title, "{} (net)".format, "{}2".format, "old {}".format, lambda h: h[1:]]
)
DAMAGE = st.sampled_from(["#N/A", "#VALUE!", "?", "tbc", "-5000", "1e30", "1,2,3", "see note"])


@pytest.mark.slow
@settings(max_examples=50)
@given(st.data())
def test_a_changed_file_is_read_rightly_or_says_something(tmp_path_factory, data):
    table = CLEAN.astype(object).iloc[data.draw(st.permutations(range(5)))]
    table = table[data.draw(st.permutations(list(table)))]
    names = st.sampled_from(list(CLEAN)[2:])
    changes = data.draw(st.sets(st.sampled_from(["cell", "repeat", "total", "dead"]), max_size=1))
    if "cell" in changes:
        table.loc[data.draw(st.integers(0, 4)), data.draw(names)] = data.draw(DAMAGE)
    if changes & {"repeat", "total", "dead"}:
        amount = CLEAN.amount.sum() if "total" in changes else 700
        extra = table[:1].assign(amount=amount, id="A1" if "repeat" in changes else "B")
        table = pd.concat([table, extra.assign(Status="dead") if "dead" in changes else extra])
    renamed = data.draw(st.dictionaries(names, HEADERS, max_size=2))
    table = table.rename(columns={name: change(name) for name, change in renamed.items()})
    path = tmp_path_factory.getbasetemp() / "changed.csv"
    table.to_csv(path, index=False, sep=data.draw(st.sampled_from(",;\t")))
    harmless = not changes and set(renamed.values()) <= {str.upper, str.title}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            members = read(path)
        except (ml.MortlibError, ml.MortlibWarning):
            assert not harmless
            return
    assert_same(members.sort_values("id"))
