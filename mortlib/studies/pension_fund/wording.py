"""The chapter's sentences on money, dates and the basis."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mortlib.actuarial.capital.one_year import Capital
from mortlib.page import flagged
from mortlib.page.wording import listed, plain
from mortlib.studies.pension_fund.study import Study

#: The parameters that advice may name.
OPTIONS = ("min_age", "max_age", "first_year", "last_year")
_WHOSE = {
    "other": "members",
    "deferred": "deferred members until they retire",
    "active": "active members until they retire",
    "spouse": "spouses",
}


@dataclass(frozen=True)
class Money:
    """Amounts in a unit that suits the liability."""

    liability: float

    @property
    def unit(self) -> float:
        return 1e6 if self.liability > 1e7 else 1

    @property
    def name(self) -> str:
        return "millions" if self.unit > 1 else "the unit of the members' amounts"

    @property
    def digits(self) -> int:
        """Enough for a capital of 1% of the liability to show two."""
        size = self.liability / self.unit
        return 2 if size < 200 else 1 if size < 1e4 else 0

    def __call__(self, amount: float) -> str:
        return f"{amount / self.unit:,.{self.digits}f}{' million' * (self.unit > 1)}"


def day(about: Mapping[str, Any]) -> str:
    """The date in a valuation's assumptions, in words."""
    date = pd.Timestamp(about["valuation_date"] or f"{about['year']}-01-01")
    return f"{date.day} {date.month_name()} {date.year}"


def rates(name: str, flat: float, curve: str) -> str:
    return (
        f"the {name} curve in {plain(Path(curve).name)}"
        if curve
        else f"{name} of {flat:.2%} a year"
    )


def mortality(study: Study, about: Mapping[str, Any], model: str, own_tables: bool) -> str:
    """The basis of a valuation, as a phrase."""
    if not own_tables:
        return (
            f"the national rates ({plain(study.data.name)}), projected by the {model} model from "
            f"data that end in {study.data.years[-1]}"
        )
    used = about["mortality"]
    main = [one for one in used if one["status"] == used[0]["status"]]
    rest = dict.fromkeys(_WHOSE[one["status"]] for one in used if one not in main)
    labels = "; and ".join(dict.fromkeys(plain(one["label"]) for one in main))
    return labels + f". Other tables serve {listed(rest)}" * bool(rest)


def tables(about: Mapping[str, Any]) -> pd.Series:
    """Which table serves whom."""
    labels = {(_WHOSE[one["status"]], one["sex"]): one["label"] for one in about["mortality"]}
    return pd.Series(labels, name="table").rename_axis(["lives", "sex"])


def basis_notes(about: Mapping[str, Any]) -> str:
    """What was assumed in joining the fund's tables to their improvements."""
    notes = [note for one in about["mortality"] for note in one.get("notes", ())]
    return plain(" ".join(dict.fromkeys(notes)))


def caution(results: Mapping[str, Capital], chosen: str) -> str:
    """One paragraph for all the models, in which each kind of fault is explained once."""
    names: dict[str, list[str]] = {}
    words: dict[str, str] = {}
    for name in sorted(results, key=lambda name: name != chosen):
        for note in results[name].notes:
            kind = "".join(filter(str.isalpha, note.partition(":")[0].rpartition(", ")[2]))
            names.setdefault(kind, []).append(name)
            words.setdefault(kind, note)
    faults = []
    for kind, own in names.items():
        whose = f"s (the figures are those of the {own[0]})" * (len(own) > 1)
        faults.append(f"*The {listed(own)} model{whose}.* {flagged([words[kind]], *OPTIONS)}")
    safe = "" if results[chosen].notes else f" It does not concern the {chosen} model's figures."
    return f"**Caution.**{safe} {' '.join(faults)}" if faults else ""
