"""``mortlib replicate --check`` shows that the record is what the code computes."""

from mortlib.replication.record import read_figures


def test_the_thesiss_deviance_profiles_come_back():
    verdicts = read_figures("ou-levy-glm").groupby("table").verdict.agg(set)
    assert verdicts["Table 2.2"] == {"match"}
    assert verdicts["Table 2.9"] == verdicts["Table 2.11"] == {"reproduced"}
