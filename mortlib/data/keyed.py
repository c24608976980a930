"""A read-only mapping from a population's name and sex to its data, fit or forecast."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from mortlib._core.errors import MortlibError
from mortlib.data.overlaps import Key

Value = TypeVar("Value")


class UnknownPopulationError(MortlibError, KeyError):
    """No population has this name and sex."""

    __str__ = MortlibError.__str__


class ByPopulation(Mapping[Key, Value]):
    """Values keyed by ``(name, sex)``, in the order given."""

    def __init__(self, members: Mapping[Key, Value]) -> None:
        self._members = dict(members)

    def __getitem__(self, key: Key) -> Value:
        try:
            return self._members[key]
        except (KeyError, TypeError):
            raise UnknownPopulationError(
                f"There is no population {key!r}. Give a name and a sex, such as "
                f"{next(iter(self))!r}. There are {self._listed()}."
            ) from None

    def __iter__(self) -> Iterator[Key]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    @property
    def names(self) -> tuple[str, ...]:
        """The names, each once."""
        return tuple(dict.fromkeys(name for name, _ in self))

    @property
    def sexes(self) -> tuple[str, ...]:
        """The sexes, each once."""
        return tuple(dict.fromkeys(sex for _, sex in self))

    def _listed(self) -> str:
        return f"{', '.join(self.names)} ({', '.join(self.sexes)})"
