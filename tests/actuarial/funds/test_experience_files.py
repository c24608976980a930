"""Splitting an experience, and files whose deaths and exposures do not belong together."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib.actuarial import Experience

pytestmark = pytest.mark.filterwarnings("error")

RATE = 0.05
FLAT = ml.MortalityData.from_rates(pd.DataFrame(RATE, range(50, 105), range(2000, 2031)))
END = "2019-12-31"


def pensioners(count=1500, seed=1):
    """Observed from 2015 to 2019. Those with over 10,000 a year die at half the rate."""
    rng = np.random.default_rng(seed)
    amount, entry = rng.lognormal(9, 0.6, count).round(), np.datetime64("2015-01-01")
    days = rng.exponential(365.25 / RATE / np.where(amount >= 10_000, 0.5, 1)).astype(int)
    death = entry + days
    return pd.DataFrame(
        {
            "id": np.arange(count),
            "sex": "male",
            "date_of_birth": entry - rng.integers(65 * 366, 85 * 365, count),
            "entry_date": entry,
            "death_date": np.where(death <= np.datetime64(END), death, np.datetime64("NaT")),
            "amount": amount,
            "Region": rng.choice(["North", "South", ""], count),
        }
    )


LIVES = pensioners()
DIED = LIVES.death_date.notna()
YEARS = ((LIVES.death_date.fillna(pd.Timestamp(END)) - LIVES.entry_date).dt.days + 1) / 365.25
EXPERIENCE = Experience.from_records(LIVES, end=END)
COUNTS = pd.DataFrame(
    {"sex": ["male", "female"], "age": 70, "year": 2010, "deaths": [60, 40], "exposure": 1000}
)


def test_bands_of_amounts_show_what_one_multiple_hides():
    found = EXPERIENCE.compare(FLAT, bands={"Pension": [10_000]}).loc["lives"]
    large = LIVES.amount >= 10_000
    direct = DIED.groupby(large).sum() / (RATE * YEARS.groupby(large).sum())
    assert found["ratio"].tolist() == pytest.approx(direct.tolist(), rel=1e-3)
    assert found.index.tolist() == list(pd.IntervalIndex.from_breaks([0, 1e4, np.inf], "left"))
    assert len(EXPERIENCE.compare(FLAT, by="amount").loc["amounts"]) == 5


def test_any_column_or_band_splits_the_whole():
    older = EXPERIENCE.select(ages=(70, 120))
    found = older.compare(FLAT, by="region", bands={"age": [80], "year": 2})
    assert found.index.unique("Region").tolist() == ["North", "South", "missing"]
    sums = found.groupby(level="weights", sort=False)[["actual", "expected"]].sum()
    np.testing.assert_allclose(sums, older.compare(FLAT)[["actual", "expected"]])
    north = EXPERIENCE.compare(FLAT, by="Region").loc[("lives", "North"), "actual"]
    assert north == DIED[LIVES.Region == "North"].sum()
    for wrong in ({"by": "id"}, {"bands": {"Region": 3}}, {"bands": {"age": [80, 70]}}):
        with pytest.raises(ml.MortlibError, match=r"split|bands"):
            EXPERIENCE.compare(FLAT, **wrong)


def test_one_call_spans_observed_and_forecast_years():
    nation = ml.load("denmark", sex="male", ages=(60, 89))
    forecast = ml.LeeCarter().fit(nation).project(3)
    counts = COUNTS.assign(sex="male", year=[2011, 2014])
    found = Experience.from_counts(counts).compare(forecast, by="year")["expected"]
    rates = [nation.rates.loc[70, 2011], forecast.at_age(70)[2014].iloc[0]]
    assert found.tolist() == pytest.approx(1000 * np.array(rates))


def test_the_dead_must_keep_their_amounts():
    zeroed = LIVES.assign(amount=LIVES.amount.mask(DIED, 0))
    with pytest.raises(ml.DataError, match=r"amount of 0.*ignore=\['amount'\]"):
        Experience.from_records(zeroed, end=END)
    assert "deaths_amount" not in Experience.from_records(zeroed, end=END, ignore=["amount"]).table
    with pytest.warns(ml.MortlibWarning, match="far more often"):
        Experience.from_records(
            LIVES.assign(amount=LIVES.amount.mask(DIED & (YEARS < 1), 0)), end=END
        )


def test_an_exit_on_the_day_before_death_loses_no_death():
    closed = LIVES.assign(exit_date=LIVES.death_date - pd.Timedelta(days=1))
    closed.loc[closed.exit_date < closed.entry_date, "exit_date"] = pd.NaT
    pd.testing.assert_frame_equal(Experience.from_records(closed, end=END).table, EXPERIENCE.table)
    last_paid = (LIVES.death_date - pd.Timedelta(days=20)).clip(LIVES.entry_date)
    with pytest.warns(ml.MortlibWarning, match="Deaths after the exit_date"):
        Experience.from_records(LIVES.assign(exit_date=last_paid), end=END)


@pytest.mark.parametrize(
    ("lives", "end"), [(LIVES, "2029-12-31"), (LIVES.assign(entry_date="2005-01-01"), END)]
)
def test_years_without_records_of_death_are_found_and_the_remedy_works(lives, end):
    with pytest.warns(ml.MortlibWarning, match="No death is recorded") as caught:
        Experience.from_records(lives, end=end)
    remedy = dict(re.findall(r'(start|end)="(.*?)"', str(caught[0].message)))
    mended = Experience.from_records(lives, **{"end": end} | remedy).table.sum()
    assert mended["deaths"] == DIED.sum()
    assert mended["exposure"] == pytest.approx(YEARS.sum(), rel=0.02)


def test_rows_of_totals_are_not_added():
    total = COUNTS[:1].assign(sex="Total", deaths=100, exposure=2000)
    regions = [COUNTS.assign(Region=name) for name in ("North", "Total")]
    for parts in ([COUNTS, total], regions):
        with pytest.warns(ml.MortlibWarning, match="are left out"):
            assert Experience.from_counts(pd.concat(parts)).table["deaths"].sum() == 100
    assert Experience.from_counts(total).table["deaths"].sum() == 100


def test_other_doubts_are_named():
    with pytest.warns(ml.MortlibWarning, match="repeat an id.*row 1500 "):
        Experience.from_records(pd.concat([LIVES, LIVES[:1]]), end=END)
    with pytest.warns(ml.MortlibWarning, match="'Weight', 'Reason' are not read"):
        Experience.from_records(LIVES.assign(Weight=2.5, Reason="Died"), end=END)
    with pytest.warns(ml.MortlibWarning, match="not plausible"):
        Experience.from_counts(COUNTS.assign(exposure=365_000)).adjustment(FLAT)


@pytest.mark.slow
@given(st.sampled_from([30, 300]), st.integers(0, 10_000), st.data())
def test_a_changed_file_is_read_rightly_or_says_something(count, seed, data):
    clean = pensioners(count, seed)
    right = Experience.from_records(clean, end=END).table
    table = clean.sample(frac=1, random_state=seed)[data.draw(st.permutations(list(clean)))]
    name = data.draw(st.sampled_from(list(clean)[1:-1]))
    change = data.draw(st.sampled_from(["case", "name", "cell", "repeat"]))
    if change == "cell":
        table = table.astype({name: object})
        table.loc[0, name] = data.draw(st.sampled_from(["#REF!", "?", "-1", "31/02/2016"]))
    elif change == "repeat":
        table = pd.concat([table, table[:3]])
    else:
        table = table.rename(columns={name: name.upper() if change == "case" else f"{name} 2"})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            found = Experience.from_records(table, end=END).table
        except (ml.MortlibError, ml.MortlibWarning):
            assert change != "case"
            return
    pd.testing.assert_frame_equal(found, right)
