"""Advice in a warning, kept to the options that its reader has."""

import re
from collections.abc import Collection

_LEAD, _OR = " What helps: ", "; or "
_ADVICE = re.compile(f"{_LEAD}(.*?)\\.(?=\\s|$)")
# An option is named as in a call, such as skip_years=[2020] or group_ages().
_OPTION = re.compile(r"\b([a-z_]+)(?:=|\(\))")


def advised(finding: str, *remedies: str) -> str:
    """``finding``, followed by the ``remedies`` in a form that :func:`only_advising` can read."""
    return f"{finding}{_LEAD}{_OR.join(remedies)}." if remedies else finding


def only_advising(text: str, options: Collection[str]) -> str:
    """``text`` without the remedies of :func:`advised` that name any other than ``options``."""

    def usable(found: re.Match[str]) -> str:
        remedies = found[1].split(_OR)
        return advised("", *(one for one in remedies if set(_OPTION.findall(one)) <= set(options)))

    return _ADVICE.sub(usable, text)
