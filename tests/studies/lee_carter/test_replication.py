"""Table 2 of Wang, Huang and Liu (2011), on the five countries of HMD."""

import pytest

import mortlib as ml
from mortlib.replication.claims import outcome
from mortlib.replication.record import read_figures, read_published
from mortlib.studies._shared.error_tests import ABRIDGED_AGES
from mortlib.studies.lee_carter.claims import CLAIMS


def papers_data(code, last_age=None):
    data = ml.load(code, "total", ages=(0, last_age), years=(1900, 1999))
    return data.group_ages(ABRIDGED_AGES)


def test_the_record_matches_or_betters_table_2():
    """``mortlib replicate --check`` shows that the record is what the code computes."""
    table = read_figures("lee-carter").query("table == 'Table 2' and not row.str.startswith('US')")
    normal = table.row.str.endswith("normal")
    assert table.verdict[~normal].tolist() == ["better"] * 25
    others = table[normal & (table.verdict != "match")]
    assert others.row.tolist() == ["Switzerland, normal"] and "95-99" in others.reason.item()
    assert (others.computed > others.published.astype(float)).all()


@pytest.mark.hmd
@pytest.mark.parametrize(
    ("code", "published"),
    [("FIN", 789.78), ("FRATNP", 826.85), ("NLD", 1878.08), ("SWE", 1856.17), ("CHE", 1612.69)],
)
def test_every_normal_likelihood_matches_if_the_last_group_ends_at_99(code, published):
    fit = ml.LeeCarter(errors="normal").fit(papers_data(code, 99))
    assert fit.loglik == pytest.approx(published, abs=1)


@pytest.mark.hmd
def test_finland_with_t_errors_reaches_what_weighted_least_squares_does():
    fit = ml.LeeCarter(errors="t").fit(papers_data("FIN"))
    assert fit.sound and fit.loglik >= 1136.5
    assert fit.error_law.parameters["nu"] == pytest.approx(2.23, abs=0.01)


def test_the_papers_own_table_6_passes_our_test_of_its_claim():
    printed = {key: figure.value for key, figure in read_published("lee-carter").items()}
    cases = CLAIMS[4].decide(printed)
    assert outcome(cases.values()) == "held"
    assert cases["Sweden"].figure == "t first, error ratio 0.999"
    assert cases["France"].figure == "skew t first, error ratio 0.920"


def test_a_higher_likelihood_with_a_far_worse_fit_says_so():
    table = read_figures("lee-carter").set_index(["table", "row"]).loc["Table 2"]
    assert "against the paper's 4.5" in table.reason["France, VG"]
    assert "Anderson" not in table.reason["France, NIG"]
