import dataclasses
import json
from typing import Annotated, Any, cast

import typer

from gpudec import InputError
from gpudec.analysis import Candidate, CrcDesign, DesignMethod, crc_text, design_crc
from gpudec.cli.analysis.advice import naming_options
from gpudec.cli.shared import figures
from gpudec.cli.shared.common import (
    OUTPUT_FLAGS,
    CodeWords,
    ThreadsOption,
    listed,
    parse_count,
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
    Ebn0Option,
    Esn0Option,
    RankingSnrOption,
    one_snr,
    snr_row,
    snr_text,
)
from gpudec.codes import Code, Crc
from gpudec.results import only_columns

_SHOWN = 10  # a screenful
_MOST_EXPORTED = 2**21  # the candidates of degree 22
_FIELDS: Fields = {
    "crc": Field("CRC"),
    "d_min": Field("d_min"),
    "multiplicity": Field("multiplicity", "{:,}".format),
    "union_bound": Field("union bound", "{:.4e}".format),
}


def design(
    words: CodeWords,
    degree: Annotated[
        list[str] | None,
        typer.Option("--degree", "-m", metavar="M", help="10, or one per input rail: 3,3,3 (default: the code's own)."),
    ] = None,
    method: Annotated[str, typer.Option("--search", "--method", metavar="NAME", help="sieve or iee.")] = "sieve",
    snr: RankingSnrOption = None,
    ebn0: Ebn0Option = None,
    esn0: Esn0Option = None,
    max_weight: Annotated[
        int | None,
        typer.Option("--max-weight", "-w", metavar="W", help="Cut that bound off here (default: best d_min + 2)."),
    ] = None,
    keep_k: Annotated[bool, typer.Option("--keep-k", help="Keep K and let N change, not the other way round.")] = False,
    bits_per_symbol: Annotated[
        int, typer.Option("--bits-per-symbol", metavar="B", help="Count the symbols that differ, as FSK needs.")
    ] = 1,
    top: Annotated[
        int | None,
        typer.Option(
            "--top",
            metavar="N",
            min=1,
            help=f"Candidates to list (default: {_SHOWN}; JSON and CSV, all to m=22).",
        ),
    ] = None,
    output: Annotated[
        str | None, typer.Option(*OUTPUT_FLAGS, metavar="FILE", help="Keep the search's work here, and go on from it.")
    ] = None,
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
    """Find the best CRC of a degree for a code, and rank all the others.

    Examples:
      gpudec design standard-tb-v6-m10 --plot candidates.pdf
      gpudec design 'G=133,171 K=64 tb' --degree 8 --keep-k --search iee
      gpudec design 'G=133,171 K=64 zt' --degree 24 --keep-k -o crc24.npz
      gpudec design standard-zt-v6-m0 --degree 3,3,3
      gpudec design jtty --bits-per-symbol 2
      gpudec design standard-tb-v4-m0 --degree 6 --snr 6 --csv > ranking.csv
    """
    form = Output(as_json, as_csv, as_latex, columns)
    form.check(_FIELDS)
    figure = figures.Figure(plot, size, xlim, ylim, title, legend)
    code = Code.parse(" ".join(words))
    if degree is None and not code.crc_degree:
        raise InputError(f"{code} has no CRC to take the degree from; give --degree.")
    degrees = listed(degree, parse_count) or [crc.degree for crc in code.crcs]
    snr_db = one_snr(snr, ebn0, esn0, code.rate if ebn0 is None else _rate(code, degrees, keep_k))
    with naming_options(), progress_bar("Testing CRCs") as progress:
        result = design_crc(
            code,
            degrees,
            method=cast(DesignMethod, method),
            snr_db=snr_db,
            max_weight=max_weight,
            keep_k=keep_k,
            bits_per_symbol=bits_per_symbol,
            out=output,
            threads=threads,
            progress=progress,
        )

    shows_all = (as_json or as_csv) and len(result.ranking) <= _MOST_EXPORTED
    rows = [_row(candidate) for candidate in result.ranking[: top or (None if shows_all else _SHOWN)]]
    if as_json:
        print(json.dumps(_summary(result) | {"ranking": only_columns(rows, columns, _FIELDS)}))
    elif form.is_text:
        _print_report(result, rows, form)
    else:
        form.print_rows(rows, _FIELDS)
    figure.draw(result, "design")


def _rate(code: Code, degrees: list[int], keep_k: bool) -> float:
    """Of the codes that the design makes."""
    crcs = tuple(Crc(1 << min(max(degree, 0), 64) | 1) for degree in degrees)
    return (dataclasses.replace(code, crcs=crcs) if keep_k else code.with_crc(crcs)).rate


def _row(candidate: Candidate) -> dict[str, Any]:
    return {key: value for key, value in candidate._asdict().items() if value is not None} | {
        "crc": crc_text(candidate.crc)
    }


def _summary(result: CrcDesign) -> dict[str, Any]:
    summary = {"code": result.code.description} | _row(result.ranking[0])
    if result.bits_per_symbol > 1:
        summary["bits_per_symbol"] = result.bits_per_symbol
    if result.snr_db is not None:
        summary |= snr_row(result.snr_db, result.code.rate) | {"max_weight": result.max_weight}
    return summary | {"ties": [crc_text(crc) for crc in result.ties], "distribution": result.distribution}


def _print_report(result: CrcDesign, rows: list[dict[str, Any]], form: Output) -> None:
    print_text(f"{result.code}  (N={result.code.block_length}, K={result.code.message_length})")
    print_text(f"Best CRC: {crc_text(result.crc)}, with d_min {result.d_min} and multiplicity {result.multiplicity:,}")
    if result.bits_per_symbol > 1:
        print_text(f"Distances count symbols of {result.bits_per_symbol} bits")
    if result.snr_db is not None:
        at = snr_text(result.snr_db, result.code.rate)
        print_text(f"Ranked by the AWGN union bound at {at}, up to weight {result.max_weight}")
    if others := result.ties[1:]:
        more = f" and {len(others) - _SHOWN:,} more" if len(others) > _SHOWN else ""
        print_text(f"Tied with: {' '.join(map(crc_text, others[:_SHOWN]))}{more}")
    print()
    form.print_rows(rows, _FIELDS)
    print()
    shares = [{"d_min": distance, "count": count} for distance, count in result.distribution.items()]
    Output().print_rows(shares, {"d_min": _FIELDS["d_min"], "count": Field("candidates", "{:,}".format)})
