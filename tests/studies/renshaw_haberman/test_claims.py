import math

from mortlib.replication.record import read_published
from mortlib.studies.renshaw_haberman.claims import CLAIMS

PRINTED = {key: figure.value for key, figure in read_published("renshaw-haberman").items()}


def holds_for(claim, figures):
    return [country for country, case in claim.decide(figures).items() if case.holds]


def test_the_slides_own_bic_finds_heavy_tailed_steps_in_one_country():
    parameters = {"normal": 2, "JD": 5, "VG": 4, "NIG": 4}
    bics = {
        (table, row, "BIC"): parameters[row.split(", ")[1]] * math.log(99) - 2 * loglik
        for (table, row, _), loglik in PRINTED.items()
        if table == "Period steps"
    }
    assert holds_for(CLAIMS[2], bics) == ["Netherlands"]


def test_the_slides_own_backtest_gains_clearly_in_one_country():
    assert holds_for(CLAIMS[4], PRINTED) == ["Netherlands"]
