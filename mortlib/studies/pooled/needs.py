"""What the chapter ``pooled`` needs."""

import warnings
from dataclasses import dataclass

from mortlib._core.checks import check_count
from mortlib._core.errors import DataError, MortlibError, MortlibWarning
from mortlib.data import MortalityData
from mortlib.data.populations import Populations, load_many
from mortlib.forecast.backtesting.rolling import sound_fit
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.pooled import Pooled
from mortlib.models.pooled.history import FEWEST_YEARS
from mortlib.studies._shared.parameters import check_discount, from_parameters
from mortlib.studies._shared.window import Bounds, Window, choose_window

#: There is no paper. This is the default population, with the counts that HMD adds.
PAPER = {"population": "USA"}
OPTIONAL = True

_AGES, _YEARS = (55, 94), 70


@dataclass(frozen=True)
class Study(Window):
    """The window, the reader's own peers if any, and the Lee-Carter model that suits the data."""

    peers: Populations | None
    lee_carter: LeeCarter
    #: The reader's own, or else the reference populations'.
    long_term_rate: float


def choose(
    data: MortalityData,
    ages: Bounds,
    years: Bounds,
    peers: str,
    wars: bool,
    annuity_age: int,
    discount: float,
    *,
    long_term_rate: float | None = None,
) -> Study:
    """Choose ages around the annuity's, and ten years or more that both models can fit."""
    check_discount(discount)
    check_count("annuity_age", annuity_age, 0)
    window = choose_window(
        data,
        chapter="pooled",
        ages=ages,
        years=years,
        usual_ages=(min(_AGES[0], annuity_age), _AGES[1]),
        usual_span=_YEARS,
        fewest_years=FEWEST_YEARS,
        fewest_ages=6,
        single_ages=False,
        annuity_ages=(annuity_age, max(annuity_age, 79)),
    )
    data = window.data
    names = [name.strip() for name in peers.split(",") if name.strip()]
    group = load_many(names, None if data.sex != "total" else "total") if names else None
    rival = LeeCarter(errors="poisson" if data.has_counts else "normal")
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        rate = (
            Pooled(peers=group, wars=wars, long_term_rate=long_term_rate).fit(data).long_term_rate
        )
    try:
        sound_fit(rival, data)
    except MortlibError as error:
        raise DataError(
            f"The chapter pooled needs a sound Lee-Carter fit to {data.label}, to compare. {error}"
        ) from None
    return Study(data, window.missing_years, peers=group, lee_carter=rival, long_term_rate=rate)


prepare = from_parameters(choose, n_paths=1000)
