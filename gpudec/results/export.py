"""Results as a table for people, and as CSV or JSON for programs."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

from gpudec.results.collection import Record, Results
from gpudec.results.estimate import Estimate
from gpudec.results.labels import printable, spreadsheet_text
from gpudec.results.point import FIELDS, Point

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


def text_tables(results: Results[Record]) -> list[tuple[str, str]]:
    """A heading and a table for each curve. Plain text, which is quick also for ten thousand rows."""
    tables = []
    for curve, members in results.curves().items():
        first = members[0]
        heading = f"{curve.title()}  (N={first.block_length}, K={first.message_length})"
        split = curve.is_limited or any(record.erasure_rate for record in members)
        decibels = [(r.snr_db, r.ebn0_db) for r in members]
        digits = 3 if any(round(db, 3) == db != round(db, 2) for pair in decibels for db in pair) else 2
        rows = [
            {"SNR dB": f"{snr_db:.{digits}f}", "Eb/N0 dB": f"{ebn0_db:.{digits}f}"}
            | (_point_row(r, split) if isinstance(r, Point) else _estimate_row(r, split))
            for r, (snr_db, ebn0_db) in zip(members, decibels, strict=True)
        ]
        tables.append((f"{printable(curve.label)}: {heading}" if curve.label else heading, aligned(rows)))
    return tables


def aligned(rows: Sequence[dict[str, str]], *, left: int = 0) -> str:
    """Columns under their names. The first `left` are text, and the rest are numbers."""
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = "  ".join(f"{{:{'<' if index < left else '>'}{width}}}" for index, width in enumerate(widths))
    return "\n".join(layout.format(*line).rstrip() for line in lines)


def _point_row(point: Point, split: bool) -> dict[str, str]:
    row = {"frames": f"{point.frames:,}", "errors": f"{point.frame_errors:,}"}
    if split:
        row |= {"undetected": f"{point.undetected_errors:,}", "erasures": f"{point.erasures:,}"}
    return row | {
        "FER": f"{point.fer:.2e}" if point.frame_errors else f"<{point.fer_high:.2e}",
        "95% interval": _interval(point),
        "BER": f"{point.ber:.2e}" if point.frame_errors else "-",
        "mean rank": f"{point.mean_rank:.3f}",
    }


def _estimate_row(estimate: Estimate, split: bool) -> dict[str, str]:
    row = {"samples": f"{estimate.samples:,}"}
    if split:
        error = estimate.uer_standard_error / estimate.uer if estimate.uer_trusted and estimate.uer else None
        row["undetected"] = "-" if error is None else f"{estimate.uer:.2e} ± {error:.1%}"
    if not estimate.trusted:
        guess = f"{estimate.fer:.0e}?" if estimate.fer else "?"
        return row | {"estimated FER": guess, "95% interval": "not to be trusted", "standard error": "-"}
    return row | {
        "estimated FER": f"{estimate.fer:.3e}",
        "95% interval": _interval(estimate),
        "standard error": f"{estimate.relative_error:.2%}" if estimate.fer else "-",
    }


def _interval(record: Record) -> str:
    low = f"{record.fer_low:.2e}" if record.fer_low else "0"
    return f"{low} to {record.fer_high:.2e}"
