"""What the chapter ``many-populations`` needs."""

import warnings
from dataclasses import dataclass
from functools import partial
from numbers import Real

from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError, MortlibError, MortlibWarning
from mortlib.actuarial.contracts.present_values import annuity_due
from mortlib.data.conversions import SEXES
from mortlib.data.overlaps import Key, overlap
from mortlib.data.populations import Populations, load_many
from mortlib.data.reading.words.vocabulary import SEX_WORDS
from mortlib.page.wording import listed, plain
from mortlib.studies._shared.parameters import from_parameters
from mortlib.studies._shared.window import Bounds, Window, choose_window
from mortlib.studies.many_populations.steps import AGES, ANNUITY_AGE, COVER_AGE, LAST_CALM_YEAR

PAPER = {"population": "NLD"}
OPTIONAL = True

_CHAPTER = "many-populations"
_YEARS_TO_FIT, _YEARS_TO_TEST, _USUAL_SPAN = 15, 10, 70
_MOST_ORIGINS = 30
_SEXES = {"male": "men", "female": "women"}


@dataclass(frozen=True)
class Study(Window):
    """Populations on the same ages and years. The first is ``data``, and is set beside the next."""

    populations: Populations
    #: What the text and the figures call each.
    names: dict[Key, str]
    origins: range
    #: The peers that hold people who are already counted.
    repeats: tuple[str, ...]

    @property
    def calm(self) -> Populations:
        """The populations before the pandemic."""
        return self.populations.select(years=(None, LAST_CALM_YEAR))

    @property
    def description(self) -> str:
        others = list(self.populations.values())[1:]
        publishers = {one.source.split(",")[0] for one in others} - {self.data.source.split(",")[0]}
        credit = f" ({plain('; '.join(sorted(publishers)))})" if publishers else ""
        beside = listed(f"**{plain(one.label)}**" for one in others)
        sentences = [super().description, f"Beside them stand {beside}{credit}."]
        if self.repeats:
            sentences.append(f"Left out, to count nobody twice: {plain(listed(self.repeats))}.")
        for one in others:
            notes = (note for note in one.notes if note not in self.data.notes)
            sentences += [plain(f"{one.name}: {note}") for note in notes]
        return " ".join(sentences)


def choose(
    population: str,
    sex: str,
    peers: str,
    ages: Bounds,
    years: Bounds,
    max_ar: float,
    discount: float,
) -> Study:
    """Read both sexes of a population, or one sex of it and of its peers, on what they share."""
    if not isinstance(max_ar, Real) or not 0 < max_ar < 1:
        raise MortlibError(f"max_ar lies between 0 and 1, such as 0.98, not {max_ar!r}.")
    read, repeats = (
        _with_peers(population, sex, peers) if peers else (_both_sexes(population, sex), ())
    )
    window_of = partial(
        choose_window,
        chapter=_CHAPTER,
        usual_ages=AGES,
        usual_span=_USUAL_SPAN,
        fewest_years=_YEARS_TO_FIT + _YEARS_TO_TEST,
        fewest_ages=6,
        single_ages=False,
        annuity_ages=(COVER_AGE, ANNUITY_AGE + 15),
    )
    alone = [window_of(one, ages=ages, years=years).data for one in read.values()]
    ages = max(one.ages[0] for one in alone), min(one.ages[-1] for one in alone)
    first, last = max(one.years[0] for one in alone), min(one.years[-1] for one in alone)
    calm_end = min(last, LAST_CALM_YEAR)
    if calm_end - first + 1 < _YEARS_TO_FIT + _YEARS_TO_TEST:
        raise DataError(
            f"The chapter {_CHAPTER} needs {_YEARS_TO_FIT + _YEARS_TO_TEST} years before "
            f"{LAST_CALM_YEAR + 1} that all its populations share, and these share "
            f"{max(calm_end - first + 1, 0)}. Choose longer series."
        )
    populations = read.select(ages=ages, years=(first, last))
    populations.check_same_ages()
    home = populations[next(iter(populations))]
    annuity_due(home, ANNUITY_AGE, discount, term=2, year=int(home.complete_years()[-1]))
    end = calm_end - 5
    return Study(
        data=home,
        missing_years=window_of(home, ages=ages, years=(first, last)).missing_years,
        populations=populations,
        repeats=repeats,
        names={key: one.name if peers else _SEXES[one.sex] for key, one in populations.items()},
        origins=range(max(first + _YEARS_TO_FIT - 1, end - _MOST_ORIGINS + 1), end + 1),
    )


def _both_sexes(population: str, sex: str) -> Populations:
    wanted = check_choice("sex", SEX_WORDS.get(str(sex).lower(), sex), SEXES)
    read = load_many([population])
    if len(read.names) > 1 or len(read) < 2:
        raise DataError(
            f"The chapter {_CHAPTER} compares the two sexes of one population, or one sex with "
            f"that of its peers, and these data hold {listed(one.label for one in read.values())}. "
            "Name peers, as in -p peers "
            "denmark,finland, or one population of a file as FILE#NAME."
        )
    return Populations(
        sorted(read.values(), key=lambda one: (one.sex == "female") != (wanted == "female"))
    )


def _with_peers(population: str, sex: str, peers: str) -> tuple[Populations, tuple[str, ...]]:
    if not isinstance(peers, str):
        raise MortlibError(f"peers lists sources with commas between them, not {peers!r}.")
    home = load_many([population], sex)
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        others = load_many([source.strip() for source in peers.split(",") if source.strip()], sex)
    own, *more = home
    kept = {key: one for key, one in others.distinct().items() if not overlap(key, own)}
    if more or not kept:
        raise DataError(
            f"The chapter {_CHAPTER} needs one population, and peers that hold other people than "
            f"it does. It has {listed(home.names)}, with the peers {listed(others.names)}."
        )
    read = Populations({**home, **kept})
    if len({one.name for one in read.values()}) < len(read):
        raise DataError(f"Two of {listed(read.names)} have one name. Rename a file.")
    return read, tuple(one.name for key, one in others.items() if key not in kept)


prepare = from_parameters(choose, n_paths=1000)
