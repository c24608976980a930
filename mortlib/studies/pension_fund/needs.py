"""What the chapter ``pension-fund`` needs."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError, MortlibError, MortlibWarning
from mortlib.actuarial import Adjustment, Portfolio, YieldCurve
from mortlib.actuarial.capital.risk_margin import cost_of_holding
from mortlib.actuarial.engine.yields import check_rate
from mortlib.data.populations import Populations
from mortlib.forecast.contract import sound_fit
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.multi import Joint
from mortlib.studies._shared import funds
from mortlib.studies._shared.parameters import check_discount, from_parameters
from mortlib.studies._shared.window import Bounds
from mortlib.studies.pension_fund.inputs import read_records, read_tables
from mortlib.studies.pension_fund.study import Study

PAPER: dict[str, Any] = {}
OPTIONAL = True

_AGES = (40, 89)


def choose(
    population: str,
    ages: Bounds,
    years: Bounds,
    members: str,
    valuation_date: str,
    discount: float,
    own_level: float,
    own_level_sd: float,
    seed: int,
    ignore: Sequence[str] = (),
    hide_small_fund: bool = True,
) -> Study:
    """Read the members or simulate them, and choose data that cover their ages.

    Unless the last year is given, data from after the valuation date are left out.
    """
    check_discount(discount)
    Adjustment(factor=own_level, sd=own_level_sd)
    read = funds.read_fund if hide_small_fund else funds.read_in_full
    if members:
        fund = read(members, valuation_date, ignore=list(map(str, ignore)))
    else:
        fund = _simulated(_AGES[0], valuation_date, seed)
    sexes = funds.load_sexes(population)
    if years[1] is None and fund._year and sexes[0].years[0] < fund._year <= sexes[0].years[-1]:
        years = (years[0], fund._year - 1)
    usual = (min(_AGES[0], fund.youngest // 10 * 10), _AGES[1])
    windows = funds.shared_windows(sexes, ages, years, usual, chapter="pension-fund")
    first, data = windows[0].data, Populations([window.data for window in windows])
    if not members:
        fund = _simulated(int(first.ages[0]), valuation_date, seed)
    if fund.youngest < first.ages[0]:
        raise DataError(
            f"A member or a spouse is younger than {first.ages[0]}, where the data start. Lower "
            "min_age, or choose data with younger ages."
        )
    errors = "poisson" if data.has_counts else "normal"
    try:
        _sound_fit(data, errors, "normal")
    except MortlibError as error:
        raise DataError(f"The chapter pension-fund needs a sound Lee-Carter fit. {error}") from None
    return Study(
        first,
        windows[0].missing_years,
        populations=data,
        fund=fund,
        file=Path(members).name,
        errors=errors,
        heavy_law=_heavy_law(data, errors),
        rescaled=hide_small_fund and len(fund) < funds.FEWEST_TO_SHOW,
    )


def _simulated(youngest: int, date: str, seed: int) -> Portfolio:
    members = funds.simulated_members(funds.USUAL, youngest, seed)
    return Portfolio(members, valuation_date=date or None)


def _heavy_law(data: Populations, errors: str) -> str:
    aic = {}
    for law in ("t", "nig"):
        with suppress(MortlibError):
            aic[law] = _sound_fit(data, errors, law).walk.aic
    return min(aic, key=aic.__getitem__, default="")


def _sound_fit(data: Populations, errors: str, law: str) -> Any:
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        return sound_fit(Joint(LeeCarter(errors=errors, innovations=law)), data)


def _check_all(
    population: str,
    ages: Bounds,
    years: Bounds,
    members: str,
    valuation_date: str,
    discount: float,
    own_level: float,
    own_level_sd: float,
    seed: int,
    ignore: Sequence[str] = (),
    hide_small_fund: bool = True,
    table: Sequence = (),
    deferred_table: Sequence = (),
    spouse_table: Sequence = (),
    scale: Sequence = (),
    discount_curve: str = "",
    inflation: float = 0.0,
    inflation_curve: str = "",
    model: str = "pooled",
    cost_of_capital: float = 0.06,
    taper: float = 1.0,
    taper_floor: float = 0.0,
    previous: str = "",
    deaths: str = "",
    benefits_paid: float = 0.0,
) -> Study:
    """Read every file, so that a bad one is refused before the notebook starts."""
    check_choice("model", model, ("pooled", "Gaussian", "heavy-tailed"))
    check_rate("inflation", inflation)
    cost_of_holding([], 0.0, cost_of_capital, taper, taper_floor)
    if benefits_paid < 0 or (benefits_paid and not previous):
        raise MortlibError(
            "benefits_paid is the amount paid since the previous valuation. Give a positive "
            "amount, with -p previous FILE.json."
        )
    for curve in filter(None, (discount_curve, inflation_curve)):
        YieldCurve.read(curve)
    given = (members, valuation_date, discount, own_level, own_level_sd, seed)
    study = choose(population, ages, years, *given, ignore, hide_small_fund)
    if not 0 < study.year - study.data.years[-1] <= 100:
        raise DataError(
            f"The data end in {study.data.years[-1]}, so they cannot serve a valuation at "
            f"{valuation_date}. Change valuation_date, or last_year."
        )
    if model == "heavy-tailed" and not study.heavy_law:
        raise DataError("No heavy-tailed law has a sound fit to these data. Give -p model pooled.")
    tables = read_tables(study, table, deferred_table, spouse_table, scale)
    read_records(study, tables, previous, deaths, ignore, seed)
    return study


prepare = from_parameters(_check_all, n_paths=1000, n_refits=20)
