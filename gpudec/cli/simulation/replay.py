import json
from typing import Annotated, Any, cast

import numpy as np
import numpy.typing as npt
import typer

from gpudec import InputError, simulation
from gpudec.cli.shared import records
from gpudec.cli.shared.common import (
    count,
    err,
    option,
    printable,
)
from gpudec.cli.shared.output import (
    JsonOption,
    print_text,
)
from gpudec.cli.shared.scales import (
    snr_text,
)
from gpudec.results import Count, Curve, Point
from gpudec.simulation import Replay

_BITS_PER_LINE = 64
_KEY = ("code", "method", "snr_db", "ebn0_db", "esn0_db", "seed", "max_list", "channel", "min_confidence")


@records.with_filters
def replay(
    context: typer.Context,
    files: records.FilesArgument,
    frame: Annotated[
        int | None,
        typer.Option("--frame", parser=count, metavar="INDEX", help="The frame (default: the first that failed)."),
    ] = None,
    list_failed: Annotated[bool, typer.Option("--list", help="Print the indices of the failed frames.")] = False,
    counted: Annotated[str, option("--count", "WHAT", "undetected takes the first undetected error.")] = "frame",
    as_json: JsonOption = False,
    **_filters: Any,
) -> None:
    """Make a failed frame of a sweep again, and show what was sent and decoded.

    Examples:
      gpudec replay run.h5 --snr 5
      gpudec replay run.h5 --snr 5 --list
      gpudec replay run.h5 --snr 5 --frame 8712 --json
    """
    if list_failed and frame is not None:
        raise InputError("--list prints the indices of all failed frames, so it does not go with --frame.")
    if list_failed and counted != "frame":
        raise InputError("A point keeps its failed frames without their kind, so --list does not go with --count.")
    if frame is not None and counted != "frame":
        raise InputError("--count says which frame to take by default, so it does not go with --frame.")
    points = records.select(files, context).points
    if not points:
        raise InputError("There is no such point to replay; `gpudec show` lists what a file holds.")
    replayed = None if list_failed else simulation.replay(points, frame, count=cast(Count, counted))
    point = replayed.point if replayed else next((p for p in points if len(p.failed)), points[0])
    if len(points) > 1:
        err.print(f"{len(points):,} points match, and this is {_name(point)}{_choices(points, context)}.")
    if replayed is None:
        print(json.dumps(point.failed.tolist()) if as_json else "\n".join(map(str, point.failed.tolist())))
    elif as_json:
        print(_as_json(replayed))
    else:
        print_text(f"Frame {replayed.frame} of {_name(point)}")
        print(_as_text(replayed))


def _choices(points: list[Point], context: typer.Context) -> str:
    """The filters that tell the points apart, and were not given."""
    rows = [point.to_dict() for point in points]
    differing = [name for name in _KEY if len({row[name] for row in rows}) > 1]
    filters = [name.removesuffix("_db") for name in differing if name not in ("ebn0_db", "esn0_db")]
    flags = [f"--{name.replace('_', '-')}" for name in filters if not context.params[name]]
    return f"; choose with {' or '.join(flags)}" if flags else ""


def _name(point: Point) -> str:
    return f"{printable(Curve.of(point).title())}, at {snr_text(point.snr_db, point.bits_per_channel_use)}"


def _as_json(frame: Replay) -> str:
    values = {name: frame.point.to_dict()[name] for name in _KEY}
    for name in ("frame", "outcome", "ok", "rank", "distance", "bit_errors", "margin"):
        values[name] = getattr(frame, name)
    for name in ("message", "decoded_message", "codeword", "decoded_codeword", "received"):
        values[name] = getattr(frame, name).tolist()
    return json.dumps(values)


def _as_text(frame: Replay) -> str:
    lines = [
        f"outcome     {frame.outcome}",
        f"rank        {frame.rank:,}",
        f"distance    {frame.distance} of {len(frame.codeword)} code bits",
        f"bit errors  {frame.bit_errors} of {len(frame.message)} message bits",
    ]
    if frame.distance:
        verdicts = {1: "more likely, so ML fails too", 0: "just as likely", -1: "less likely than the sent one"}
        verdict = verdicts[int(np.sign(frame.margin))]
        lines.append(f"margin      {frame.margin:+.3f} nats: the decoded word is {verdict}")
    lines += ["", "Message", *_compared(frame.message, frame.decoded_message)]
    lines += ["", "Codeword", *_compared(frame.codeword, frame.decoded_codeword)]
    return "\n".join(lines)


def _compared(sent: npt.NDArray[np.uint8], decoded: npt.NDArray[np.uint8]) -> list[str]:
    lines = []
    for start in range(0, len(sent), _BITS_PER_LINE):
        ours, theirs = ("".join(map(str, bits[start : start + _BITS_PER_LINE])) for bits in (sent, decoded))
        marks = "".join(" " if a == b else "^" for a, b in zip(ours, theirs, strict=True))
        lines += [f"{start:>5}  sent     {ours}", f"       decoded  {theirs}"]
        if ours != theirs:
            lines.append(f"{'':16}{marks}".rstrip())
    return lines
