from pathlib import Path
from typing import Annotated, Any

import typer

from gpudec import InputError
from gpudec.analysis import bounds as formulas
from gpudec.analysis import check_bound_options, gap_to_bound
from gpudec.cli.shared import records
from gpudec.cli.shared.columns import SNR_COLUMNS, Columns, print_table, snr_row, snrs_of
from gpudec.cli.shared.common import CsvOption, Ebn0Option, JsonOption, SnrOption, count, err, printable, progress_bar
from gpudec.codes import Code
from gpudec.results import load

_TITLES = {
    "rcu": "RCU",
    "meta_converse": "meta-converse",
    "normal_approximation": "normal approximation",
    "tight_converse": "tight converse",
    "sampled_rcu": "sampled RCU",
}
_COLUMNS: Columns = {
    "curve": ("curve", printable),
    "bound": ("bound", _TITLES.__getitem__),
    "fer": ("FER", "{:.3g}".format),
    **SNR_COLUMNS,
    **{key: (title, "{:.4e}".format) for key, title in _TITLES.items()},
    "standard_error": ("its standard error", "{:.4e}".format),
    "rcu_error": ("error of RCU", lambda error: "-" if error is None else f"{error:+.1%}"),
    "standard_error_db": ("standard error", lambda error: "-" if error is None else f"{error:.3f}"),
    **{f"gap_{end}": (title, "{:.3f}".format) for end, title in (("db", "gap"), ("low", "95% from"), ("high", "to"))},
}
_RCU_NOTE = "RCU is a saddlepoint approximation, which can be 30% off; --samples 1e4 adds the bound itself."
_CONVERSE_NOTE = "The meta-converse is the loose one that papers print; --tight adds the tight one."


def bounds(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[CODE | N K]", help="A code, or a block length and a message length.")
    ] = None,
    snr: SnrOption = None,
    ebn0: Ebn0Option = None,
    fer: Annotated[
        float | None, typer.Option("--fer", metavar="FER", help="Print the SNR at which each bound reaches this FER.")
    ] = None,
    gap: Annotated[
        Path | None,
        typer.Option("--gap", metavar="FILE", help="Print the gap to the RCU bound of each curve, at --fer."),
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option("--samples", parser=count, metavar="N", help="Also take the RCU bound itself, by sampling."),
    ] = None,
    tight: Annotated[bool, typer.Option("--tight", help="Also take the tight meta-converse.")] = False,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
) -> None:
    """Print the finite-length bounds for a block length and a message length.

    Examples:
      gpudec bounds 128 86 --snr 4:6:0.5
      gpudec bounds standard-tb-v6-m10 --fer 1e-4
      gpudec bounds 128 86 --snr 5 --tight --samples 1e4
      gpudec bounds --gap run.h5 --fer 1e-4
    """
    records.check_one_format(as_json, as_csv)
    if (fer is None) == (snr is None and ebn0 is None):
        raise InputError("Give one of --snr, --ebn0 and --fer.")
    extra: list[formulas.Bound] = ["tight_converse"] if tight else []
    if samples is not None:
        check_bound_options(samples=samples)
        extra.append("sampled_rcu")
    draws = samples or formulas.DEFAULT_SAMPLES
    if gap is not None:
        if fer is None or words:
            raise InputError("--gap takes its codes from the file, and needs --fer alone.")
        rows = _gaps(gap, fer, ["rcu", *extra], draws)
    else:
        n, k = _size(words or [])
        names = [*formulas.BOUNDS, *extra]
        if fer is None:
            rows = _values(n, k, snrs_of(snr, ebn0, k / n), names, draws)
        else:
            rows = _crossings(n, k, fer, names, draws)
    if as_json or as_csv:
        records.print_rows(rows, as_json)
    else:
        labels: Columns = {"label": ("label", printable)} if any(row.get("label") for row in rows) else {}
        print_table(rows, labels | _COLUMNS)
        for note in [_RCU_NOTE] * (samples is None) + [_CONVERSE_NOTE] * (gap is None and not tight):
            err.print(note)


def _size(words: list[str]) -> tuple[int, int]:
    if all(word.isdecimal() for word in words):
        if len(words) != 2:
            raise InputError("Give a code, or a block length and a message length such as 128 86.")
        n, k = map(int, words)
        check_bound_options(n, k)
        return n, k
    code = Code.parse(" ".join(words))
    return code.block_length, code.message_length


def _values(n: int, k: int, snrs: list[float], names: list[formulas.Bound], samples: int) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    with progress_bar("Evaluating bounds") as progress:

        def report(done: float) -> None:
            progress((len(rows) + done) / len(snrs))

        for snr_db in snrs:
            row = {"n": n, "k": k} | snr_row(snr_db, k / n)
            row |= {name: getattr(formulas, name)(n, k, snr_db) for name in names if name != "sampled_rcu"}
            if "sampled_rcu" in names:
                value, error = formulas.sampled_rcu(n, k, snr_db, samples=samples, progress=report)
                row |= {"sampled_rcu": value, "standard_error": error}
                row["rcu_error"] = row["rcu"] / value - 1 if value else None
            rows.append(row)
            report(0)
    return rows


def _crossings(n: int, k: int, fer: float, names: list[formulas.Bound], samples: int) -> list[dict[str, Any]]:
    sampled = "sampled_rcu" in names
    check_bound_options(n, k, fer=fer, samples=samples if sampled else None)
    rows = []
    for name in names:
        try:
            if name == "sampled_rcu":
                with progress_bar("Sampling the RCU bound") as progress:
                    snr_db, noise = formulas.sampled_snr_at(n, k, fer, samples=samples, progress=progress)
            else:
                snr_db, noise = formulas.snr_at(n, k, fer, name), 0.0
        except InputError as error:  # the RCU bound has a floor, and the others still have an answer
            err.print(str(error))
        else:
            row = {"n": n, "k": k, "bound": name, "fer": fer} | snr_row(snr_db, k / n)
            rows.append(row | ({"standard_error_db": noise or None} if sampled else {}))
    if not rows:
        raise InputError(f"No bound crosses FER {fer:g}.")
    return rows


def _gaps(path: Path, fer: float, names: list[formulas.Bound], samples: int) -> list[dict[str, Any]]:
    check_bound_options(fer=fer)
    rows, refusals = [], []
    curves = load(path).curves()
    with progress_bar("Finding gaps") as progress:
        for index, (curve, points) in enumerate(curves.items()):
            for name in names:
                try:
                    gap = gap_to_bound(points, fer, bound=name, samples=samples)
                except InputError as error:
                    refusals.append(f"{curve.title()}: {error}")
                else:
                    row = {"curve": curve.title(), "fer": fer} | snr_row(gap.snr_db, points[0].code.rate)
                    ends = {"gap_db": gap.db, "gap_low": gap.low, "gap_high": gap.high}
                    rows.append(row | ends | {"bound": name, "label": curve.label})
            progress((index + 1) / len(curves))
    for refusal in dict.fromkeys(refusals):
        err.print(printable(refusal))
    if not rows:
        raise InputError(f"No curve in {path} has a gap at FER {fer:g}.")
    return rows
