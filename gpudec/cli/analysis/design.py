import json
from typing import Annotated, Any, cast

import typer

from gpudec import InputError
from gpudec.analysis import Candidate, CrcDesign, DesignMethod, Polynomials, design_crc
from gpudec.cli.shared import records
from gpudec.cli.shared.columns import CodeWords, Columns, print_table
from gpudec.cli.shared.common import CsvOption, JsonOption, ThreadsOption, parse_count, progress_bar
from gpudec.codes import Code

_SHOWN = 10
_MOST_EXPORTED = 2**21  # the candidates of degree 22


def design(
    words: CodeWords,
    degree: Annotated[
        str | None,
        typer.Option("--degree", "-m", metavar="M", help="10, or one per input rail: 3,3,3 (default: the code's own)."),
    ] = None,
    method: Annotated[str, typer.Option("--method", metavar="NAME", help="sieve or iee.")] = "sieve",
    snr: Annotated[
        float | None, typer.Option("--snr", metavar="DB", help="Rank by the union bound at this SNR, not by distance.")
    ] = None,
    max_weight: Annotated[
        int | None,
        typer.Option("--max-weight", "-w", metavar="W", help="Cut that bound off here (default: best d_min + 2)."),
    ] = None,
    keep_k: Annotated[bool, typer.Option("--keep-k", help="Keep K and let N change, not the other way round.")] = False,
    top: Annotated[
        int | None,
        typer.Option(
            "--top",
            metavar="N",
            min=1,
            help=f"Candidates to list (default: {_SHOWN}; JSON and CSV, all to m=22).",
        ),
    ] = None,
    out: Annotated[
        str | None, typer.Option("--out", "-o", metavar="FILE", help="Keep the search's work here, and go on from it.")
    ] = None,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Find the best CRC of a degree for a code, and rank all the others.

    Examples:
      gpudec design standard-tb-v6-m10
      gpudec design 'G=133,171 K=64 tb' --degree 8 --keep-k --method iee
      gpudec design 'G=133,171 K=64 zt' --degree 24 --keep-k -o crc24.npz
      gpudec design standard-zt-v6-m0 --degree 3,3,3
      gpudec design standard-tb-v4-m0 --degree 6 --snr 6 --csv > ranking.csv
    """
    records.check_one_format(as_json, as_csv)
    code = Code.parse(" ".join(words))
    if degree is None and not code.crc_degree:
        raise InputError(f"{code} has no CRC to take the degree from; give --degree.")
    degrees = records.listed(degree, parse_count) or [crc.degree for crc in code.crcs]
    with progress_bar("Testing CRCs") as progress:
        result = design_crc(
            code,
            degrees,
            method=cast(DesignMethod, method),
            snr_db=snr,
            max_weight=max_weight,
            keep_k=keep_k,
            out=out,
            threads=threads,
            progress=progress,
        )

    shows_all = (as_json or as_csv) and len(result.ranking) <= _MOST_EXPORTED
    rows = [_row(candidate) for candidate in result.ranking[: top or (None if shows_all else _SHOWN)]]
    if as_json:
        print(json.dumps(_summary(result) | {"ranking": rows}))
    elif as_csv:
        records.print_rows(rows, as_json=False)
    else:
        _print_report(result, rows)


def _hex(crc: Polynomials) -> str:
    return ",".join(f"0x{one:X}" for one in (crc if isinstance(crc, tuple) else [crc]))


def _row(candidate: Candidate) -> dict[str, Any]:
    return {key: value for key, value in candidate._asdict().items() if value is not None} | {
        "crc": _hex(candidate.crc)
    }


def _summary(result: CrcDesign) -> dict[str, Any]:
    summary = {"code": result.code.description} | _row(result.ranking[0])
    if result.snr_db is not None:
        summary |= {"snr_db": result.snr_db, "max_weight": result.max_weight}
    return summary | {"ties": [_hex(crc) for crc in result.ties], "distribution": result.distribution}


def _print_report(result: CrcDesign, rows: list[dict[str, Any]]) -> None:
    print(f"{result.code.description}  (N={result.code.block_length})")
    print(f"Best CRC: {_hex(result.crc)}, with d_min {result.d_min} and multiplicity {result.multiplicity:,}")
    if result.snr_db is not None:
        print(f"Ranked by the union bound at {result.snr_db:g} dB, up to weight {result.max_weight}")
    if others := result.ties[1:]:
        more = f" and {len(others) - _SHOWN:,} more" if len(others) > _SHOWN else ""
        print(f"Tied with: {' '.join(map(_hex, others[:_SHOWN]))}{more}")
    print()
    columns: Columns = {"crc": ("CRC", str), "d_min": ("d_min", str), "multiplicity": ("multiplicity", "{:,}".format)}
    print_table(rows, {**columns, "union_bound": ("union bound", "{:.4e}".format)})
    print()
    shares = [{"d_min": distance, "count": count} for distance, count in result.distribution.items()]
    print_table(shares, {**columns, "count": ("candidates", "{:,}".format)})
