"""Campaign files: sweeps written in TOML."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

from gpudec.errors import FileError, InputError
from gpudec.simulation.request.plan import Codes, Plan, make_plans, with_default_stop
from gpudec.system.paths import PathLike, user_path

_ALTERNATIVES = (("snr_db", "ebn0_db", "esn0_db", "target_fer"), ("errors", "width", "precision"))
"""Setting one of a group replaces an inherited setting of any of them."""

SWEEP_KEYS = (
    *("code", "method", "max_list", "seed", "label", "max_frames", "max_time", "fer_floor", "estimate"),
    *("channel", "min_confidence", "count"),
    *(key for group in _ALTERNATIVES for key in group),
)
RUN_KEYS = ("out", "backend", "threads", "client", "shard", "batch_size")
_SYNONYMS = {
    "codes": "code",
    "methods": "method",
    "snr": "snr_db",
    "ebn0": "ebn0_db",
    "esn0": "esn0_db",
    "channels": "channel",
    "scheduler": "client",
}
_MAX_BYTES = 10_000_000


def read_campaign(path: PathLike, overrides: dict[str, Any]) -> tuple[list[Plan], dict[str, Any]]:
    """The plans of a file, and the options that say where they run."""
    overrides = {key: value for key, value in _keyed(overrides, "the options").items() if value is not None}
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
        if misplaced := [key for key in RUN_KEYS if key in own]:
            raise InputError(f"In {place}, {misplaced[0]} holds for the whole run, so it goes above the first sweep.")
        settings = _overridden(_overridden(defaults, own), overrides)
        try:
            if "code" not in settings:
                raise InputError('There is no code; add one, as in code = "standard-tb-v6-m10".')
            plans += make_plans(**with_default_stop({key: settings.get(key) for key in SWEEP_KEYS}))
        except InputError as error:
            raise InputError(f"In {place}: {error}") from None
    return plans, {key: value for key, value in (defaults | overrides).items() if key in RUN_KEYS}


def read_options(code: Codes, options: dict[str, Any]) -> tuple[list[Plan], dict[str, Any]]:
    """The same for the settings of one sweep, with no file."""
    given = {key: value for key, value in _keyed(options, "the options").items() if value is not None}
    plans = make_plans(code, **with_default_stop({key: given.get(key) for key in SWEEP_KEYS}))
    return plans, {key: given[key] for key in RUN_KEYS if key in given}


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
    """The settings under their Python names. The names of the command's options work too."""
    settings = {}
    for written, value in table.items():
        key = _SYNONYMS.get(written, written.replace("-", "_"))
        if key not in SWEEP_KEYS + RUN_KEYS:
            close = difflib.get_close_matches(key, (*SWEEP_KEYS, *RUN_KEYS, "sweep"), n=1)
            advice = f"did you mean {close[0]}?" if close else f"the settings are {', '.join(SWEEP_KEYS + RUN_KEYS)}."
            raise InputError(f"In {place}, {written!r} is unknown; {advice}")
        if key in settings:
            raise InputError(f"In {place}, {key} is given twice.")
        if isinstance(value, dict) or (isinstance(value, bool) and key != "estimate"):
            raise InputError(f"In {place}, {written} cannot be {value!r}.")
        settings[key] = value
    return settings


def _overridden(inherited: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    replaced = {key for group in _ALTERNATIVES if own.keys() & group for key in group}
    if "target_fer" in own:  # a search stops on errors alone
        replaced |= {"max_frames", "max_time", "width", "fer_floor"}
    return {key: value for key, value in inherited.items() if key not in replaced} | own
