"""From a notebook's parameters to the call with which it chooses its data."""

from collections.abc import Callable
from inspect import Parameter, Signature, signature
from typing import Any, TypeVar

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib.data import load

Chosen = TypeVar("Chosen")

#: The arguments of a chapter's ``choose`` that stand for two of the notebook's parameters.
_PAIRS = {
    "data": ("population", "sex"),
    "ages": ("min_age", "max_age"),
    "years": ("first_year", "last_year"),
}
_USUAL_COUNTS = {"n_paths": 5000, "seed": 1}


def from_parameters(choose: Callable[..., Chosen], **fewest: int) -> Callable[..., Chosen]:
    """A chapter's ``prepare``: ``choose``, taking the notebook's parameters by their own names.

    ``fewest`` gives the least value of further parameters that count draws, such as ``n_paths``.
    """
    fewest["seed"] = 0
    wanted = signature(choose).parameters
    defaults = {
        name: None if name != own.name and own.default is not own.empty else own.default
        for own in wanted.values()
        for name in _PAIRS.get(own.name, [own.name])
    } | {name: _USUAL_COUNTS.get(name, least) for name, least in fewest.items()}
    kind = Parameter.POSITIONAL_OR_KEYWORD
    # A parameter added since a release is keyword-only in `choose`, and moves no earlier one.
    later = {name for name, own in wanted.items() if own.kind is own.KEYWORD_ONLY}
    order = sorted(defaults, key=later.__contains__)
    accepted = Signature([Parameter(name, kind, default=defaults[name]) for name in order])

    def prepare(*args: Any, **kwargs: Any) -> Chosen:
        values = defaults | accepted.bind(*args, **kwargs).arguments
        for name, least in fewest.items():
            check_count(name, values[name], least)
        for name in wanted.keys() & _PAIRS:
            pair: tuple[Any, ...] = tuple(values[part] for part in _PAIRS[name])
            values[name] = load(*pair) if name == "data" else pair
        return choose(**{name: values[name] for name in wanted})

    vars(prepare)["__signature__"] = accepted
    return prepare


def check_discount(discount: float) -> None:
    """Refuse a rate that is implausible, as one given in percent is."""
    if not -0.1 < discount < 1:
        raise MortlibError(f"discount is a yearly rate, such as 0.02, not {discount}.")
