"""What the chapter ``pension-fund`` needs."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mortlib._core.errors import DataError, MortlibError, MortlibWarning
from mortlib.actuarial import Adjustment, Portfolio
from mortlib.data.populations import Populations
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.multi import Joint
from mortlib.page.wording import plain
from mortlib.studies._shared.funds import (
    FEWEST_TO_SHOW,
    USUAL,
    load_sexes,
    read_fund,
    shared_windows,
    simulated_members,
)
from mortlib.studies._shared.parameters import check_discount, from_parameters
from mortlib.studies._shared.window import Bounds, Window

PAPER: dict[str, Any] = {}
OPTIONAL = True

_AGES = (40, 89)


@dataclass(frozen=True)
class Study(Window):
    """The sexes of one population, on the same ages and years, and the fund to be valued."""

    populations: Populations
    fund: Portfolio
    #: The name of the members' file; empty if they are simulated.
    file: str
    #: The law of Lee-Carter's errors that the data allow.
    errors: str
    #: The heavy-tailed law with the lower AIC; empty if none has a sound fit.
    heavy_law: str

    @property
    def rescaled(self) -> bool:
        """Whether the members are so few that their amounts were made to add up to 100."""
        return len(self.fund) < FEWEST_TO_SHOW

    @property
    def label(self) -> str:
        """The population's name and sexes, safe to put in Markdown."""
        both = len(self.populations) > 1
        return plain(f"{self.data.name}, females and males" if both else self.data.label)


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
) -> Study:
    """Read the members or simulate them, and choose data that cover their ages."""
    check_discount(discount)
    Adjustment(factor=own_level, sd=own_level_sd)
    fund = read_fund(members, valuation_date) if members else None
    youngest = min(_AGES[0], fund.youngest // 10 * 10) if fund else _AGES[0]
    usual = (youngest, _AGES[1])
    windows = shared_windows(load_sexes(population), ages, years, usual, chapter="pension-fund")
    first = windows[0].data
    data = Populations([window.data for window in windows])
    if fund and fund.youngest < first.ages[0]:
        raise DataError(
            f"A member or a spouse is younger than {first.ages[0]}, where the data start. Lower "
            "min_age, or choose data with younger ages."
        )
    fund = fund or Portfolio(simulated_members(USUAL, int(first.ages[0]), seed))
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
    )


def _heavy_law(data: Populations, errors: str) -> str:
    # On nearly Gaussian steps the NIG's skew runs along a flat ridge, and AIC prefers the t.
    aic = {}
    for law in ("t", "nig"):
        with suppress(MortlibError):
            aic[law] = _sound_fit(data, errors, law).walk.aic
    return min(aic, key=aic.__getitem__, default="")


def _sound_fit(data: Populations, errors: str, law: str) -> Any:
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        fit = Joint(LeeCarter(errors=errors, innovations=law)).fit(data)
    if complaint := fit.why_unsound:
        raise MortlibError(complaint)
    return fit


prepare = from_parameters(choose, n_paths=1000, n_refits=20)
