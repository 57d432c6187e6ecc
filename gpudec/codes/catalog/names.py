"""Codes by name."""

import difflib
from fnmatch import fnmatchcase

from gpudec.codes.catalog.paper import PAPER_CODES
from gpudec.codes.catalog.presets import ELF_CODES, PRESETS, STANDARDS
from gpudec.errors import InputError

_DESCRIPTIONS = PAPER_CODES | PRESETS
_NAMES = {description: name for name, description in reversed(_DESCRIPTIONS.items())}
_FAMILIES = {
    "standard-*": "Sui et al., rate 3/4, systematic with feedback",
    "punctured-*": "Sui et al., rate 3/4, punctured",
    "yang-*": "Yang et al., rate 1/2",
}


def code_families() -> dict[str, str]:
    """The whole catalogue in short: a pattern for each large family and each other name, with their origins."""
    return _FAMILIES | {name: origin for name, (_, origin) in (ELF_CODES | STANDARDS).items()}


def origin_of(name: str) -> str:
    """One line on where a named code comes from."""
    return next((origin for pattern, origin in code_families().items() if fnmatchcase(name, pattern)), "")


def code_names(pattern: str = "*") -> list[str]:
    """The names that match a shell pattern.

    Args:
        pattern: A name with the wildcards *, ? and [], in either case.

    Returns:
        The names, in the order of the catalogue.

    Examples:
        >>> code_names("standard-tb-v*-m10")
        ['standard-tb-v4-m10', 'standard-tb-v5-m10', 'standard-tb-v6-m10']
    """
    return [name for name in _DESCRIPTIONS if fnmatchcase(name, pattern.lower())]


def description_of(name: str) -> str:
    if name.lower() in _DESCRIPTIONS:
        return _DESCRIPTIONS[name.lower()]
    close = difflib.get_close_matches(name.lower(), _DESCRIPTIONS, n=1)
    advice = f"the nearest is {close[0]}, and " if close else ""
    raise InputError(f"The code name {name!r} is unknown; {advice}`gpudec codes` shows the families.")


def name_of(description: str) -> str | None:
    return _NAMES.get(description)
