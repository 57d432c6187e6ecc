from typing import Annotated, Any

import typer

from gpudec import InputError, analysis
from gpudec.cli.analysis.advice import naming_options
from gpudec.cli.shared import figures
from gpudec.cli.shared.common import (
    CodeWords,
    ThreadsOption,
    progress_bar,
)
from gpudec.cli.shared.output import (
    ColumnsOption,
    CsvOption,
    Field,
    Fields,
    JsonOption,
    LatexOption,
    Output,
    print_text,
)
from gpudec.cli.shared.scales import (
    SNR_FIELDS,
    Ebn0Option,
    Esn0Option,
    SnrOption,
    snr_row,
    snrs_of,
    with_esn0_last,
)
from gpudec.codes import Code
from gpudec.results import chosen_columns

_COUNTS: Fields = {"weight": Field("weight"), "count": Field("codewords", "{:,}".format)}
_BOUND: Fields = {
    **SNR_FIELDS,
    "union_bound": Field("union bound", "{:.4e}".format),
    "light": Field("exact terms", "{:.4e}".format),
    "rest": Field("rest", "{:.4e}".format),
    "exact_up_to": Field("exact up to"),
}


def spectrum(
    words: CodeWords,
    max_weight: Annotated[
        int | None, typer.Option("--max-weight", "-w", metavar="W", help="Count up to this weight (default: d_min).")
    ] = None,
    snr: SnrOption = None,
    ebn0: Ebn0Option = None,
    esn0: Esn0Option = None,
    bits_per_symbol: Annotated[
        int, typer.Option("--bits-per-symbol", metavar="B", help="Count the symbols that differ, as FSK needs.")
    ] = 1,
    split: Annotated[
        bool, typer.Option("--split", help="Show the bound's exact low-weight terms and its rest apart.")
    ] = False,
    patient: Annotated[bool, typer.Option("--patient", help="Allow hours, not about a minute.")] = False,
    threads: ThreadsOption = None,
    plot: figures.PlotOption = None,
    size: figures.SizeOption = "column",
    xlim: figures.XlimOption = None,
    ylim: figures.YlimOption = None,
    title: figures.TitleOption = None,
    legend: figures.LegendOption = "auto",
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    as_latex: LatexOption = False,
    columns: ColumnsOption = None,
) -> None:
    """Count the low-weight codewords of a code, or print its union bound.

    With an SNR it prints the union bound for AWGN: over all weights, or cut off at --max-weight. With a long CRC the
    low-weight terms are exact and the others are bounded, so it is still a true upper bound.

    Examples:
      gpudec spectrum standard-tb-v6-m10
      gpudec spectrum 'G=133,171 crc=0x1B K=64 tb' --max-weight 20 --csv
      gpudec spectrum standard-tb-v6-m10 --max-weight 14 --plot spectrum.pdf
      gpudec spectrum jtty --bits-per-symbol 2
      gpudec spectrum standard-tb-v4-m5 --snr 6:9:1
      gpudec spectrum 'G=133,171 crc=0x11021 K=64 zt' --snr 7,8 --split
    """
    form = Output(as_json, as_csv, as_latex, columns)
    code = Code.parse(" ".join(words))
    snrs = snrs_of(snr, ebn0, esn0, code.rate)
    form.check(_BOUND if snrs else _COUNTS)
    figure = figures.Figure(plot, size, xlim, ylim, title, legend)
    if plot and snrs:
        raise InputError("--plot draws the spectrum, so it takes no SNR.")
    if snrs and bits_per_symbol != 1:
        raise InputError("The union bound is that of BPSK, so --bits-per-symbol takes no SNR.")
    if split and (not snrs or max_weight is not None or patient):
        raise InputError("--split needs --snr, --ebn0 or --esn0, and takes neither --max-weight nor --patient.")
    with naming_options(), progress_bar("Counting codewords") as progress:
        options: dict[str, Any] = {"threads": threads, "progress": progress}
        rows: list[dict[str, Any]]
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
            counts = analysis.spectrum(code, max_weight, bits_per_symbol=bits_per_symbol, patient=patient, **options)
            rows = [{"weight": weight, "count": count} for weight, count in counts.items()]

    if as_csv and not rows:
        print(",".join(chosen_columns(columns, list(_COUNTS), _COUNTS)))
    elif rows or as_json:
        heading = f"{code}  (N={code.block_length}, K={code.message_length})"
        heading += ", AWGN" if snrs else ""
        heading += f", in symbols of {bits_per_symbol} bits" if bits_per_symbol > 1 else ""
        heading += "" if max_weight is None else f", up to weight {max_weight}"
        form.print_rows(list(map(with_esn0_last, rows)) if snrs else rows, _BOUND if snrs else _COUNTS, heading)
    else:
        print_text(f"{code} has no nonzero codeword up to weight {max_weight}.")
    if not snrs:
        figure.draw(counts, "spectrum", label=str(code) if bits_per_symbol == 1 else f"{code}, by symbols")
