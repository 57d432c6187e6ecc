from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from gpudec import InputError
from gpudec.analysis import bounds as formulas
from gpudec.analysis import check_bound_options
from gpudec.channels import parse_channel
from gpudec.cli.shared.common import (
    count,
    err,
    option,
    printable,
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
    Row,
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
from gpudec.results import Curve, Record, Results, gap_to_bound, groups, joined, load

_TITLES = {
    "rcu": "RCU",
    "meta_converse": "meta-converse",
    "normal_approximation": "normal approximation",
    "tight_converse": "tight converse",
    "refined_rcu": "refined RCU",
    "sampled_rcu": "sampled RCU",
}
_FIELDS: Fields = {
    "label": Field("label", is_text=True),
    "curve": Field("curve", is_text=True),
    "bound": Field("bound", _TITLES.__getitem__, is_text=True),
    "fer": Field("FER", "{:.3g}".format),
    **SNR_FIELDS,
    **{key: Field(title, "{:.4e}".format) for key, title in _TITLES.items()},
    "standard_error": Field("its standard error", "{:.4e}".format),
    "rcu_error": Field("error of RCU", "{:+.1%}".format),
    "standard_error_db": Field("standard error", "{:.3f}".format),
    **{
        f"gap_{end}": Field(title, "{:.3f}".format)
        for end, title in (("db", "gap"), ("low", "95% from"), ("high", "to"))
    },
    **{key: Field(title, is_usual=False) for key, title in (("n", "N"), ("k", "K"), ("channel", "channel"))},
}
_RCU_NOTE = "RCU is the saddlepoint approximation that papers print, which can be 30% off"
_CONVERSE_NOTE = "The meta-converse is an approximation too, and the loose one that papers print"


def bounds(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[CODE | N K]", help="A code, or a block length and a message length.")
    ] = None,
    snr: SnrOption = None,
    ebn0: Ebn0Option = None,
    esn0: Esn0Option = None,
    fer: Annotated[
        float | None,
        typer.Option(
            "--fer", "--target-fer", metavar="FER", help="Print the SNR at which each bound reaches this FER."
        ),
    ] = None,
    gap: Annotated[
        Path | None,
        typer.Option(
            "--gap",
            metavar="FILE",
            help="Print the gap to the RCU bound, at --fer, of each curve in results or a published table.",
        ),
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option("--samples", parser=count, metavar="N", help="Also take the RCU bound itself, by sampling."),
    ] = None,
    refined: Annotated[
        bool, typer.Option("--refined", help="Also take the RCU bound within a few percent, as plots draw it.")
    ] = False,
    tight: Annotated[bool, typer.Option("--tight", help="Also take the tight meta-converse (approximate).")] = False,
    channel: Annotated[
        str | None, option("--channel", "NAME", "awgn (default) or hard. With --gap, only the curves of this channel.")
    ] = None,
    as_json: JsonOption = False,
    as_csv: CsvOption = False,
    as_latex: LatexOption = False,
    columns: ColumnsOption = None,
) -> None:
    """Print the finite-length bounds for a block length and a message length.

    Examples:
      gpudec bounds 128 86 --snr 4:6:0.5
      gpudec bounds standard-tb-v6-m10 --fer 1e-4
      gpudec bounds 128 86 --snr 5 --refined --tight --samples 1e4
      gpudec bounds 128 64 --esn0 1:4 --channel hard
      gpudec bounds --gap run.h5 --fer 1e-4
      gpudec bounds --gap polar.csv --fer 1e-3
    """
    form = Output(as_json, as_csv, as_latex, columns)
    form.check(_FIELDS)
    if (fer is None) == (snr is None and ebn0 is None and esn0 is None):
        raise InputError("Give one of --snr, --ebn0, --esn0 and --fer.")
    name = parse_channel(channel or "awgn").full_name
    check_bound_options(samples=samples, channel=name)
    extra: list[formulas.Bound] = ["tight_converse"] if tight else []
    if refined:
        extra.append("refined_rcu")
    if samples is not None:
        extra.append("sampled_rcu")
    draws = samples or formulas.DEFAULT_SAMPLES
    if gap is not None:
        if fer is None or words:
            raise InputError("--gap takes its codes from the file, and needs --fer alone.")
        rows = _gaps(gap, channel, fer, ["rcu", *extra], draws)
        is_awgn = all(row["channel"] == "awgn" for row in rows)
        heading = "" if is_awgn else "Gaps to the bounds of each curve's own channel"
    else:
        n, k = _size(words or [])
        names, heading = [*formulas.BOUNDS, *extra], f"Bounds for N={n}, K={k} on {parse_channel(name).title}"
        if fer is None:
            rows = _values(n, k, name, snrs_of(snr, ebn0, esn0, k / n), names, draws)
        else:
            rows = _crossings(n, k, name, fer, names, draws)
        rows = [row | {"channel": name} for row in rows]
    labels = _FIELDS["label"]._replace(is_usual=any(row.get("label") for row in rows))
    form.print_rows(list(map(with_esn0_last, rows)), {**_FIELDS, "label": labels}, heading)
    if form.is_text and any(row["channel"] == "awgn" for row in rows):
        if samples is None and not refined:
            sampling = ", and --samples 1e4 the bound itself" if gap is None and _can_sample(n) else ""
            err.print(f"{_RCU_NOTE}; --refined adds a closer one{sampling}.")
        if gap is None:
            err.print(f"{_CONVERSE_NOTE}." if tight else f"{_CONVERSE_NOTE}; --tight adds the tight one.")


def _can_sample(n: int) -> bool:
    try:
        check_bound_options(n, samples=formulas.DEFAULT_SAMPLES)
    except InputError:
        return False
    return True


def _size(words: list[str]) -> tuple[int, int]:
    if all(word.isdecimal() for word in words):
        if len(words) != 2:
            raise InputError("Give a code, or a block length and a message length such as 128 86.")
        n, k = map(int, words)
        check_bound_options(n, k)
        return n, k
    code = Code.parse(" ".join(words))
    return code.block_length, code.message_length


def _values(n: int, k: int, channel: str, snrs: list[float], names: list[formulas.Bound], samples: int) -> list[Row]:
    rows: list[Row] = []
    exact = [name for name in names if name != "sampled_rcu"]
    with progress_bar("Evaluating bounds") as progress:

        def report(done: float) -> None:
            progress((len(rows) + done) / len(snrs))

        for snr_db in snrs:
            row: Row = {"n": n, "k": k} | snr_row(snr_db, k / n)
            row |= {name: getattr(formulas, name)(n, k, snr_db, channel=channel) for name in exact}
            if "sampled_rcu" in names:
                value, error = formulas.sampled_rcu(n, k, snr_db, samples=samples, channel=channel, progress=report)
                row |= {"sampled_rcu": value, "standard_error": error}
                row["rcu_error"] = row["rcu"] / value - 1 if value else None
            rows.append(row)
            report(0)
    return rows


def _crossings(n: int, k: int, channel: str, fer: float, names: list[formulas.Bound], samples: int) -> list[Row]:
    sampled = "sampled_rcu" in names
    check_bound_options(n, k, fer=fer, samples=samples if sampled else None, channel=channel)
    rows = []
    for name in names:
        try:
            if name == "sampled_rcu":
                with progress_bar("Sampling the RCU bound") as progress:
                    snr_db, noise = formulas.sampled_snr_at(
                        n, k, fer, samples=samples, channel=channel, progress=progress
                    )
            else:
                snr_db, noise = formulas.snr_at(n, k, fer, name, channel=channel), 0.0
        except InputError as error:  # the RCU bound has a floor, and the others still have an answer
            err.print(str(error))
        else:
            row = {"n": n, "k": k, "bound": name, "fer": fer} | snr_row(snr_db, k / n)
            rows.append(row | ({"standard_error_db": noise or None} if sampled else {}))
    if not rows:
        raise InputError(f"No bound crosses FER {fer:g}.")
    return rows


def _gaps(path: Path, channel: str | None, fer: float, names: list[formulas.Bound], samples: int) -> list[Row]:
    check_bound_options(fer=fer)
    rows: list[Row] = []
    refusals: list[str] = []
    whole = joined(groups(load(path).filter(channel=channel)))
    with progress_bar("Finding gaps") as progress:
        for index, (curve, _, members) in enumerate(whole):
            apart = list(Results(members).curves().items())
            for name in names:
                found, causes = _gap_rows(apart, fer, name, samples)
                if not found and len(apart) > 1:  # the FER may lie between the last point and the first estimate
                    found, causes = _gap_rows([(curve, members)], fer, name, samples)
                rows += found
                refusals += [] if found else causes
            progress((index + 1) / len(whole))
    for refusal in dict.fromkeys(refusals):
        err.print(printable(refusal))
    if not rows:
        raise InputError(f"No curve in {path} has a gap at FER {fer:g}.")
    return rows


def _gap_rows(
    curves: Sequence[tuple[Curve, Sequence[Record]]], fer: float, bound: formulas.Bound, samples: int
) -> tuple[list[Row], list[str]]:
    """A row for each curve that has a gap, and why the others have none."""
    rows, causes = [], []
    for curve, points in curves:
        try:
            gap = gap_to_bound(points, fer, bound=bound, samples=samples)
        except InputError as error:
            causes.append(f"{curve.label}, {curve.title()}: {error}" if curve.label else f"{curve.title()}: {error}")
        else:
            row = {"curve": curve.title(), "fer": fer} | snr_row(gap.snr_db, points[0].bits_per_channel_use)
            ends = {"gap_db": gap.db, "gap_low": gap.low, "gap_high": gap.high}
            rows.append(row | ends | {"bound": bound, "label": curve.label, "channel": curve.channel})
    return rows, causes
