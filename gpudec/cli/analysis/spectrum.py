from typing import Annotated

import typer

from gpudec import analysis
from gpudec.cli.shared import records
from gpudec.cli.shared.columns import SNR_COLUMNS, CodeWords, Columns, print_table, snr_row, snrs_of
from gpudec.cli.shared.common import CsvOption, Ebn0Option, JsonOption, SnrOption, progress_bar
from gpudec.codes import Code


def spectrum(
    words: CodeWords,
    max_weight: Annotated[
        int | None, typer.Option("--max-weight", "-w", metavar="W", help="Count up to this weight (default: d_min).")
    ] = None,
    snr: SnrOption = None,
    ebn0: Ebn0Option = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Count the low-weight codewords of a code, or print its union bound.

    With --snr or --ebn0 it prints the union bound: over all weights, or cut off at --max-weight.

    Examples:
      gpudec spectrum standard-tb-v6-m10
      gpudec spectrum 'G=133,171 crc=0x1B K=64 tb' --max-weight 20 --csv
      gpudec spectrum standard-tb-v4-m5 --snr 6:9:1
    """
    records.check_one_format(as_json, as_csv)
    code = Code.parse(" ".join(words))
    snrs = snrs_of(snr, ebn0, code.rate)
    with progress_bar("Counting codewords") as progress:
        if snrs:
            values = analysis.union_bound(code, snrs, max_weight=max_weight, progress=progress).tolist()
            rows = [snr_row(s, code.rate) | {"union_bound": value} for s, value in zip(snrs, values, strict=True)]
        else:
            counts = analysis.spectrum(code, max_weight, progress=progress)
            rows = [{"weight": weight, "count": count} for weight, count in counts.items()]

    if as_csv and not rows:
        print("weight,count")
    elif as_json or as_csv:
        records.print_rows(rows, as_json)
    elif rows:
        reach = "" if max_weight is None else f", up to weight {max_weight}"
        print(f"{code}  (N={code.block_length}, K={code.message_length}){reach}")
        columns: Columns = {"weight": ("weight", str), "count": ("codewords", "{:,}".format)}
        print_table(rows, SNR_COLUMNS | columns | {"union_bound": ("union bound", "{:.4e}".format)})
    else:
        print(f"{code} has no nonzero codeword up to weight {max_weight}.")
