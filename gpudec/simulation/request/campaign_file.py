"""Campaign files: sweeps written in TOML."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

from gpudec.errors import FileError, InputError
from gpudec.simulation.request.options import (
    ERROR_RULES,
    ERRORS_UNLESS_REPLACED,
    SCALES,
    Goal,
    RunOptions,
    SweepOptions,
    from_text,
)
from gpudec.simulation.request.plan import Plan, make_plans
from gpudec.system.paths import PathLike, user_path

_ALTERNATIVES = ((*SCALES, "target_fer"), ERROR_RULES)
"""Setting one of a group replaces an inherited setting of any of them."""
_KEYS = [*SweepOptions.names(), *RunOptions.names()]
_SYNONYMS = {
    "codes": "code",
    "methods": "method",
    "snr": "snr_db",
    "ebn0": "ebn0_db",
    "esn0": "esn0_db",
    "fer": "target_fer",
    "channels": "channel",
    "output": "out",
    "scheduler": "client",
}
_MAX_BYTES = 10_000_000
"""Far above any file that is written by hand, and small enough to refuse a results file quickly."""


def read_campaign(path: PathLike, overrides: dict[str, Any]) -> tuple[list[Plan], dict[str, Any]]:
    """The plans of a file, and the options that say where they run."""
    overrides = _keyed(overrides, "the options")
    path = user_path(path)
    document = _read_toml(path)
    tables = document.pop("sweep", [{}])
    tables = [tables] if isinstance(tables, dict) else tables
    if not isinstance(tables, list) or not tables or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"In {path}, each sweep must be a table that starts with [[sweep]].")
    defaults = _keyed(document, str(path))
    if isinstance(defaults.get("out"), str):
        defaults["out"] = user_path(defaults["out"], folder=path.parent)
    plans: list[Plan] = []
    for number, table in enumerate(tables, 1):
        place = f"sweep {number} of {path}"
        own = _keyed(table, place)
        if misplaced := list(RunOptions.among(own)):
            raise InputError(f"In {place}, {misplaced[0]} holds for the whole run, so it goes above the first sweep.")
        settings = _overridden(_overridden(defaults, own), overrides)
        try:
            if "code" not in settings:
                raise InputError('There is no code; add one, as in code = "standard-tb-v6-m10".')
            plans += _plans_of(settings)
        except InputError as error:
            raise InputError(f"In {place}: {error}") from None
    return plans, RunOptions.among(defaults | overrides)


def read_options(options: dict[str, Any], goal: Goal | None = None) -> tuple[list[Plan], dict[str, Any]]:
    """The same for the settings of one sweep, with no file."""
    settings = _keyed(options, "the options")
    return make_plans(SweepOptions.read(settings, goal)) if goal else _plans_of(settings), RunOptions.among(settings)


def _plans_of(settings: dict[str, Any]) -> list[Plan]:
    """On a command line and in a campaign file, 100 errors is the rule only where no other is given."""
    if not settings.keys() & {"errors", "max_frames", "max_time"}:
        settings = settings | {"errors": ERRORS_UNLESS_REPLACED}
    return make_plans(SweepOptions.read(settings, Goal.SEARCH if "target_fer" in settings else Goal.CURVES))


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            data = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error
    if len(data) > _MAX_BYTES:
        raise FileError(f"{path} is too large for a campaign file; the limit is {_MAX_BYTES:,} bytes.")
    try:
        return tomllib.loads(data.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def _keyed(table: dict[str, Any], place: str) -> dict[str, Any]:
    """The settings under their Python names. The command's options work too, with their values as text."""
    settings = {}
    for written, value in table.items():
        key = _SYNONYMS.get(written, written.replace("-", "_"))
        if key not in _KEYS:
            close = difflib.get_close_matches(key, (*_KEYS, "sweep"), n=1)
            advice = f"did you mean {close[0]}?" if close else f"the settings are {', '.join(_KEYS)}."
            raise InputError(f"In {place}, {written!r} is unknown; {advice}")
        if key in settings:
            raise InputError(f"In {place}, {key} is given twice.")
        if isinstance(value, dict) or (isinstance(value, bool) and key != "estimate"):
            raise InputError(f"In {place}, {written} cannot be {value!r}.")
        try:
            settings[key] = from_text(key, value)
        except InputError as error:
            raise InputError(f"In {place}, {written}: {error}") from None
    return {key: value for key, value in settings.items() if value is not None}


def _overridden(inherited: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    replaced = {key for group in _ALTERNATIVES if own.keys() & group for key in group}
    if "target_fer" in own:  # a search stops on errors alone
        replaced |= {*SweepOptions.names(Goal.CURVES)} - {*SweepOptions.names(Goal.SEARCH)}
    return {key: value for key, value in inherited.items() if key not in replaced} | own
