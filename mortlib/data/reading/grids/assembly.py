"""Join the grids of a source into the MortalityData of one sex."""

from dataclasses import replace
from typing import Any

import numpy as np

from mortlib._core.errors import DataError, unknown_name
from mortlib.data.axes import spans
from mortlib.data.conversions import SEXES, q_from_rates
from mortlib.data.mortality_data import LIFE_TABLE_COLUMNS, SEX_IN_WORDS, MortalityData
from mortlib.data.periods import period_notes
from mortlib.data.pooling import pool_sexes, ratio
from mortlib.data.reading.grids import plausibility
from mortlib.data.reading.grids.alignment import different_grids, joined, on_one_grid
from mortlib.data.reading.grids.exposures import with_exposures
from mortlib.data.reading.grids.grid import UNKNOWN, Grid
from mortlib.data.reading.grids.open_ages import with_open_age
from mortlib.data.reading.grids.survivors import q_from_survivors
from mortlib.data.reading.sources.options import Options
from mortlib.data.reading.words.roles import COUNTS
from mortlib.data.reading.words.vocabulary import plain
from mortlib.data.surfaces import labelled

# Published rates are rounded and may be smoothed, so they only roughly equal deaths / exposure.
_AGREEMENT = 0.1
_SIX_DECIMALS = 1.01e-6


def assemble(
    grids: list[Grid], sex: str | None, origin: str, options: Options, **about: Any
) -> MortalityData:
    """The data of ``sex``. None asks for the only sex there is, or else for the total."""
    headings = dict.fromkeys(cell for grid in grids for cell in grid.headings if cell)
    for name in options.columns.values():
        if isinstance(name, str) and name.strip().casefold() not in map(str.casefold, headings):
            raise DataError(
                f"{origin}: {unknown_name('column', name, map(plain, list(headings)[:30]))}"
            )
    if options.counts_in and not any(grid.quantity in COUNTS for grid in grids):
        raise DataError(
            f"{origin} has no counts, so counts_in does not apply. To divide rates, give per."
        )
    data = _choose_sex(grids, sex, origin, options, about)
    return replace(data, notes=data.notes + period_notes(data.periods))


def sexes_stated(grids: list[Grid]) -> list[str]:
    """The sexes that the grids give; the total, if they name none."""
    stated = {grid.sex or "total" for grid in grids if grid.values.notna().to_numpy().any()}
    return [sex for sex in SEXES if sex in stated] or ["total"]


def _choose_sex(
    grids: list[Grid], sex: str | None, origin: str, options: Options, about: dict[str, Any]
) -> MortalityData:
    grids = [grid for grid in grids if not np.isnan(grid.values.to_numpy()).all()]
    if not grids:
        raise DataError(
            f"{origin} has no numbers. If its cells are formulas, open it and save it again."
        )
    if all(grid.quantity == "improvement" for grid in grids):
        raise DataError(
            f"{origin}: these are improvement rates, which say how fast mortality falls and not "
            "how high it is. Apply them to a base table with ml.generational(table, scale)."
        )
    for grid in grids:
        # A file's name may speak of a population where its numbers are plainly no people.
        fractions = grid.quantity == "population" and not (grid.values.to_numpy() > 2).any()
        if grid.quantity == UNKNOWN or (fractions and len({g.quantity for g in grids}) == 1):
            raise plausibility.unknown_quantity(grid)
    plausibility.check_same_population(grids)
    if per := options.per:
        grids = [
            replace(grid, values=grid.values / per, scale=None)
            if grid.quantity in ("rate", "q")
            else grid
            for grid in grids
        ]
    if not any(grid.sex for grid in grids):
        unstated = (f"The data do not state a sex; they are taken to be {sex}, as asked.",)
        return _one_sex(grids, sex or "total", unstated if sex else (), options, about)
    by_sex = {
        name: chosen
        for name in SEXES
        if (chosen := [grid for grid in grids if (grid.sex or "total") == name])
    }
    sex = sex or (next(iter(by_sex)) if len(by_sex) == 1 else "total")
    if sex in by_sex:
        return _one_sex(by_sex[sex], sex, (), options, about)
    if sex == "total" and set(by_sex) == {"female", "male"}:
        female, male = (_one_sex(by_sex[name], name, (), options, about) for name in SEXES[:2])
        same_ages = np.array_equal(female.ages, male.ages)
        if not same_ages or not np.intersect1d(female.years, male.years).size:
            need = "To be added up, the sexes need the same ages and years in common"
            raise different_grids(by_sex["female"][0], by_sex["male"][0], need)
        return _both_sexes(female, male)
    raise DataError(f"{origin} has no data for sex {sex!r}, only for: {', '.join(by_sex)}.")


def _one_sex(
    grids: list[Grid], sex: str, notes: tuple[str, ...], options: Options, about: dict[str, Any]
) -> MortalityData:
    notes += tuple(dict.fromkeys(note for grid in grids for note in grid.notes))
    found = _by_quantity(grids)
    counted = "deaths" in found and set(COUNTS[1:]) & set(found)
    if "lx" in found and not counted and not {"rate", "q"} & set(found):
        found["q"], computed = q_from_survivors(found["lx"])
        notes += computed
    found, opened = with_open_age(found)
    found, derived = with_exposures(found, options.exposure)
    used = _usable(found, sex)
    unused = [name for name in COUNTS if name in found and name not in used]
    notes += (
        opened
        + derived
        + tuple(
            f"The figures for {found[name].what} were not used"
            + ("." if len(used) > 1 else ": counts need exposures, with deaths or central rates.")
            for name in unused
            if name != "january" or not derived
        )
    )
    overlap: tuple[str, ...] = ()
    if len(used) > 1:
        *pair, overlap = on_one_grid(*used.values())
        used = dict(zip(used, pair, strict=True))
    data, remarks = _with_other_columns(_build(used, sex), found, used)
    data = _with_given_q(data, found)
    names = {"rate": "mx", "q": "qx", "january": "population"}
    columns = {
        names.get(name, name): grid.values
        for name, grid in found.items()
        if name == "january" or ("lx" in found and names.get(name, name) in LIFE_TABLE_COLUMNS)
        if np.isin(data.ages, grid.values.index).all() and len(grid.widths) == len(data.ages)
    }
    data = replace(data, _lookup=columns.get if columns else None)
    first = next(iter(used.values()))
    credits = list(dict.fromkeys(grid.credit for grid in used.values() if grid.credit))
    if len(credits) > 1:
        notes += (f"The files come from different releases: {'; '.join(credits)}.",)
    stated = {"name": first.country, "source": next(iter(credits), None)}
    about = about | {field: value for field, value in stated.items() if value}
    notes = (*about.get("notes", ()), *notes, *overlap, *remarks, *data.notes)
    about["notes"] = notes
    return replace(
        data,
        periods=first.periods,
        by_age_alone=first.by_age_alone and len(data.years) == 1,
        projected_from=first.projected_from,
        select_q=first.select_q,
        **about,
    )


def _by_quantity(grids: list[Grid]) -> dict[str, Grid]:
    found = {
        quantity: joined([grid for grid in grids if grid.quantity == quantity])
        for quantity in dict.fromkeys(grid.quantity for grid in grids)
    }
    for name in {"exposure", "population"} & set(found) if "rate" in found else ():
        # Software that divides by an exposure of zero writes Inf where the rate is unknown.
        rates = found["rate"].values
        undefined = np.isinf(rates) & (found[name].values.reindex_like(rates) == 0)
        found["rate"] = replace(found["rate"], values=rates.mask(undefined))
    for quantity, grid in found.items():
        if quantity in (*COUNTS, "rate", "q", "lx"):
            plausibility.check_grid(grid)
    return found


def _usable(found: dict[str, Grid], sex: str) -> dict[str, Grid]:
    for names in (("deaths", "exposure"), ("rate", "exposure"), ("rate",), ("q",)):
        if all(name in found for name in names):
            return {name: found[name] for name in names}
    there = "; ".join(f"{grid.what} in {grid.origin}" for grid in found.values())
    lacking = "deaths without exposures" if "deaths" in found else "a population without deaths"
    advice = (
        "Put deaths and exposures in one table, in two sheets, or in one folder; name unusual "
        "columns with the option columns."
    )
    if {"deaths", "january"} <= set(found):
        advice = "Exposures need the population on 1 January of two successive years."
    elif not set(found) & set(COUNTS):
        lacking, advice = "a life table without mx, qx or lx", "Add one of those columns."
    headings = dict.fromkeys(cell for grid in found.values() for cell in grid.headings if cell)
    if len(headings) < 15 and len({grid.origin for grid in found.values()}) == 1:
        advice += f" The columns are: {plain(', '.join(headings), 200)}." * bool(headings)
    unread = "".join({f" {note}": None for grid in found.values() for note in grid.notes})
    raise DataError(
        f"For {SEX_IN_WORDS[sex]}, mortlib found only {there}: {lacking}. It needs deaths "
        f"with exposures, death rates, probabilities of death or survivors. {advice}{unread}"
    )


def _build(used: dict[str, Grid], sex: str) -> MortalityData:
    frames = [grid.with_age_labels for grid in used.values()]
    if "deaths" in used:
        plausibility.check_counts(*used.values())
        return MortalityData.from_counts(*frames, sex=sex)
    plausibility.check_scale(*used.values())
    return (MortalityData.from_rates if "rate" in used else MortalityData.from_q)(*frames, sex=sex)


def _with_other_columns(
    data: MortalityData, found: dict[str, Grid], used: dict[str, Grid]
) -> tuple[MortalityData, tuple[str, ...]]:
    """Compare rates given beside counts, and let them stand in where counts are missing."""
    if "deaths" not in used or "rate" not in found:
        return data, ()
    grid = found["rate"]
    if len(grid.widths) != len(data.ages):
        return data, ("The given rates are for other ages than the counts, and were not used.",)
    given = grid.values.reindex(index=data.ages, columns=data.years).to_numpy()
    rates = data.rates.to_numpy()
    factors = ratio(given, rates)[(given > 0) & (rates > 0)]
    factor = float(np.median(factors)) if factors.size else 1.0
    if abs(np.log(factor)) > _AGREEMENT:
        scale = 10 ** round(np.log10(factor))
        if scale > 1 and abs(np.log(factor / scale)) < _AGREEMENT:
            return data, (
                f"The given rates are per {scale:,}; deaths over exposures are used instead.",
            )
        raise DataError(
            f"{grid.origin}: the rates are typically {factor:.3g} times deaths over exposures. "
            "Check what the columns hold, and remove the one that is wrong."
        )
    uncounted = (
        np.isnan(rates)
        & ~np.isnan(given)
        & (True if data.exposures is None else data.exposures.to_numpy() != 0)
    )
    return _with_rates(data, np.where(uncounted, given, rates)), ()


def _with_given_q(data: MortalityData, found: dict[str, Grid]) -> MortalityData:
    """Keep a q that differs from the rule's only in its sixth decimal, and an open group's 1."""
    if "q" not in found or not found["q"].values.index.equals(data.rates.index):
        return data
    given = found["q"].values.reindex_like(data.q)
    precise = data.deaths is None and ((given - given.round(5)).abs() > 1e-12).any(axis=None)
    rounded = ((given - data.q).abs() < _SIX_DECIMALS) & precise
    q = data.q.mask(rounded | ((given == 1) & data.rates.isna()), given)
    rates = data.rates.copy()
    if data.open_age is not None and "ex" in found:
        # A q of 1 says nothing of the rate, but the expectation of life there is 1/m.
        remaining = found["ex"].values.reindex_like(rates).iloc[-1]
        rates.iloc[-1] = rates.iloc[-1].fillna(1 / remaining.where(remaining > 0))
    return replace(data, rates=rates, q=q)


def _with_rates(data: MortalityData, rates: np.ndarray) -> MortalityData:
    q = q_from_rates(rates, data.ages, data.widths, data.sex)
    return replace(
        data, rates=labelled(rates, data.ages, data.years), q=labelled(q, data.ages, data.years)
    )


def _both_sexes(female: MortalityData, male: MortalityData) -> MortalityData:
    """Add the counts; where there are none, weight the sexes by their life tables' survivors."""
    years = np.intersect1d(female.years, male.years)
    shared = (int(years[0]), int(years[-1]))
    notes = tuple(dict.fromkeys(female.notes + male.notes))
    if not np.array_equal(female.years, male.years):
        notes += (f"The total covers only {shared[0]}-{shared[1]}, the years of both sexes.",)
    female, male = female.select(years=shared), male.select(years=shared)
    rates = pool_sexes(female.rates.to_numpy(), male.rates.to_numpy(), female.ages, female.widths)
    weighted = ~np.isnan(rates)
    deaths = exposures = None
    if female.deaths is not None and male.deaths is not None and female.exposures is not None:
        deaths, exposures = female.deaths + male.deaths, female.exposures + male.exposures
        weighted &= np.isnan((deaths + exposures).to_numpy())
        rates = np.where(weighted, rates, ratio(deaths.to_numpy(), exposures.to_numpy()))
    if weighted.any():
        when = spans(female.years[weighted.any(axis=0)])
        notes += (
            f"There are no counts to add for {when}, so the sexes are weighted by the "
            "stationary populations of their life tables, with 105 males to 100 females at age "
            f"{female.ages[0]}.",
        )
    total = replace(
        female, sex="total", deaths=deaths, exposures=exposures, notes=notes, _lookup=None
    )
    return _with_rates(total, rates)
