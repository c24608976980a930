"""``mortlib replicate --check`` shows that the record is what the code computes."""

from mortlib.replication.record import read_figures


def test_japans_estimates_come_back_but_for_two_small_terms():
    record = read_figures("annuities").query("column == 'estimate'")
    assert len(record) == 13 + 12 + 11
    assert set(record.row[record.verdict == "unexplained"]) <= {"L2", "L5"}


def test_prices_at_inferred_yields_are_at_best_not_contradicted():
    prices = read_figures("annuities").query("table == 'Table 3.9'")
    inferred = prices[~prices.row.str.startswith("Japan")]
    assert set(inferred.verdict) == {"not contradicted", "unexplained"}
