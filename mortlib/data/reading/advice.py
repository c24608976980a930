"""Print an option only after trying it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mortlib._core.errors import DataError
from mortlib.data.reading.sources.options import NeedsOption, ready_to_paste

Given = Mapping[str, Any]

# These say what the numbers mean, so they are wrong if the result cannot be human mortality.
_GUESSES = {"columns", "quantity", "per", "sex_codes", "decimal", "counts_in"}
_MOST_TRIALS = 12


def advise(
    refusal: NeedsOption,
    given: Given,
    attempt: Callable[[Given], bool],
    path: Path | None,
    caller: str,
) -> DataError:
    """The refusal with all the options under which the source loads, if any are found.

    ``attempt`` reads the source with some options, and says whether the result is plausible.
    """
    search = _Search(given, attempt)
    if found := search.from_refusal(refusal, {}):
        causes, options = found
        return DataError(f"{_together(causes)} {ready_to_paste(options, path, caller)}")
    return DataError(_together([str(refusal), *search.obstacles[:1]]))


def _together(causes: list[str]) -> str:
    return " Besides, ".join(dict.fromkeys(causes)).replace("Besides, The ", "Besides, the ")


def _by_trial_and_error(refusal: NeedsOption, added: Given) -> bool:
    """Nearly any column passes for rates if its unit may be guessed as well."""
    first, *others = refusal.suggestions
    unit_unstated = "counts_in" in first or ("per" in first and bool(others))
    return unit_unstated and bool({"columns", "quantity"} & set(added))


def _merged(old: Given, new: Given) -> dict[str, Any]:
    both = {
        name: {**old[name], **value}
        for name, value in new.items()
        if isinstance(value, Mapping) and isinstance(old.get(name), Mapping)
    }
    return {**old, **new, **both}


@dataclass
class _Search:
    """``obstacles`` are the faults that lie behind a plain choice, which no option mends."""

    given: Given
    attempt: Callable[[Given], bool]

    def __post_init__(self) -> None:
        self.obstacles: list[str] = []
        self.tried: list[Given] = [self.given]

    def from_refusal(self, refusal: NeedsOption, added: Given) -> tuple[list[str], Given] | None:
        for suggestion in refusal.suggestions:
            options = _merged(self.given, more := _merged(added, suggestion))
            if options in self.tried or len(self.tried) > _MOST_TRIALS:
                continue
            if _by_trial_and_error(refusal, added):
                break
            self.tried.append(options)
            guessed = bool(_GUESSES & set(more))
            try:
                if self.attempt(options) or not guessed:
                    return [str(refusal)], {name: options[name] for name in more}
            except NeedsOption as further:
                if found := self.from_refusal(further, more):
                    return [str(refusal), *found[0]], found[1]
                self.obstacles += [str(further)] * (not guessed)
            except DataError as obstacle:
                self.obstacles += [str(obstacle)] * (not guessed)
        return None
