"""Advice in a warning, kept to the options that its reader has."""

import re
from collections.abc import Collection, Iterable

_LEAD, _OR = " What helps: ", "; or "
_ADVICE = re.compile(f"{_LEAD}(.*?)\\.(?=\\s|$)")
# An option is named as in a call, such as skip_years=[2020] or group_ages().
_OPTION = re.compile(r"\b([a-z_]+)(?:=|\(\))")


def advised(finding: str, remedies: Iterable[str], options: Collection[str]) -> str:
    """``finding``, followed by those of the ``remedies`` that name no other than ``options``."""
    usable = [words for words in remedies if set(_OPTION.findall(words)) <= set(options)]
    return f"{finding}{_LEAD}{_OR.join(usable)}." if usable else finding


def only_advising(text: str, options: Collection[str]) -> str:
    """``text`` without the remedies of :func:`advised` that name any other than ``options``."""
    return _ADVICE.sub(lambda found: advised("", found[1].split(_OR), options), text)
