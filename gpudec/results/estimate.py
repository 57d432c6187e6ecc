"""Error rates that come from importance sampling, not from counting errors."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from gpudec import limits
from gpudec.analysis.quantile import Z
from gpudec.channels.snr import rounded_db
from gpudec.codes import Code
from gpudec.decoding.job import Job, Setting
from gpudec.decoding.methods import Method, limit_in_effect
from gpudec.results.labels import checked_label
from gpudec.results.point import each_once
from gpudec.results.ranges import Ranges, size, union
from gpudec.results.record import Count, Record, checked_count, values_of
from gpudec.results.sampled import (
    RELEASED_SAMPLER,
    SAMPLER,
    Rate,
    SampleSums,
    added_sums,
    released_rate,
    released_trust,
)
from gpudec.results.sums import Sums
from gpudec.version import __version__


@dataclass(frozen=True, repr=False)
class Estimate(Record):
    """The error rates of one decoder at one SNR, as means over `samples` draws from where it fails.

    Attributes:
        code: The code.
        snr_db: The SNR.
        seed: The seed of the samples.
        samples: Their number.
        fer: The frame error rate: undetected errors and erasures.
        standard_error: Of `fer`.
        seconds: Wall-clock time, summed over the runs that made it.
        version: Of gpudec.
        label: A name for plots and tables.
        method: The decoder.
        max_list: Its list limit, or None if it has none or has the default where that never runs out.
        count: The rate that the sampling aimed at: "frame" for `fer`, or "undetected" for `uer`. It gives both.
        trusted: False if a few samples carry `fer`. Its standard error then means little, and its interval is 0 to 1.
        uer: The undetected error rate; by default `fer`.
        uer_standard_error: Of `uer`.
        uer_trusted: As `trusted`, for `uer`.
        ranges: The samples, as (start, stop). Without them an estimate cannot be extended or added to another.
        fer_sums: The sums of the samples' values, if sampler 1 drew them.
        uer_sums: The same for the undetected errors.
        sums: Their moments by stratum, if a later sampler did.
        sampler: The version of the sampler that drew them. Only an estimate of today's can be continued.
        shared_snr_db: If it shares samples with other SNRs of its curve, the SNR at which they were drawn. The errors
            of such estimates are not independent.

    Examples:
        >>> estimate = Estimate("standard-tb-v4-m5", snr_db=8, seed=0, samples=4000, fer=2e-8, standard_error=1e-9)
        >>> f"{estimate.fer_low:.2e} to {estimate.fer_high:.2e}"
        '1.80e-08 to 2.20e-08'
    """

    kind: ClassVar[str] = "estimate"
    _first_columns: ClassVar[str] = (
        "code method snr_db ebn0_db fer fer_low fer_high standard_error samples seed label kind description "
        "message_length block_length seconds version max_list trusted uer uer_low uer_high uer_standard_error "
        "uer_trusted channel min_confidence esn0_db count"
    )

    code: Code
    snr_db: float
    seed: int
    samples: int
    fer: float
    standard_error: float
    seconds: float = field(default=0.0, compare=False)
    version: str = field(default=__version__, compare=False)
    label: str = field(default="", compare=False)
    _: KW_ONLY
    method: Method = "ml"
    max_list: int | None = None
    count: Count = "frame"
    trusted: bool = True
    uer: float = math.nan
    uer_standard_error: float = math.nan
    uer_trusted: bool = True
    ranges: Ranges = ()
    fer_sums: Sums = field(default_factory=Sums)
    uer_sums: Sums = field(default_factory=Sums)
    sums: SampleSums = field(default_factory=SampleSums)
    sampler: int = field(default=SAMPLER, compare=False)
    shared_snr_db: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "code", Code.parse(self.code))
        object.__setattr__(self, "snr_db", rounded_db(self.snr_db))
        object.__setattr__(self, "label", checked_label(self.label))
        checked_count(self.count)
        # An older file may hold one estimate under each spelling of "no limit", and keeps both.
        if not self.outdated and limit_in_effect(self.code, self.method, self.max_list) == limits.MAX_LIST:
            object.__setattr__(self, "max_list", None)
        if math.isnan(self.uer):
            object.__setattr__(self, "uer", self.fer)
            object.__setattr__(self, "uer_standard_error", self.standard_error)

    @classmethod
    def empty(cls, job: Job, count: Count = "frame") -> "Estimate":
        """An estimate with no samples yet.

        Args:
            job: What it is to estimate.
            count: The rate to aim at.

        Returns:
            An estimate with the key under which a file holds those of this job.

        Examples:
            >>> Estimate.empty(Job("standard-tb-v4-m5", 8)).max_list is None
            True
        """
        return cls(
            job.code, samples=0, fer=0.0, standard_error=0.0, version="", count=count, **values_of(job.setting, cls)
        )

    @cached_property
    def setting(self) -> Setting:
        """Its job, as plain values."""
        return Setting.of(self, max_list=limit_in_effect(self.code, self.method, self.max_list))

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """What makes two estimates parts of one."""
        # One without sums is never pooled, whoever made it. It has the key of the new one that may outdo it.
        fields = super().key if self.ranges else [one for one in super().key if one != ("sampler", self.sampler)]
        return self.kind, *fields, self.count

    @property
    def size(self) -> int:
        """Its samples."""
        return self.samples

    @property
    def outdated(self) -> str:
        """Why no run can continue it, or "" if one can."""
        return "another version of the sampler drew its samples" if self.ranges and self.sampler != SAMPLER else ""

    @property
    def description(self) -> str:
        """The code, in the form that depends on no name."""
        return self.code.description

    @property
    def message_length(self) -> int:
        """K."""
        return self.code.message_length

    @property
    def block_length(self) -> int:
        """N."""
        return self.code.block_length

    @property
    def relative_error(self) -> float:
        """`standard_error` / `fer`, which is what `precision` limits."""
        return self.standard_error / self.fer if self.fer else math.inf

    @property
    def uer_relative_error(self) -> float:
        """`uer_standard_error` / `uer`, which `precision` limits if `count` is "undetected"."""
        return self.uer_standard_error / self.uer if self.uer else math.inf

    @property
    def fer_low(self) -> float:
        """The lower end of the 95% interval, by the normal approximation."""
        return max(self.fer - Z * self.standard_error, 0.0) if self.trusted else 0.0

    @property
    def fer_high(self) -> float:
        """Its upper end."""
        return min(self.fer + Z * self.standard_error, 1.0) if self.trusted else 1.0

    @property
    def uer_low(self) -> float:
        """The lower end of the 95% interval of `uer`."""
        return max(self.uer - Z * self.uer_standard_error, 0.0) if self.uer_trusted else 0.0

    @property
    def uer_high(self) -> float:
        """Its upper end. If `uer` is not to be trusted, that is `fer_high`."""
        return min(self.uer + Z * self.uer_standard_error, 1.0) if self.uer_trusted else self.fer_high

    @property
    def erasure_rate(self) -> float:
        """`fer` − `uer`."""
        return max(self.fer - self.uer, 0.0)

    def __repr__(self) -> str:
        return (
            f"Estimate({self.code_name!r}, method={self.method!r}, max_list={self.max_list}, snr_db={self.snr_db:g}, "
            f"samples={self.samples}, fer={self.fer:.3g}, standard_error={self.standard_error:.2g}, "
            f"trusted={self.trusted})"
        )


class Aim(NamedTuple):
    """The rate of an estimate that its `count` names."""

    rate: float
    relative_error: float
    trusted: bool

    @classmethod
    def of(cls, estimate: Record) -> "Aim":
        assert isinstance(estimate, Estimate)
        if estimate.count == "undetected":
            return cls(estimate.uer, estimate.uer_relative_error, estimate.uer_trusted)
        return cls(estimate.fer, estimate.relative_error, estimate.trusted)


def with_samples(estimate: Estimate, ranges: Ranges, sums: SampleSums) -> Estimate:
    """The estimate of these samples."""
    return _with_rates(replace(estimate, sums=sums), ranges, sums.rate("frame"), sums.rate("undetected"))


def _with_rates(estimate: Estimate, ranges: Ranges, fer: Rate, uer: Rate) -> Estimate:
    names = "fer", "standard_error", "trusted", "uer", "uer_standard_error", "uer_trusted"
    return replace(estimate, samples=size(ranges), ranges=ranges, **dict(zip(names, (*fer, *uer), strict=True)))


def total(parts: Sequence[Estimate]) -> Estimate:
    """The sum of estimates that have one key and no sample in common."""
    if len(parts) == 1:
        return parts[0]
    whole = replace(
        parts[0],
        seconds=math.fsum(part.seconds for part in parts),
        version=each_once(part.version for part in parts),
        shared_snr_db=next((part.shared_snr_db for part in parts if part.shared_snr_db is not None), None),
    )
    ranges = union(span for part in parts for span in part.ranges)
    if whole.sampler != RELEASED_SAMPLER:
        return with_samples(whole, ranges, SampleSums.added([part.sums for part in parts]))
    fer_sums, uer_sums = added_sums([part.fer_sums for part in parts]), added_sums([part.uer_sums for part in parts])
    rates = released_rate(fer_sums, size(ranges)), released_rate(uer_sums, size(ranges))
    return judged_anew(_with_rates(replace(whole, fer_sums=fer_sums, uer_sums=uer_sums), ranges, *rates))


def outdoes(new: Estimate, old: Estimate) -> bool:
    """Whether `new` takes the place of an estimate that has no sums, and so cannot be extended."""
    aim = Aim.of(new)
    return aim.trusted and (new.samples > old.samples or aim.relative_error < Aim.of(old).relative_error)


def judged_anew(stored: Estimate) -> Estimate:
    """An estimate of sampler 1 keeps its rates, but its trust only where today's rule allows."""
    if stored.sampler != RELEASED_SAMPLER:
        return stored
    of_fer, of_uer = released_trust(stored.code, stored.method, stored.max_list, stored.fer_sums, stored.uer_sums)
    return replace(stored, trusted=stored.trusted and of_fer, uer_trusted=stored.uer_trusted and of_uer)
