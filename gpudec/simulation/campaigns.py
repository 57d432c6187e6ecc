"""Several sweeps and searches as one run. `sweep`, `find_snr` and the command are campaigns too."""

import math
from collections.abc import Sequence
from typing import Any

from gpudec.analysis.distances.work import Progress
from gpudec.decoding.job import Job
from gpudec.errors import InputError
from gpudec.results.collection import Curve, Record, Results, in_order
from gpudec.results.crossing import Crossing
from gpudec.results.estimate import rate_of
from gpudec.results.point import Point
from gpudec.simulation.request.campaign_file import RUN_KEYS, read_campaign, read_options
from gpudec.simulation.request.plan import (
    DEFAULT_SAMPLES,
    Codes,
    CurvePlan,
    EstimatePlan,
    Plan,
    TargetPlan,
    make_estimate_plans,
)
from gpudec.simulation.running.estimating import count_or_estimate, estimate
from gpudec.simulation.running.reporter import Reporter
from gpudec.simulation.running.run import Run, open_run
from gpudec.simulation.running.snr_search import search
from gpudec.system.paths import PathLike


class Campaign:
    """Sweeps and searches that are checked and ready to run. What they found stays here, also after Ctrl-C or an error.

    Make one with `from_file` or `from_options`.

    Args:
        plans: What to simulate.
        where: The options of `sweep` that say where it runs and where it is saved.

    Examples:
        >>> campaign = Campaign.from_options("standard-tb-v4-m3", target_fer=0.1, method="ml,wava")
        >>> _ = campaign.run(quiet=True)
        >>> [crossing.method for crossing in campaign.crossings]
        ['ml', 'wava']
    """

    def __init__(self, plans: Sequence[Plan], where: dict[str, Any]) -> None:
        self._plans, self.where = plans, where
        self._run: Run | None = None

    @classmethod
    def from_file(cls, path: PathLike, **options: Any) -> "Campaign":
        """The campaign of a TOML file.

        Args:
            path: The campaign file. An `out` in it is relative to its folder.
            options: Those of `sweep`, or `target_fer`. They take the place of the file's.

        Returns:
            The campaign, not yet run.

        Examples:
            >>> import pathlib
            >>> _ = pathlib.Path("study.toml").write_text('code = "lte-pbch"\\nsnr = 0')
            >>> Campaign.from_file("study.toml", threads=1).where
            {'threads': 1}
        """
        return cls(*read_campaign(path, options))

    @classmethod
    def from_options(cls, code: Codes, **options: Any) -> "Campaign":
        """One sweep with the settings of a campaign file, so 100 errors is the rule only where no other is given.

        Args:
            code: A code, a pattern, or a list of them.
            options: Those of `sweep`, or `target_fer`.

        Returns:
            The campaign, not yet run.

        Examples:
            >>> Campaign.from_options("G=7,5 K=20 zt", snr_db=0, max_frames=500).run(quiet=True)[0].frames
            500
        """
        return cls(*read_options(code, options))

    @classmethod
    def of_estimates(
        cls,
        code: Codes,
        *,
        samples: int | None = None,
        precision: float | None = None,
        max_time: float | str | None = None,
        max_list: Any = None,
        **options: Any,
    ) -> "Campaign":
        """Estimates at every SNR, with 4,000 samples only where no other rule is given.

        Args:
            code: A code, a pattern, or a list of them.
            samples: The most samples for each estimate.
            precision: The relative standard error at which an estimate ends.
            max_time: The time after which it ends.
            max_list: List limits. By default there is none.
            options: The others of `estimate_fer`.

        Returns:
            The campaign, not yet run.

        Examples:
            >>> Campaign.of_estimates("G=7,5 K=20 zt", snr_db=8, samples=100).run(quiet=True)[0].samples
            100
        """
        given = {key: value for key, value in options.items() if value is not None}
        where = {key: given.pop(key) for key in RUN_KEYS if key in given}
        if samples is None and precision is None and max_time is None:
            samples = DEFAULT_SAMPLES
        rule: dict[str, Any] = {"samples": samples, "precision": precision, "max_time": max_time}
        return cls(make_estimate_plans(code, max_list=max_list, **rule, **given), where)

    def run(self, *, quiet: bool = False, verbose: bool = False, progress: Progress = None) -> Results[Any]:
        """Simulate, and save what was simulated however the run ends.

        Args:
            quiet: Print no progress.
            verbose: Add a line for each point, and keep the warnings even if `quiet`.
            progress: Called now and then with the fraction of the current estimate that is done.

        Returns:
            `points`.

        Examples:
            >>> Campaign.from_options("G=7,5 K=20 zt", snr_db=0).run(quiet=True)[0].frame_errors
            100
        """
        self._run = None
        reporter = Reporter(quiet=quiet, each_point=verbose, always_warns=verbose, progress=progress)
        only_estimates = all(isinstance(plan, EstimatePlan) for plan in self._plans)
        with open_run(reporter, only_estimates=only_estimates, **self.where) as self._run:
            _carry_out(self._run, self._plans)
        return self.points

    @property
    def has_started(self) -> bool:
        """Whether `run` got its workers and its file."""
        return self._run is not None

    @property
    def points(self) -> Results[Any]:
        """Every point and estimate so far, with those that the searches used."""
        records = self._run.points.values() if self._run else ()
        return in_order(records) if any(isinstance(plan, EstimatePlan) for plan in self._plans) else Results(records)

    @property
    def crossings(self) -> list[Crossing]:
        """The searches that have ended."""
        return self._run.crossings if self._run else []

    def to_dicts(self) -> list[dict[str, Any]]:
        """The rows of JSON and CSV.

        Returns:
            The points of the curves and then the crossings, without the points behind those.

        Examples:
            >>> campaign = Campaign.from_options("standard-tb-v4-m3", target_fer=0.1)
            >>> _ = campaign.run(quiet=True)
            >>> [row["target_fer"] for row in campaign.to_dicts()]
            [0.1]
        """
        if not self.crossings:
            return [point.to_dict() for point in self.points]
        crossings = [crossing.to_dict() for crossing in self.crossings]
        jobs = [job for plan in self._plans if not isinstance(plan, TargetPlan) for job in plan.jobs]
        if not jobs:
            return crossings
        on_curves = {_place(Point.empty(job)) for job in jobs}
        curves = [record.to_dict() for record in self.points if _place(record) in on_curves]
        return curves + [row | {"kind": "crossing"} for row in crossings]


def run_campaign(path: PathLike, *, quiet: bool = False, **options: Any) -> Results[Any]:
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
    return Campaign.from_file(path, **options).run(quiet=quiet)


def _carry_out(run: Run, plans: Sequence[Plan]) -> None:
    """Simulate the plans in turn. The results gather in `run.points` and `run.crossings`."""
    if run.shard.count > 1 and any(isinstance(plan, TargetPlan) for plan in plans):
        raise InputError("A search for a target FER cannot be split into shards; use a Dask scheduler.")
    steps, done = sum(map(_steps, plans)), 0
    refusals = []
    for plan in plans:
        places = [f"[{done + step + 1}/{steps}] " for step in range(_steps(plan))]
        if isinstance(plan, TargetPlan):
            run.crossings.append(search(run, plan, places[0]))
        elif isinstance(plan, CurvePlan):
            _sweep(run, plan, places)
        else:
            try:  # downwards, since what is refused at one SNR is refused at all below it
                for job, place in zip(sorted(plan.jobs, key=lambda job: -job.snr_db), places, strict=True):
                    estimate(run, job, plan.rule, plan.label, place)
            except InputError as error:  # the other codes may still be in reach
                refusals.append(str(error))
        done += len(places)
    if refusals:
        raise InputError(" ".join(dict.fromkeys(refusals)))


def _sweep(run: Run, plan: CurvePlan, places: list[str]) -> None:
    floor_snrs: dict[int, float] = {}  # where the curve of each list limit has ended
    earlier = len(run.points)
    try:
        for limited, place in zip(plan.by_snr, places, strict=True):
            jobs = [job for job in limited if job.snr_db < floor_snrs.get(job.max_list, math.inf)]
            arguments = jobs, plan.rule, plan.label, place
            records = count_or_estimate(run, *arguments) if plan.may_estimate else run.simulate(*arguments)
            for job, record in zip(jobs, records, strict=True):
                if plan.fer_floor and rate_of(record, plan.rule.count) < plan.fer_floor:
                    floor_snrs[job.max_list] = job.snr_db
    finally:
        if len(plan.by_snr[0]) > 1:
            _put_in_order(run, list(run.points)[earlier:], plan.jobs)


def _put_in_order(run: Run, keys: list[object], jobs: Sequence[Job]) -> None:
    """Results come curve by curve, though the curves of several limits grow side by side."""
    order = {_place(Point.empty(job)): index for index, job in enumerate(jobs)}
    for key in sorted(keys, key=lambda key: order.get(_place(run.points[key]), len(order))):
        run.points[key] = run.points.pop(key)


def _steps(plan: Plan) -> int:
    return 1 if isinstance(plan, TargetPlan) else len(plan.by_snr if isinstance(plan, CurvePlan) else plan.jobs)


def _place(record: Record) -> tuple[Curve, float]:
    """What a point has in common with an estimate that stands in for it."""
    return Curve.of(record).counted._replace(label=""), record.snr_db
