"""The SNR on its three scales, as options and as columns."""

from typing import Annotated

import typer

from gpudec import Channel, Code, InputError
from gpudec.channels import bits_per_channel_use, parse_channel, reported_ebn0_db, snr_of_ebn0
from gpudec.cli.shared.common import parse_range
from gpudec.cli.shared.output import Field

SnrOption = Annotated[
    str | None, typer.Option("--snr", metavar="DB,...", help="SNR = 10·log10(A²) in dB: 4, or 4,5, or 4:5.5:0.5.")
]
Ebn0Option = Annotated[str | None, typer.Option("--ebn0", metavar="DB,...", help="Eb/N0 in dB, in place of --snr.")]
Esn0Option = Annotated[str | None, typer.Option("--esn0", metavar="DB,...", help="Es/N0 in dB, in place of --snr.")]
RankingSnrOption = Annotated[
    str | None, typer.Option("--snr", metavar="DB", help="Rank by the AWGN union bound at this SNR, not by distance.")
]

SNR_FIELDS = {
    key: Field(title, "{:.3f}".format) for key, title in (("snr_db", "SNR"), ("ebn0_db", "Eb/N0"), ("esn0_db", "Es/N0"))
}


def snrs_of(snr: str | None, ebn0: str | None, esn0: str | None, rate: float) -> list[float]:
    """The SNRs that were asked for. Those of another scale are rounded as in a sweep, so that tables join."""
    if sum(given is not None for given in (snr, ebn0, esn0)) > 1:
        raise InputError("Give either --snr, --ebn0 or --esn0.")
    for text, bits in ((ebn0, rate), (esn0, 1)):
        if text is not None:
            return [snr_of_ebn0(value, bits) for value in parse_range(text)]
    return [] if snr is None else parse_range(snr)


def one_snr(snr: str | None, ebn0: str | None, esn0: str | None, rate: float) -> float | None:
    if len(snrs := snrs_of(snr, ebn0, esn0, rate)) > 1:
        raise InputError(f"A search ranks at one SNR, and these are {len(snrs):,}.")
    return snrs[0] if snrs else None


def snr_row(snr_db: float, rate: float) -> dict[str, float]:
    return {"snr_db": snr_db, "ebn0_db": reported_ebn0_db(snr_db, rate), "esn0_db": reported_ebn0_db(snr_db, 1)}


def with_esn0_last(row: dict[str, object]) -> dict[str, object]:
    """Programs read CSV columns by their place, and the first ones keep theirs."""
    return {key: value for key, value in row.items() if key != "esn0_db"} | {"esn0_db": row["esn0_db"]}


def rate_on(code: Code, channel: str | Channel) -> float:
    """The rate that the functions here take: message bits for each use of the channel."""
    return bits_per_channel_use(code.message_length, code.block_length, parse_channel(channel).bits_per_symbol)


def snr_text(snr_db: float, rate: float) -> str:
    row = snr_row(snr_db, rate)
    return f"{snr_db:g} dB (Eb/N0 {row['ebn0_db']:.2f}, Es/N0 {row['esn0_db']:.2f})"
