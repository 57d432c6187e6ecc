"""The table of points and estimates."""

import math
from collections.abc import Sequence

from gpudec.results.curves.grouping import Curve, Group, Variable, groups
from gpudec.results.labels import printable
from gpudec.results.record import FIELD, FIELDS, LATER_FIELDS, Field, Record, fields_of
from gpudec.results.tables.choosing import ColumnNames, chosen_columns
from gpudec.results.tables.table import WIDTH, Column, Section, Table

INTERVALS = {"fer_interval": ("fer_low", "fer_high"), "uer_interval": ("uer_low", "uer_high")}
"""Columns that show two fields."""

_SCALES = ("snr_db", "ebn0_db", "esn0_db")
_VARIABLES: tuple[Variable, ...] = ("snr_db", "max_list", "min_confidence")
_COLUMNS = {
    **{field.name: Column(field.title or field.name.replace("_", " "), field.type == "text") for field in FIELDS},
    **dict.fromkeys(INTERVALS, Column("95% interval")),
}
RECORD_COLUMNS = tuple(sorted(_COLUMNS, key=LATER_FIELDS.__contains__))
_COUNTED = ("frames", "samples", "frame_errors", "fer", "fer_interval", "standard_error", "mean_rank", "ber")
_ERASED = ("undetected_errors", "uer", "uer_interval", "erasures", "erasure_rate")
_IF_THEY_DIFFER = ("shared_snr_db", "sampler")
_FOR_A_PAPER = ("fer", "fer_interval", "uer", "uer_interval", "erasure_rate")


def table_of(
    records: Sequence[Record], columns: ColumnNames = None, *, width: int = WIDTH, brief: bool = False
) -> Table:
    """A section for each curve. Columns that were asked for are shown whatever their width; `brief` is for a paper."""
    sections = _fewest_groups(records)
    over = sections[0].over if sections else "snr_db"
    erases = [any(Curve.of(r).erases or r.erasure_rate > 0 for r in group.records) for group in sections]
    usual = [key for key in (*_COUNTED, *(_ERASED if any(erases) else ())) if not brief or key in _FOR_A_PAPER]
    unusual = [] if brief else [key for key in _IF_THEY_DIFFER if any(_differs(group, key) for group in sections)]
    usual = [*(_SCALES if over == "snr_db" else [over]), *usual, *unusual]
    layout = {key: _COLUMNS[key] for key in chosen_columns(columns, [k for k in usual if k != "ber"], _COLUMNS)}
    if columns is None:
        layout = {
            key: _COLUMNS[key]._replace(is_spare=key in ("mean_rank", "ber"), part=int(key in (*_ERASED, *unusual)))
            for key in usual
        }
    made = []
    for group, has_erasures in zip(sections, erases, strict=True):
        needless = [*(() if has_erasures else _ERASED), *(key for key in unusual if not _differs(group, key))]
        keys = [key for key in layout if columns is not None or key not in needless]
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
    label = f"{curve.label}: " if curve.label else ""
    heading = f"{label}{curve.title()}  (N={first.block_length}, K={first.message_length})"
    if group.over != "snr_db":
        heading += " at " + ", ".join(f"{FIELD[key].title} {getattr(first, key):.{digits}f}" for key in _SCALES) + " dB"
    return printable(heading)


def _differs(group: Group, key: str) -> bool:
    """From row to row; or for the SNR whose samples are shared, from the row's own."""
    values = {getattr(record, key, None) for record in group.records}
    return bool(values - {None}) if key == "shared_snr_db" else len(values) > 1


def _cell(record: Record, key: str, digits: int) -> str | None:
    """None for a column that this record lacks."""
    is_trusted = record.uer_trusted if key.startswith("uer") else record.trusted
    if key in INTERVALS:
        low, high = (getattr(record, end) for end in INTERVALS[key])
        if is_trusted and not high > low:  # a published rate without its counts
            return None
        return f"{f'{low:.2e}' if low else 0} to {high:.2e}" if is_trusted else _distrust(record)
    if key not in fields_of(type(record)):
        return None
    field = FIELD[key]
    value = field.of(record)
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "none" if key == "max_list" else None
    if callable(field.form):
        return field.form(value)
    if field.form == "decibels":
        return f"{value:.{digits}f}"
    if field.form == "rate":
        return _rate(record, field, value, is_trusted)
    if field.form == "share":
        rate = record.uer if key.startswith("uer") else record.fer
        return f"{value / rate:.2%}" if rate and is_trusted else "-"
    return (
        f"{value:.2f}" if field.type == "f8" else f"{value:,}" if field.type in ("i8", "u8") else printable(str(value))
    )


def _distrust(record: Record) -> str:
    return "superseded" if getattr(record, "superseded", False) else "not to be trusted"


def _rate(record: Record, field: Field, value: float, is_trusted: bool) -> str:
    if f"{field.name}_interval" in INTERVALS:
        if not is_trusted:
            return f"{value:.0e}?" if value else "?"
        if not value and (high := getattr(record, f"{field.name}_high")) > 0:
            return f"<{high:.2e}"
    if (field.name == "erasure_rate" and not is_trusted) or (field.name == "ber" and not value):
        return "-"
    return f"{value:.2e}" if value else "0"
