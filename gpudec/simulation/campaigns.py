"""Several sweeps and searches as one run. `sweep`, `find_snr` and the command are campaigns too."""

from collections.abc import Sequence
from typing import Any

from gpudec.analysis.distances.work import Progress
from gpudec.errors import InputError
from gpudec.results.collection import Results, in_order
from gpudec.results.crossing import Crossing
from gpudec.results.record import Record
from gpudec.simulation.progress import Display
from gpudec.simulation.request.campaign_file import read_campaign, read_options
from gpudec.simulation.request.options import Codes, Goal, RunOptions, SweepOptions
from gpudec.simulation.request.plan import CurvePlan, Plan, TargetPlan, make_plans
from gpudec.simulation.running import curves
from gpudec.simulation.running.advice import Advice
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
        return cls(*read_options(options | {"code": code}))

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
        rule = {"samples": samples, "precision": precision, "max_time": max_time}
        return cls(*read_options(options | rule | {"code": code, "max_list": max_list}, Goal.ESTIMATES))

    def run(
        self, *, quiet: bool = False, verbose: bool = False, progress: Progress = None, as_command: bool = False
    ) -> Results[Record]:
        """Simulate, and save what was simulated however the run ends.

        Args:
            quiet: Print no progress.
            verbose: Add a line for each point, and keep the warnings even if `quiet`.
            progress: Called now and then with the fraction of the current point or estimate that is done.
            as_command: Name options in warnings as the command line writes them.

        Returns:
            `points`.

        Examples:
            >>> Campaign.from_options("G=7,5 K=20 zt", snr_db=0).run(quiet=True)[0].frame_errors
            100
        """
        self._run = None
        where, display = RunOptions.read(self.where), Display(quiet=quiet, always_warns=verbose)
        if where.shard.count > 1 and any(isinstance(plan, TargetPlan) for plan in self._plans):
            raise InputError("A search for a target FER cannot be split into shards; use a Dask scheduler.")
        with open_run(where, display, verbose, progress, self._only_estimates) as self._run:
            _carry_out(self._run, self._plans, as_command)
        return self.points

    @property
    def has_started(self) -> bool:
        """Whether `run` got its workers and its file."""
        return self._run is not None

    @property
    def points(self) -> Results[Record]:
        """Every point and estimate so far, with those that the searches used."""
        records = self._run.records.values() if self._run else ()
        return in_order(records) if self._only_estimates else Results(records)

    @property
    def _only_estimates(self) -> bool:
        return all(plan.options.goal is Goal.ESTIMATES for plan in self._plans)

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
        asked = {curves.place_of(job) for plan in self._plans if isinstance(plan, CurvePlan) for job in plan.jobs}
        if not asked:
            return crossings
        on_curves = [record.to_dict() for record in self.points if curves.place_of(record.job) in asked]
        return on_curves + [row | {"kind": "crossing"} for row in crossings]


def campaign_of(arguments: dict[str, Any], goal: Goal) -> Campaign:
    """From the arguments of a function that has a keyword for each option."""
    return Campaign(make_plans(SweepOptions.read(arguments, goal)), RunOptions.among(arguments))


def run_campaign(path: PathLike, *, quiet: bool = False, **options: Any) -> Results[Record]:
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


def _carry_out(run: Run, plans: Sequence[Plan], as_command: bool) -> None:
    """Simulate the plans in turn. The results gather in `run.records` and `run.crossings`."""
    steps = sum(1 if isinstance(plan, TargetPlan) else curves.steps_of(plan) for plan in plans)
    places = (f"[{step + 1}/{steps}] " for step in range(steps))
    refusals = []
    for plan in plans:
        run.advice = Advice(plan.options, as_command)
        if isinstance(plan, TargetPlan):
            run.place = next(places)
            run.crossings.append(search(run, plan))
        else:
            refusals += curves.carry_out(run, plan, places)
    if refusals:
        raise InputError(" ".join(dict.fromkeys(refusals)))
