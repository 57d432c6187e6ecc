from pathlib import Path
from typing import Annotated

import typer

from gpudec import InputError
from gpudec.cli.shared import records
from gpudec.cli.shared.columns import snrs_of
from gpudec.cli.shared.common import CsvOption, Ebn0Option, JsonOption, SeedOption, SnrOption, count, progress_bar
from gpudec.results import Record, in_order
from gpudec.simulation import DEFAULT_SAMPLES, estimate_fer, expand_codes


def estimate(
    codes: Annotated[list[str], typer.Argument(metavar="CODE", help="Names, patterns or quoted descriptions.")],
    snr: SnrOption = None,
    ebn0: Ebn0Option = None,
    samples: Annotated[
        int, typer.Option("--samples", parser=count, metavar="N", help="Samples for each point.")
    ] = DEFAULT_SAMPLES,
    seed: SeedOption = 0,
    label: Annotated[str, typer.Option("--label", metavar="TEXT", help="A name for tables and plots.")] = "",
    output: Annotated[
        Path | None, typer.Option("--output", "--out", "-o", metavar="FILE", help="The HDF5 file to add to.")
    ] = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Estimate ML error rates that are too low to count, by importance sampling.

    It works from the highest SNR down, and ends where the lists grow too long. Below that, use `gpudec sweep`.

    Examples:
      gpudec estimate standard-tb-v6-m10 --snr 6:9:1
      gpudec estimate standard-tb-v6-m10 'standard-tb-v6-m10 crc=0x419' --snr 6:8:0.5 -o run.h5
    """
    records.check_one_format(as_json, as_csv)
    if snr is None and ebn0 is None:
        raise InputError("Give --snr or --ebn0.")
    curves = [(code, sorted(snrs_of(snr, ebn0, code.rate), reverse=True)) for code in expand_codes(codes)]
    done: list[Record] = []
    refusals = []
    try:
        for code, snrs in curves:
            try:
                for snr_db in snrs:
                    with progress_bar(f"{code} at {snr_db:g} dB") as progress:
                        done.append(
                            estimate_fer(
                                code, snr_db, samples=samples, seed=seed, out=output, label=label, progress=progress
                            )
                        )
            except InputError as error:  # the other codes may still be in reach
                refusals.append(str(error))
    finally:
        if done:
            records.print_results(in_order(done), as_json, as_csv)
    if refusals:
        raise InputError(" ".join(dict.fromkeys(refusals)))
