from typing import Annotated, Any

import typer

from gpudec import InputError, analysis
from gpudec.cli.shared import records
from gpudec.cli.shared.columns import SNR_COLUMNS, CodeWords, Columns, print_table, snr_row, snrs_of
from gpudec.cli.shared.common import CsvOption, Ebn0Option, JsonOption, SnrOption, ThreadsOption, progress_bar
from gpudec.codes import Code

_COLUMNS: Columns = {
    "weight": ("weight", str),
    "count": ("codewords", "{:,}".format),
    "union_bound": ("union bound", "{:.4e}".format),
    "light": ("light terms", "{:.4e}".format),
    "rest": ("rest", "{:.4e}".format),
    "exact_up_to": ("exact up to", str),
}


def spectrum(
    words: CodeWords,
    max_weight: Annotated[
        int | None, typer.Option("--max-weight", "-w", metavar="W", help="Count up to this weight (default: d_min).")
    ] = None,
    snr: SnrOption = None,
    ebn0: Ebn0Option = None,
    split: Annotated[
        bool, typer.Option("--split", help="Show the bound's exact light terms and its rest apart.")
    ] = False,
    patient: Annotated[bool, typer.Option("--patient", help="Allow hours, not about a minute.")] = False,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Count the low-weight codewords of a code, or print its union bound.

    With --snr or --ebn0 it prints the union bound: over all weights, or cut off at --max-weight. With a long CRC the
    light terms are exact and the others are bounded, so it is still a true upper bound.

    Examples:
      gpudec spectrum standard-tb-v6-m10
      gpudec spectrum 'G=133,171 crc=0x1B K=64 tb' --max-weight 20 --csv
      gpudec spectrum standard-tb-v4-m5 --snr 6:9:1
      gpudec spectrum 'G=133,171 crc=0x11021 K=64 zt' --snr 7,8 --split
    """
    records.check_one_format(as_json, as_csv)
    code = Code.parse(" ".join(words))
    snrs = snrs_of(snr, ebn0, code.rate)
    if split and (not snrs or max_weight is not None or patient):
        raise InputError("--split needs --snr or --ebn0, and takes neither --max-weight nor --patient.")
    with progress_bar("Counting codewords") as progress:
        options: dict[str, Any] = {"threads": threads, "progress": progress}
        if split:
            bound = analysis.split_union_bound(code, snrs, **options)
            rows = [
                snr_row(s, code.rate)
                | {"union_bound": light + rest, "light": light, "rest": rest, "exact_up_to": bound.max_weight}
                for s, light, rest in zip(snrs, bound.light.tolist(), bound.rest.tolist(), strict=True)
            ]
        elif snrs:
            values = analysis.union_bound(code, snrs, max_weight=max_weight, patient=patient, **options).tolist()
            rows = [snr_row(s, code.rate) | {"union_bound": value} for s, value in zip(snrs, values, strict=True)]
        else:
            counts = analysis.spectrum(code, max_weight, patient=patient, **options)
            rows = [{"weight": weight, "count": count} for weight, count in counts.items()]

    if as_csv and not rows:
        print("weight,count")
    elif as_json or as_csv:
        records.print_rows(rows, as_json)
    elif rows:
        reach = "" if max_weight is None else f", up to weight {max_weight}"
        print(f"{code}  (N={code.block_length}, K={code.message_length}){reach}")
        print_table(rows, SNR_COLUMNS | _COLUMNS)
    else:
        print(f"{code} has no nonzero codeword up to weight {max_weight}.")
