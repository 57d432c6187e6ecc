"""What the commands spectrum, design, bounds and estimate share."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from gpudec import InputError
from gpudec.channels import reported_ebn0_db, snr_of_ebn0
from gpudec.cli.shared.common import parse_range
from gpudec.results import aligned

CodeWords = Annotated[list[str], typer.Argument(metavar="CODE", help="A name or a description.")]

Columns = dict[str, tuple[str, Callable[[Any], str]]]
"""The title and the format of each key of a row."""

SNR_COLUMNS: Columns = {"snr_db": ("SNR dB", "{:.3f}".format), "ebn0_db": ("Eb/N0 dB", "{:.3f}".format)}


def snrs_of(snr: str | None, ebn0: str | None, rate: float) -> list[float]:
    """The SNRs that --snr or --ebn0 asks for. Those of --ebn0 are rounded as in a sweep, so that tables join."""
    if snr is not None and ebn0 is not None:
        raise InputError("Give either --snr or --ebn0.")
    if ebn0 is not None:
        return [snr_of_ebn0(value, rate) for value in parse_range(ebn0)]
    return [] if snr is None else parse_range(snr)


def snr_row(snr_db: float, rate: float) -> dict[str, Any]:
    return {"snr_db": snr_db, "ebn0_db": reported_ebn0_db(snr_db, rate)}


def print_table(rows: Sequence[dict[str, Any]], columns: Columns) -> None:
    """Columns that the rows lack are passed over."""
    print(aligned([{title: show(row[key]) for key, (title, show) in columns.items() if key in row} for row in rows]))
