"""The table of points and estimates."""

from collections.abc import Sequence
from typing import Any

from gpudec.decoding.job import STEPS
from gpudec.results import estimate, point
from gpudec.results.curves.grouping import Curve, Group, Record, Variable, groups
from gpudec.results.labels import printable
from gpudec.results.point import Point
from gpudec.results.tables.choosing import ColumnNames, chosen_columns
from gpudec.results.tables.table import WIDTH, Column, Section, Table

INTERVALS = {"fer_interval": ("fer_low", "fer_high"), "uer_interval": ("uer_low", "uer_high")}
"""Columns that show two fields."""

_SCALES = ("snr_db", "ebn0_db", "esn0_db")
_VARIABLES: tuple[Variable, ...] = ("snr_db", "max_list", "min_confidence")
_TEXTS = ("code", "method", "label", "kind", "description", "version", "backend", "device", "channel", "count")
_TITLES = {
    **{"snr_db": "SNR", "ebn0_db": "Eb/N0", "esn0_db": "Es/N0", "message_length": "K", "block_length": "N"},
    **{"max_list": "list", "min_confidence": "confidence", "frame_errors": "errors", "undetected_errors": "undetected"},
    **{"fer": "FER", "fer_low": "FER from", "fer_high": "FER to", "fer_interval": "95% interval"},
    **{"uer": "UER", "uer_low": "UER from", "uer_high": "UER to", "uer_interval": "95% interval"},
    **{"ber": "BER", "mean_rank": "E[L]"},
}
_KNOWN = (*point.FIELDS, *point.LATER_FIELDS, *estimate.FIELDS, *(f"{step}_frames" for step in STEPS))
_COLUMNS = {
    key: Column(_TITLES.get(key, key.replace("_", " ")), is_text=key in _TEXTS) for key in (*_KNOWN, *INTERVALS)
}
RECORD_COLUMNS = tuple(_COLUMNS)
_RATES = ("fer", "uer", "ber", "erasure_rate")
_COUNTED = ("frames", "samples", "frame_errors", "fer", "fer_interval", "standard_error", "mean_rank", "ber")
_ERASED = ("undetected_errors", "uer", "uer_interval", "erasures", "erasure_rate")
_FOR_A_PAPER = ("fer", "fer_interval", "uer", "uer_interval", "erasure_rate")


def table_of(
    records: Sequence[Record], columns: ColumnNames = None, *, width: int = WIDTH, brief: bool = False
) -> Table:
    """A section for each curve. Columns that were asked for are shown whatever their width; `brief` is for a paper."""
    sections = _fewest_groups(records)
    over = sections[0].over if sections else "snr_db"
    erases = [any(Curve.of(r).erases or r.erasure_rate > 0 for r in group.records) for group in sections]
    usual = [key for key in (*_COUNTED, *(_ERASED if any(erases) else ())) if not brief or key in _FOR_A_PAPER]
    usual = [*(_SCALES if over == "snr_db" else [over]), *usual]
    layout = {key: _COLUMNS[key] for key in chosen_columns(columns, [k for k in usual if k != "ber"], _COLUMNS)}
    if columns is None:
        layout = {
            key: _COLUMNS[key]._replace(is_spare=key in ("mean_rank", "ber"), part=int(key in _ERASED)) for key in usual
        }
    made = []
    for group, has_erasures in zip(sections, erases, strict=True):
        keys = [key for key in layout if columns is not None or has_erasures or key not in _ERASED]
        decibels = [getattr(record, scale) for record in group.records for scale in _SCALES]
        digits = 3 if any(round(db, 3) == db != round(db, 2) for db in decibels) else 2
        rows = [{key: cell for key in keys if (cell := _cell(r, key, digits)) is not None} for r in group.records]
        made.append(Section(_heading(group, digits), rows))
    return Table(layout, made, width if columns is None else None)


def _fewest_groups(records: Sequence[Record]) -> list[Group]:
    """Over the SNR, unless a study of list limits or of confidences makes fewer tables along those."""
    varying = [over for over in _VARIABLES[1:] if len({getattr(record, over) for record in records}) > 1]
    return min((groups(records, over) for over in (_VARIABLES[0], *varying)), key=len)


def _heading(group: Group, digits: int) -> str:
    curve, first = group.curve, group.records[0]
    heading = f"{curve.label}: " * bool(curve.label) + f"{curve.title()}  (N={first.block_length}, "
    heading += f"K={first.message_length})"
    if group.over != "snr_db":
        heading += " at " + ", ".join(f"{_TITLES[key]} {getattr(first, key):.{digits}f}" for key in _SCALES) + " dB"
    return printable(heading)


def _cell(record: Record, key: str, digits: int) -> str | None:
    """None for a column that this kind of record lacks."""
    if key in INTERVALS:
        low, high = (getattr(record, end) for end in INTERVALS[key])
        return f"{f'{low:.2e}' if low else 0} to {high:.2e}" if _is_trusted(record, key) else "not to be trusted"
    value: Any = getattr(record, "code_name" if key == "code" else key, None)
    if value is None and key.endswith("_frames"):
        value = record.to_dict().get(key)
    if value is None:
        return "none" if key == "max_list" else None
    if key in _SCALES:
        return f"{value:.{digits}f}"
    if key in ("fer", "uer") and not _is_trusted(record, key):
        return f"{value:.0e}?" if value else "?"
    if key in ("fer", "uer") and not value and isinstance(record, Point):
        return f"<{getattr(record, f'{key}_high'):.2e}"
    if key == "erasure_rate" and not _is_trusted(record, key):
        return "-"
    if key in _RATES or key.endswith(("_low", "_high")):
        return f"{value:.2e}" if value else "-" if key == "ber" else "0"
    if key.endswith("standard_error"):
        rate = record.uer if key.startswith("uer") else record.fer
        return f"{value / rate:.2%}" if rate and _is_trusted(record, key) else "-"
    if key == "mean_rank":
        return f"{value:#.4g}" if value < 999 else f"{value:,.0f}"
    if isinstance(value, float):
        return f"{value:.12g}" if key == "min_confidence" else f"{value:.2f}"
    return f"{value:,}" if type(value) is int and key != "seed" else printable(str(value))


def _is_trusted(record: Record, key: str) -> bool:
    return bool(getattr(record, "uer_trusted" if key.startswith("uer") else "trusted", True))
