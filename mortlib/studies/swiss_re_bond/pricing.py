"""The bond of Ahmadi (2013, chapter 5), priced by its steps and by each rival model."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib.actuarial.contracts.catastrophe_bond import BondRisk, CatastropheBond, NoPriceError
from mortlib.models.index import (
    OneYearJumps,
    PandemicRegression,
    TwoRegimes,
    pandemic_frequency,
    pandemic_history,
)
from mortlib.models.index.fits import IndexFit
from mortlib.stats.vlmc import VLMC

#: The settings that give the thesis's tree.
THESIS_CHAIN = VLMC(cutoff=0.1, min_count=1)
#: The thesis's regression, which knows of no pandemic but influenza.
ThesisRegression = partial(PandemicRegression, covid=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class ThesisPricing:
    """The simulation of the thesis's section 5.8.1, with each of its choices as a switch.

    ``rates`` is the index, and ``probabilities`` the same with ``quantity="q"``. The model is
    fitted up to ``last_year``; ``pandemic_effect`` is for years that hold no pandemic. All variants
    use the same random errors.
    """

    rates: pd.Series
    probabilities: pd.Series
    last_year: int
    bond: CatastropheBond
    n_paths: int
    seed: int
    pandemic_effect: float | None = None

    def risk(
        self, *, probabilities: bool = True, stationary_sd: bool = True, pandemics: str = "tree"
    ) -> BondRisk:
        """The losses; by default, by the thesis's steps on the thesis's index.

        ``pandemics`` is ``"tree"`` (going on from history), ``"long run"`` (the tree from its
        long-run state) or ``"yearly"`` (a plain probability).
        """
        index = self.probabilities if probabilities else self.rates
        fit = ThesisRegression().fit(index.loc[: self.last_year])
        paths = fit.simulate(
            self.bond.years[-1] - fit.rates.index[-1],
            self.n_paths,
            self.seed,
            pandemics=self._arrivals[check_choice("pandemics", pandemics, self._arrivals)],
            pandemic_effect=self.pandemic_effect,
            sigma=fit.stationary_sd if stationary_sd else fit.sigma,
        )
        return self.bond.risk(paths, index)

    @cached_property
    def _arrivals(self) -> dict[str, float | pd.DataFrame]:
        history, years = pandemic_history(self.last_year), self.bond.years
        tree = THESIS_CHAIN.fit(history)
        size = self.bond.term, self.n_paths, np.random.SeedSequence([self.seed, 1])
        onward = tree.simulate(*size, past=pandemic_history(years[0] - 1))
        return {
            "tree": pd.DataFrame(onward, columns=years),
            "long run": pd.DataFrame(tree.simulate(*size, stationary=True), columns=years),
            "yearly": pandemic_frequency(history).probability,
        }


def paths_at_issue(
    rates: pd.Series, bond: CatastropheBond, n_paths: int, seed: int, pandemic_effect: float | None
) -> tuple[dict[str, pd.DataFrame], dict[str, IndexFit]]:
    """Each sound model's paths, fitted up to the reference year; and the fits that were not sound.

    The regression comes twice: first with no pandemics, which leaves a Gaussian model.
    """
    known, horizon = rates.loc[: bond.reference_year], bond.years[-1] - bond.reference_year
    fit = PandemicRegression().fit(known)
    paths = {
        "regression, no pandemics": fit.simulate(horizon, n_paths, seed, pandemics=0),
        "regression": fit.simulate(horizon, n_paths, seed, pandemic_effect=pandemic_effect),
    }
    unsound: dict[str, IndexFit] = {}
    for name, model in (("one-year jumps", OneYearJumps()), ("two regimes", TwoRegimes())):
        rival = model.fit(known)
        if rival.sound:
            paths[name] = rival.simulate(horizon, n_paths, seed)
        else:
            unsound[name] = rival
    return paths, unsound


def risk_table(risks: Mapping[str, BondRisk], *, rate: float, df: float | None) -> pd.DataFrame:
    """Three figures with their Monte Carlo errors, missing where the paths cannot give them."""
    figures = ["chance of a loss", "expected loss", "λ"]
    columns = pd.MultiIndex.from_product([figures, ["estimate", "±"]])
    frame = pd.DataFrame(np.nan, list(risks), columns)
    for row, risk in enumerate(risks.values()):
        with suppress(NoPriceError):
            frame.iloc[row, :4] = [*risk.attachment_probability, *risk.expected_loss]
            frame.iloc[row, 4:] = list(risk.price_of_risk(rate=rate, df=df))
    return frame
