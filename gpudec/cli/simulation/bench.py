import json
from typing import Annotated, Any

import typer

from gpudec.cli.shared.common import (
    BackendOption,
    ChannelOption,
    ConfidenceOption,
    MethodOption,
    MoreWords,
    ThreadsOption,
    err,
)
from gpudec.cli.shared.output import (
    JsonOption,
    print_text,
)
from gpudec.cli.shared.scales import (
    Ebn0Option,
    Esn0Option,
    SnrOption,
    rate_on,
    snr_row,
    snr_text,
    snrs_of,
)
from gpudec.cli.simulation.runs import is_given
from gpudec.codes import Code
from gpudec.decoding import select_backend
from gpudec.results import Curve, Point
from gpudec.simulation import Benchmark, benchmark

_ROWS = {
    "frames": "message, encoder, noise",
    "first_pass": "first pass",
    "second_pass": "second pass",
    "traceback": "traceback and tests",
    "list": "list",
    "start_trellises": "start-state trellises",
    "multi_trellis": "multi-trellis list",
    "gpu_wait": "waiting for the GPU",
}


def bench(
    context: typer.Context,
    code: Annotated[str, typer.Argument(metavar="[CODE]", help="A name or a description.")] = "standard-tb-v6-m10",
    more: MoreWords = None,
    snr: SnrOption = "4,5,5.5",
    ebn0: Ebn0Option = None,
    esn0: Esn0Option = None,
    method: MethodOption = "ml",
    channel: ChannelOption = "awgn",
    min_confidence: ConfidenceOption = None,
    seconds: Annotated[float, typer.Option("--seconds", metavar="S", help="The time to spend on each SNR.")] = 2.0,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure frames per second on this CPU or GPU, and the time in each step of the cascade.

    Examples:
      gpudec bench
      gpudec bench punctured-zt-v6-m10 --snr 4.5 --threads 1 --json
    """
    parsed = Code.parse(" ".join([code, *(more or [])]))
    gives_way = not is_given(context, "snr") and (ebn0, esn0) != (None, None)
    snrs = snrs_of(None if gives_way else snr, ebn0, esn0, rate_on(parsed, channel))
    options: dict[str, Any] = {"method": method, "channel": channel, "min_confidence": min_confidence}
    chosen = select_backend(backend, threads=threads)  # type: ignore[arg-type]
    err.print(chosen.summary)
    records = []
    for snr_db in snrs:
        result = benchmark(parsed, snr_db, seconds=seconds, backend=chosen, **options)
        records.append(_record(result))
        if not as_json:
            _print(result)
    if as_json:
        print(json.dumps(records, indent=1))


def _record(result: Benchmark) -> dict[str, object]:
    names = (
        "device",
        "frames",
        "seconds",
        "frames_per_second",
        "step_shares",
        "step_seconds",
        "hard_frames_per_second",
    )
    job = result.job
    key = {
        "code": str(job.code),
        "method": job.method,
        "channel": job.channel_name,
        "min_confidence": job.min_confidence,
    }
    return key | snr_row(job.snr_db, rate_on(job.code, job.channel)) | {name: getattr(result, name) for name in names}


def _print(result: Benchmark) -> None:
    job, total = result.job, sum(result.step_seconds.values())
    print()
    subject = f"{Curve.of(Point.empty(job)).title()}, {snr_text(job.snr_db, rate_on(job.code, job.channel))}"
    print_text(f"{subject}: {result.frames_per_second:,.0f} frames/s")
    print(f"  {'step':<24}{'ns a frame':>12}{'of the time':>13}{'frames end here':>17}")
    for activity, title in _ROWS.items():
        spent, share = result.step_seconds.get(activity, 0), result.step_shares.get(activity)
        if spent or share:
            ending = "" if share is None else f"{share:.3%}"
            print(f"  {title:<24}{spent * 1e9:>12,.0f}{spent / total:>13.0%}{ending:>17}")
    if result.hard_frames_per_second and result.hand_off_share:
        rate = result.hard_frames_per_second
        in_all = rate / result.hand_off_share
        print_text(f"One core decodes {rate:,.0f} hard frames/s: enough for {in_all:,.0f} frames/s.", first="  ")
