"""Results as a table for people, and as CSV or JSON for programs."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

from gpudec.results.labels import spreadsheet_text
from gpudec.results.point import FIELDS
from gpudec.results.storage.sources import Source, records_of
from gpudec.results.tables.choosing import ColumnNames, chosen_columns
from gpudec.results.tables.records import INTERVALS

Row = dict[str, Any]


def json_text(rows: Iterable[Row]) -> str:
    lines = ",\n".join(f"  {json.dumps(row)}" for row in rows)
    return f"[\n{lines}\n]" if lines else "[]"


def csv_text(rows: Sequence[Row]) -> str:
    columns = list({column: None for keys in dict.fromkeys(map(tuple, rows)) for column in keys} or FIELDS)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        writer.writerow([spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in map(row.get, columns)])
    return text.getvalue().removesuffix("\n")


def text_tables(results: Source) -> list[tuple[str, str]]:
    """A heading and a table for each curve."""
    return records_of(results).table().texts()


def only_columns(rows: Sequence[Row], columns: ColumnNames, known: Iterable[str] = ()) -> list[Row]:
    """The rows with these fields alone. An interval stands for its two ends, and a field that a row lacks is None."""
    if columns is None or not rows:
        return list(rows)
    fields = list({key: None for row in rows for key in row})
    intervals = [key for key, ends in INTERVALS.items() if ends[0] in fields]
    keys = [
        end
        for key in chosen_columns(columns, fields, dict.fromkeys([*fields, *intervals, *known]))
        for end in INTERVALS.get(key, [key])
    ]
    return [{key: row.get(key) for key in keys} for row in rows]
