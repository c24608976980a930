"""A valuation as a JSON file, which every later release reads. The manual documents the format."""

import json
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, MortlibError, MortlibWarning
from mortlib._core.files import write_atomically
from mortlib.actuarial.funds.assumptions import plain, read_rates
from mortlib.actuarial.funds.breakdown import GROUPS
from mortlib.actuarial.funds.central import SIZE, Central, padded, youngest_in
from mortlib.actuarial.funds.change import MOST_YEARS, Expected

FORMAT, FORMAT_VERSION = "mortlib valuation", 1
_EXPECTED = ("liability", "paid", "released")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SavedValuation:
    """A valuation's assumptions and results, as :func:`load_valuation` reads them."""

    assumptions: dict[str, Any]
    liability: float
    duration: float
    cash_flows: pd.Series
    #: By status, sex and age band. Small groups are merged, so that no member's row shows.
    breakdown: pd.DataFrame
    sensitivities: pd.DataFrame
    #: The assumptions and results of the capital, if that is what was saved.
    capital: dict[str, Any] | None = None
    #: The members' rows, if they were asked for.
    members: pd.DataFrame | None = None
    _expected: Expected

    @property
    def year(self) -> int:
        """The year at whose start it was valued."""
        return int(self.assumptions["year"])

    def __repr__(self) -> str:
        when = self.assumptions["valuation_date"] or f"the start of {self.year}"
        return f"<Saved valuation at {when}: {self.liability:,.2f}>"


def load_valuation(path: str | Path) -> SavedValuation:
    """Read what :meth:`Valuation.save` or :meth:`Capital.save` wrote, in any release so far.

    The result has the valuation's ``assumptions``, ``liability``, ``duration``, ``cash_flows``,
    ``breakdown`` and ``sensitivities``, and its ``capital`` and ``members`` if they were saved.
    :meth:`Valuation.analysis_of_change` starts from it.
    """
    try:
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise DataError(f"Cannot read the valuation {path}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        content = None
    name = Path(path).name
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise DataError(
            f"{name} is not a saved valuation, or it is cut short. Give the JSON file that "
            "valuation.save() wrote."
        )
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DataError(
            f"{name} has version {version} of the format, and this release reads up to version "
            f"{FORMAT_VERSION}. Upgrade mortlib."
        )
    try:
        # Any doubt about its curves was raised when it was made.
        with warnings.catch_warnings(action="ignore", category=MortlibWarning):
            return _read(content)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, MortlibError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise DataError(f"{name} is damaged: {cause}. Restore it, or save it again.") from None


def save(saved: SavedValuation, path: str | Path) -> None:
    central = saved._expected.central
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "assumptions": saved.assumptions,
        "results": {
            "liability": saved.liability,
            "duration": saved.duration,
            "cash_flows": saved.cash_flows.to_dict(),
            "breakdown": saved.breakdown.reset_index().to_dict("records"),
            "sensitivities": saved.sensitivities.reset_index().to_dict("records"),
        },
        "capital": saved.capital,
        "expected": {name: getattr(saved._expected, name) for name in _EXPECTED},
        "statuses": central.statuses,
        "tables": [_table(central, key) for key in central.q],
        "members": None if saved.members is None else _columns(saved.members),
    }
    text = json.dumps(plain(content), indent=1, ensure_ascii=False, allow_nan=False)
    # A list of numbers goes on one line, so that a table of rates looks like one.
    text = re.sub(r"\[\n[-+.,\de\s]+\]", lambda found: "".join(found[0].split()), text)
    write(path, text + "\n")


def write(path: str | Path, content: str | bytes) -> None:
    try:
        write_atomically(Path(path), content)
    except OSError as error:
        raise MortlibError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None


def _table(central: Central, key: tuple[str, str]) -> dict[str, Any]:
    first = youngest_in(central.q[key])
    q = central.q[key][first:]
    n_years = 2 + np.flatnonzero(np.diff(q).any(axis=0)).max(initial=-1)
    about = {"status": key[0], "sex": key[1], "first_age": first}
    return about | {"multiples": central.multiples[key][first:], "q": q[:, :n_years]}


def _columns(members: pd.DataFrame) -> dict[str, list]:
    cells = members.astype(object).where(members.notna(), None).mask(members.isin([np.inf]), "inf")
    return {str(name): cells[name].tolist() for name in cells}


def _read(content: Mapping[str, Any]) -> SavedValuation:
    about, results, q, multiples = content["assumptions"], content["results"], {}, {}
    for table in content["tables"]:
        key, first = (table["status"], table["sex"]), table["first_age"]
        cells, factors = np.array(table["q"], float), np.array(table["multiples"], float)
        whole = cells.ndim == 2 and factors.shape == (len(cells),) == (SIZE - first,)
        if not (whole and np.all((cells >= 0) & (cells <= 1)) and np.all(factors > 0)):
            raise ValueError(
                f"a table does not hold probabilities from its first age to {SIZE - 1}"
            )
        q[key] = padded(np.pad(cells, ((first, 0), (0, 0)), constant_values=np.nan))
        multiples[key] = np.pad(factors, (first, 0), mode="edge")
    central = Central(
        year=int(about["year"]),
        statuses=tuple(content["statuses"]),
        q=q,
        multiples=multiples,
        discount=read_rates(about["discount"]),
        inflation=None if about["inflation"] is None else read_rates(about["inflation"]),
    )
    expected = np.array([content["expected"][name] for name in _EXPECTED], float)
    if not q or expected.shape[1] <= MOST_YEARS or not np.isfinite(expected).all():
        raise ValueError("its tables or its expected amounts are incomplete")
    if about["valuation_date"] is not None:
        np.datetime64(about["valuation_date"], "D")
    flows, members = results["cash_flows"], content["members"]
    if members is not None:
        members = pd.DataFrame(
            {
                name: cells if name in ("id", "status") else [_cell(cell) for cell in cells]
                for name, cells in members.items()
            }
        )
    return SavedValuation(
        assumptions=about,
        liability=float(results["liability"]),
        duration=float(results["duration"]),
        cash_flows=pd.Series(
            list(flows.values()), pd.Index(list(map(int, flows)), name="year"), float, "paid"
        ),
        breakdown=pd.DataFrame(results["breakdown"]).set_index(list(GROUPS)),
        sensitivities=pd.DataFrame(results["sensitivities"]).set_index("assumption"),
        capital=content["capital"],
        members=members,
        _expected=Expected(central, *expected),
    )


def _cell(cell: Any) -> Any:
    return np.nan if cell is None else np.inf if cell == "inf" else cell
