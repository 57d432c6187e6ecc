import json
from typing import Annotated

import numpy as np
import numpy.typing as npt
import typer

from gpudec import InputError, simulation
from gpudec.cli.shared import records
from gpudec.cli.shared.common import JsonOption, count, err
from gpudec.results import Curve, Point
from gpudec.simulation import Replay

_BITS_PER_LINE = 64


def replay(
    files: records.FilesArgument,
    frame: Annotated[
        int | None,
        typer.Option("--frame", parser=count, metavar="INDEX", help="The frame (default: the first that failed)."),
    ] = None,
    list_failed: Annotated[bool, typer.Option("--list", help="Print the indices of the failed frames.")] = False,
    code: records.CodeFilter = None,
    method: records.MethodFilter = None,
    snr: records.SnrFilter = None,
    ebn0: records.Ebn0Filter = None,
    seed: records.SeedFilter = None,
    max_list: records.MaxListFilter = None,
    label: records.LabelFilter = None,
    as_json: JsonOption = False,
) -> None:
    """Make a failed frame of a sweep again, and show what was sent and decoded.

    Examples:
      gpudec replay run.h5 --snr 5
      gpudec replay run.h5 --snr 5 --list
      gpudec replay run.h5 --snr 5 --frame 8712 --json
    """
    points = records.select(files, code, method, snr, ebn0, seed, max_list, label).points
    if not points:
        raise InputError("There is no such point to replay; `gpudec show` lists what a file holds.")
    point = next((p for p in points if (len(p.failed) if frame is None else frame in p.failed.tolist())), points[0])
    if len(points) > 1:
        err.print(f"{len(points):,} points match, and this is {_name(point)}; choose with --code, --method or --snr.")
    if list_failed:
        print(json.dumps(point.failed.tolist()) if as_json else "\n".join(map(str, point.failed.tolist())))
    else:
        replayed = simulation.replay(point, frame)
        print(_as_json(replayed) if as_json else _as_text(replayed))


def _name(point: Point) -> str:
    return f"{Curve.of(point).title()}, at {point.snr_db:g} dB"


def _as_json(frame: Replay) -> str:
    values = {name: frame.point.to_dict()[name] for name in ("code", "method", "snr_db", "seed", "max_list")}
    for name in ("frame", "outcome", "ok", "rank", "distance", "bit_errors", "margin"):
        values[name] = getattr(frame, name)
    for name in ("message", "decoded_message", "codeword", "decoded_codeword", "received"):
        values[name] = getattr(frame, name).tolist()
    return json.dumps(values)


def _as_text(frame: Replay) -> str:
    lines = [
        f"Frame {frame.frame} of {_name(frame.point)}: {frame.outcome}",
        f"rank        {frame.rank:,}",
        f"distance    {frame.distance} of {len(frame.codeword)} code bits",
        f"bit errors  {frame.bit_errors} of {len(frame.message)} message bits",
    ]
    if frame.distance:
        verdict = (
            "more likely than the sent one, so ML fails too" if frame.margin > 0 else "less likely than the sent one"
        )
        lines.append(f"margin      {frame.margin:+.3f} nats: the decoded word is {verdict}")
    lines += ["", "Message", *_compared(frame.message, frame.decoded_message)]
    lines += ["", "Codeword", *_compared(frame.codeword, frame.decoded_codeword)]
    return "\n".join(lines)


def _compared(sent: npt.NDArray[np.uint8], decoded: npt.NDArray[np.uint8]) -> list[str]:
    lines = []
    for start in range(0, len(sent), _BITS_PER_LINE):
        ours, theirs = ("".join(map(str, bits[start : start + _BITS_PER_LINE])) for bits in (sent, decoded))
        marks = "".join(" " if a == b else "^" for a, b in zip(ours, theirs, strict=True))
        lines += [f"{start:>6}  sent     {ours}", f"        decoded  {theirs}"]
        lines += [f"{'':17}{marks}".rstrip()] * (ours != theirs)
    return lines
