"""Results as a table for people, and as CSV or JSON for programs."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

from gpudec.results.labels import spreadsheet_text
from gpudec.results.point import Point
from gpudec.results.record import FIELD, LATER_FIELDS, fields_of
from gpudec.results.storage.sources import Source, records_of
from gpudec.results.tables.choosing import ColumnNames, chosen_columns
from gpudec.results.tables.records import INTERVALS

Row = dict[str, Any]


def json_text(rows: Iterable[Row]) -> str:
    lines = ",\n".join(f"  {json.dumps(row)}" for row in rows)
    return f"[\n{lines}\n]" if lines else "[]"


def csv_text(rows: Sequence[Row], columns: ColumnNames = None, known: Iterable[str] = ()) -> str:
    """The rows under a header, with the fields that `only_columns` would keep."""
    keys = _data_columns(rows, columns, known)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(keys)
    for row in rows:
        writer.writerow([spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in map(row.get, keys)])
    return text.getvalue().removesuffix("\n")


def text_tables(results: Source) -> list[tuple[str, str]]:
    """A heading and a table for each curve."""
    return records_of(results).table().texts()


def only_columns(rows: Sequence[Row], columns: ColumnNames, known: Iterable[str] = ()) -> list[Row]:
    """The rows with these fields alone. An interval stands for its two ends, and a field that a row lacks is None."""
    if columns is None:
        return list(rows)
    keys = _data_columns(rows, columns, known)
    return [{key: row.get(key) for key in keys} for row in rows]


def _data_columns(rows: Sequence[Row], columns: ColumnNames, known: Iterable[str] = ()) -> list[str]:
    """The fields that `columns` names, also where there are no rows."""
    fields = _columns(rows)
    intervals = [key for key, ends in INTERVALS.items() if ends[0] in fields]
    keys = chosen_columns(columns, fields, dict.fromkeys([*fields, *intervals, *known]))
    return [end for key in keys for end in INTERVALS.get(key, [key])]


def _columns(rows: Sequence[Row]) -> list[str]:
    """Every key of the rows; without rows, the fields of a point."""
    layouts = dict.fromkeys(map(tuple, rows)) or [tuple(fields_of(Point))]
    keys = list({key: None for layout in layouts for key in layout})
    is_mixed = len(layouts) > 1 and all(key in FIELD for key in keys)
    return sorted(keys, key=LATER_FIELDS.__contains__) if is_mixed else keys
