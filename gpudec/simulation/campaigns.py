"""Several sweeps and searches as one run. `sweep`, `find_snr` and the command are campaigns too."""

import math
from collections.abc import Sequence
from typing import Any

from gpudec.errors import InputError
from gpudec.results.collection import Results
from gpudec.results.crossing import Crossing
from gpudec.results.point import Point
from gpudec.simulation.request.campaign_file import read_campaign, read_options
from gpudec.simulation.request.plan import Codes, CurvePlan, Plan, TargetPlan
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

    def run(self, *, quiet: bool = False, verbose: bool = False) -> Results[Point]:
        """Simulate, and save what was simulated however the run ends.

        Args:
            quiet: Print no progress.
            verbose: Add a line for each point, and keep the warnings even if `quiet`.

        Returns:
            `points`.

        Examples:
            >>> Campaign.from_options("G=7,5 K=20 zt", snr_db=0).run(quiet=True)[0].frame_errors
            100
        """
        self._run = None
        with open_run(Reporter(quiet=quiet, each_point=verbose, always_warns=verbose), **self.where) as self._run:
            _carry_out(self._run, self._plans)
        return self.points

    @property
    def has_started(self) -> bool:
        """Whether `run` got its workers and its file."""
        return self._run is not None

    @property
    def points(self) -> Results[Point]:
        """Every point so far, with those that the searches used."""
        return Results(self._run.points.values() if self._run else ())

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
        on_curves = {Point.empty(job).key for plan in self._plans if isinstance(plan, CurvePlan) for job in plan.jobs}
        if not on_curves:
            return crossings
        curves = [point.to_dict() for point in self.points if point.key in on_curves]
        return curves + [row | {"kind": "crossing"} for row in crossings]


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
    return Campaign.from_file(path, **options).run(quiet=quiet)


def _carry_out(run: Run, plans: Sequence[Plan]) -> None:
    """Simulate the plans in turn. The results gather in `run.points` and `run.crossings`."""
    if run.shard.count > 1 and any(isinstance(plan, TargetPlan) for plan in plans):
        raise InputError("A search for a target FER cannot be split into shards; use a Dask scheduler.")
    steps, done = sum(map(_steps, plans)), 0
    for plan in plans:
        if isinstance(plan, TargetPlan):
            run.crossings.append(search(run, plan, f"[{done + 1}/{steps}] "))
        else:
            floor_snr = math.inf
            for step, job in enumerate(plan.jobs, done + 1):
                if job.snr_db < floor_snr:
                    point = run.simulate(job, plan.rule, plan.label, f"[{step}/{steps}] ")
                    if plan.fer_floor and point.fer < plan.fer_floor:
                        floor_snr = job.snr_db
        done += _steps(plan)


def _steps(plan: Plan) -> int:
    return len(plan.jobs) if isinstance(plan, CurvePlan) else 1
