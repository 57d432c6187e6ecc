"""The columns that a user names."""

from collections.abc import Iterable, Sequence

from gpudec.errors import InputError

ColumnNames = str | Iterable[str] | None

_SHORT_NAMES = {
    **{scale: f"{scale}_db" for scale in ("snr", "ebn0", "esn0")},
    "errors": "frame_errors",
    "undetected": "undetected_errors",
    "interval": "fer_interval",
    "rank": "mean_rank",
}


def chosen_columns(columns: ColumnNames, usual: Sequence[str], known: Iterable[str]) -> list[str]:
    """The keys that `columns` names, as a list or with commas. If the first starts with +, they follow the usual ones.

    >>> chosen_columns("+errors", ["fer"], ["fer", "frame_errors"])
    ['fer', 'frame_errors']
    """
    if columns is None:
        return list(usual)
    if not isinstance(columns, Iterable):
        raise InputError(f"Columns are names such as 'snr_db,fer', not {columns!r}.")
    names = [str(name).strip().lower() for name in (columns.split(",") if isinstance(columns, str) else columns)]
    known, keys = list(known), list(usual) if names and names[0].startswith("+") else []
    for name in names or [""]:
        key = name.removeprefix("+").replace("-", "_")
        key = key if key in known else _SHORT_NAMES.get(key, key)
        if key not in known:
            raise InputError(f"The column {name!r} is unknown; choose from {', '.join(known)}.")
        keys.append(key)
    return list(dict.fromkeys(keys))
