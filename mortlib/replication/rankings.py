"""Whether our figures pick the same winner as a published table, and the same order."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import combinations

import pandas as pd

from mortlib.replication.verdicts import Figures, Key

#: For a figure that ranks models: its contest within the table, and its entrant. Otherwise None.
Contest = Callable[[Key], tuple[str, str] | None]

_HIGHEST_WINS = "log-likelihood"


def within_countries(*tables: str) -> Contest:
    """For tables whose rows are "country, model", and whose every column ranks the models."""

    def contest(key: Key) -> tuple[str, str] | None:
        table, row, column = key
        country, _, model = row.rpartition(", ")
        return (f"{country}, {column}".lstrip(", "), model) if table in tables else None

    return contest


def rank(published: Figures, ours: Figures, contest: Contest) -> pd.DataFrame:
    """Each contest's two winners, and how many pairs of entrants we put in the paper's order.

    An entrant with no sound figure of ours cannot win. It is in no pair, and nor is a printed tie.
    """
    contests: dict[tuple[str, str], dict[str, tuple[float, float]]] = defaultdict(dict)
    for key, value in published.items():
        if place := contest(key):
            sign = -1 if key[2] == _HIGHEST_WINS else 1
            contests[key[0], place[0]][place[1]] = (sign * value, sign * ours[key])
    rows = {name: _ranked(entrants) for name, entrants in contests.items() if len(entrants) > 1}
    index = pd.MultiIndex.from_tuples(list(rows), names=["table", "contest"])
    columns = ["published winner", "our winner", "same winner", "pairs", "same order"]
    return pd.DataFrame(rows.values(), index, columns)


def _ranked(losses: Mapping[str, tuple[float, float]]) -> tuple[str, str, bool, int, int]:
    least = min(theirs for theirs, _ in losses.values())
    winners = [name for name, (theirs, _) in losses.items() if theirs == least]
    sound = {name: pair for name, pair in losses.items() if not math.isnan(pair[1])}
    our_winner = min(sound, key=lambda name: sound[name][1], default="none")
    agreeing = [
        (a[0] < b[0]) == (a[1] < b[1]) for a, b in combinations(sound.values(), 2) if a[0] != b[0]
    ]
    return " or ".join(winners), our_winner, our_winner in winners, len(agreeing), sum(agreeing)
