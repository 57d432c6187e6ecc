import json
from typing import Annotated

import typer

from gpudec.cli.shared.common import BackendOption, JsonOption, MethodOption, SnrOption, ThreadsOption, err, parse_range
from gpudec.codes import Code
from gpudec.decoding import select_backend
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
    code: Annotated[str, typer.Argument(metavar="[CODE]", help="A name or a description.")] = "standard-tb-v6-m10",
    snr: SnrOption = "4,5,5.5",
    method: MethodOption = "ml",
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
    parsed, snrs = Code.parse(code), parse_range(snr or "")
    chosen = select_backend(backend, threads=threads)  # type: ignore[arg-type]
    err.print(chosen.summary)
    records = []
    for snr_db in snrs:
        result = benchmark(parsed, snr_db, method=method, seconds=seconds, backend=chosen)  # type: ignore[arg-type]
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
    return {"code": str(job.code), "method": job.method, "snr_db": job.snr_db} | {n: getattr(result, n) for n in names}


def _print(result: Benchmark) -> None:
    job, total = result.job, sum(result.step_seconds.values())
    print(f"\n{job.code}, {job.method}, {job.snr_db:g} dB: {result.frames_per_second:,.0f} frames/s")
    print(f"  {'step':<24}{'ns a frame':>12}{'of the time':>13}{'frames end here':>17}")
    for activity, title in _ROWS.items():
        spent, share = result.step_seconds.get(activity, 0), result.step_shares.get(activity)
        if spent or share:
            ending = "" if share is None else f"{share:.3%}"
            print(f"  {title:<24}{spent * 1e9:>12,.0f}{spent / total:>13.0%}{ending:>17}")
    if result.hard_frames_per_second and result.hand_off_share:
        rate = result.hard_frames_per_second
        print(
            f"  One core decodes {rate:,.0f} hard frames/s: beside a GPU, {rate / result.hand_off_share:,.0f} frames/s."
        )
