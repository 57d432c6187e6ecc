"""Sweeps, searches for a target FER, and campaigns of both."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from gpudec.codes import Code
from gpudec.decoding import Backend, BackendName
from gpudec.decoding.job import Method
from gpudec.errors import InputError
from gpudec.paths import PathLike
from gpudec.results.collection import Results
from gpudec.results.point import Point
from gpudec.simulation.campaign import read_campaign
from gpudec.simulation.crossing import Crossing
from gpudec.simulation.plan import Codes, CurvePlan, Decibels, Plan, TargetPlan, make_plans
from gpudec.simulation.progress import Reporter
from gpudec.simulation.search import search
from gpudec.simulation.session import Session, open_session


def sweep(
    code: Codes,
    snr_db: Decibels | None = None,
    *,
    ebn0_db: Decibels | None = None,
    errors: int | None = 100,
    max_frames: int | None = None,
    max_time: float | str | None = None,
    width: float | None = None,
    fer_floor: float | None = None,
    method: Method | Iterable[Method] = "ml",
    max_list: int | Iterable[int | None] | None = None,
    seed: int = 0,
    label: str | None = None,
    out: PathLike | None = None,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
    client: Any = None,
    shard: str | tuple[int, int] | None = None,
    batch_size: int | None = None,
    quiet: bool = False,
) -> Results[Point]:
    """Simulate codes over the AWGN channel, and return a point for each code, method, list limit and SNR.

    A point ends at its `errors`-th frame error, after `max_frames` frames or after `max_time` seconds, whichever is
    first. With `errors=None` and `max_frames=n` it is exactly the frames 0 … n−1. Apart from a time limit, counts
    depend only on the seed: not on the back end, threads, workers, batch size or interruptions.

    Args:
        code: A code, a pattern such as "standard-tb-v*-m10", or a list of them.
        snr_db: SNRs 10·log10(A²), as numbers or as text such as "4:5.5:0.5". Or give `ebn0_db`.
        width: In place of `errors`, the widest (fer_high − fer_low) / fer to accept.
        fer_floor: End each curve at its first point below this FER.
        label: A name for plots and tables.
        out: An HDF5 file, saved every few seconds. Points that it holds are continued, and never cut back.
        client: A `distributed.Client`, or the address of a Dask scheduler.
        shard: "i/n", to simulate only one of n disjoint parts, for `merge` to add up.
        batch_size: Frames in each range that is handed out, in place of sizes that follow the speed. Under a time
            limit it is the most.
        quiet: Print nothing. Otherwise stderr gets the back end that "auto" took, progress, and a warning if
            a point is out of reach.

    >>> [point.frame_errors for point in sweep("standard-tb-v4-m5", snr_db=[3, 4], errors=50, quiet=True)]
    [50, 50]
    """
    plans = make_plans(
        code,
        snr_db=snr_db,
        ebn0_db=ebn0_db,
        errors=errors,
        max_frames=max_frames,
        max_time=max_time,
        width=width,
        fer_floor=fer_floor,
        method=method,
        max_list=max_list,
        seed=seed,
        label=label,
    )
    return _run(
        plans, quiet, out=out, backend=backend, threads=threads, client=client, shard=shard, batch_size=batch_size
    )[0]


def find_snr(
    code: Code | str,
    target_fer: float,
    *,
    errors: int = 100,
    method: Method = "ml",
    max_list: int | None = None,
    seed: int = 0,
    label: str | None = None,
    out: PathLike | None = None,
    backend: BackendName | Backend = "auto",
    threads: int | None = None,
    client: Any = None,
    quiet: bool = False,
) -> Crossing:
    """The SNR at which a code reaches `target_fer`, with a 95% interval.

    A short search finds the place. Then two points, one on each side, collect `errors` frame errors between them.
    They take at least 100, and four times as many halve the interval. The other options are those of `sweep`, and
    `out` resumes a search.

    >>> crossing = find_snr("standard-tb-v4-m5", 1e-2, quiet=True)
    >>> crossing.snr_low < crossing.snr_db < crossing.snr_high
    True
    """
    plans = make_plans(
        Code.parse(code), target_fer=target_fer, errors=errors, method=method, max_list=max_list, seed=seed, label=label
    )
    if len(plans) > 1:
        raise InputError("find_snr takes one method and one list limit at a time.")
    return _run(plans, quiet, out=out, backend=backend, threads=threads, client=client)[1][0]


def run_campaign(path: PathLike, *, quiet: bool = False, **options: Any) -> Results[Point]:
    """Run the sweeps of a TOML file. `options` are those of `sweep`, and take the place of the file's.

    Args:
        path: The campaign file. An `out` in it is relative to its folder.
        quiet: Print nothing.
        options: Settings that hold for every sweep of the file.

    Returns:
        Every point of the campaign, with those that its searches used.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "study.toml")
        ...     _ = path.write_text('code = "standard-tb-v4-m5"\\nsnr = [2, 3]')
        ...     [point.frame_errors for point in run_campaign(path, errors=20, quiet=True)]
        [20, 20]
    """
    plans, where = read_campaign(path, options)
    return _run(plans, quiet, **where)[0]


def run_plans(session: Session, plans: Sequence[Plan]) -> None:
    """Simulate the plans in turn. The results gather in `session.points` and `session.crossings`."""
    if session.shard.count > 1 and any(isinstance(plan, TargetPlan) for plan in plans):
        raise InputError("A search for a target FER cannot be split into shards; use a Dask scheduler.")
    steps, done = sum(map(_steps, plans)), 0
    for plan in plans:
        if isinstance(plan, TargetPlan):
            session.crossings.append(search(session, plan, f"[{done + 1}/{steps}] "))
        else:
            floor_snr = math.inf
            for step, job in enumerate(plan.jobs, done + 1):
                if job.snr_db < floor_snr:
                    point = session.simulate(job, plan.rule, plan.label, f"[{step}/{steps}] ")
                    if plan.fer_floor and point.fer < plan.fer_floor:
                        floor_snr = job.snr_db
        done += _steps(plan)


def _steps(plan: Plan) -> int:
    return len(plan.jobs) if isinstance(plan, CurvePlan) else 1


def _run(plans: Sequence[Plan], quiet: bool, **where: Any) -> tuple[Results[Point], list[Crossing]]:
    with open_session(Reporter(quiet=quiet), **where) as session:
        run_plans(session, plans)
    return Results(session.points.values()), session.crossings
