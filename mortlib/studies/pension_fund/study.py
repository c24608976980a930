"""The data and the members that a run of the chapter studies."""

from dataclasses import dataclass

from mortlib.actuarial import Portfolio
from mortlib.data.populations import Populations
from mortlib.page.wording import plain
from mortlib.studies._shared.window import Window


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
    #: Whether the members are so few that their amounts were made to add up to 100.
    rescaled: bool

    @property
    def year(self) -> int:
        """The year at whose start the fund is valued."""
        return self.fund._year or int(self.data.years[-1]) + 1

    @property
    def label(self) -> str:
        """The population's name and sexes, safe to put in Markdown."""
        both = len(self.populations) > 1
        return plain(f"{self.data.name}, females and males" if both else self.data.label)
