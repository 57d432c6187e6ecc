"""Error rates that come from importance sampling, not from counting errors."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

from gpudec import limits
from gpudec.analysis.quantile import Z
from gpudec.channels.snr import reported_ebn0_db, reported_esn0_db, rounded_db
from gpudec.codes import Code
from gpudec.decoding.methods import Method
from gpudec.decoding.methods import never_runs_out as never_runs_out
from gpudec.results.labels import checked_label
from gpudec.results.point import AWGN, Count, Point, checked_count, each_once
from gpudec.results.ranges import Ranges, size, union
from gpudec.results.sums import Sums, Verdict, added
from gpudec.version import __version__

FIELDS = (
    *("code", "method", "snr_db", "ebn0_db", "fer", "fer_low", "fer_high", "standard_error", "samples", "seed"),
    *("label", "kind", "description", "message_length", "block_length", "seconds", "version"),
    *("max_list", "trusted", "uer", "uer_low", "uer_high", "uer_standard_error", "uer_trusted"),
    *("channel", "min_confidence", "esn0_db", "count"),
)


@dataclass(frozen=True)
class Estimate:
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
        max_list: Its list limit, or None if it has none.
        channel: The channel.
        min_confidence: Decisions that are less sure than this are erased; 0 for none.
        count: The rate that the sampling aimed at: "frame" for `fer`, or "undetected" for `uer`. It gives both.
        trusted: False if a few samples carry `fer`. Its standard error then means little, and its interval is 0 to 1.
        uer: The undetected error rate; by default `fer`.
        uer_standard_error: Of `uer`.
        uer_trusted: As `trusted`, for `uer`.
        ranges: The samples, as (start, stop). Without them an estimate cannot be extended or added to another.
        fer_sums: The sums of the samples' values.
        uer_sums: The same for the undetected errors.

    Examples:
        >>> estimate = Estimate("standard-tb-v4-m5", snr_db=8, seed=0, samples=4000, fer=2e-8, standard_error=1e-9)
        >>> f"{estimate.fer_low:.2e} to {estimate.fer_high:.2e}"
        '1.80e-08 to 2.20e-08'
    """

    kind: ClassVar[str] = "estimate"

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
    channel: str = AWGN
    min_confidence: float = 0.0
    count: Count = "frame"
    trusted: bool = True
    uer: float = math.nan
    uer_standard_error: float = math.nan
    uer_trusted: bool = True
    ranges: Ranges = field(default=(), repr=False)
    fer_sums: Sums = field(default_factory=Sums, repr=False)
    uer_sums: Sums = field(default_factory=Sums, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", Code.parse(self.code))
        object.__setattr__(self, "snr_db", rounded_db(self.snr_db))
        object.__setattr__(self, "label", checked_label(self.label))
        checked_count(self.count)
        if math.isnan(self.uer):
            object.__setattr__(self, "uer", self.fer)
            object.__setattr__(self, "uer_standard_error", self.standard_error)

    @property
    def key(self) -> tuple[str, str, str, int | None, float, int, str, float, str]:
        """What makes two estimates parts of one."""
        job = self.description, self.method, self.max_list, self.snr_db, self.seed, self.channel, self.min_confidence
        return self.kind, *job, self.count

    @property
    def description(self) -> str:
        """The code, in the form that depends on no name."""
        return self.code.description

    @property
    def code_name(self) -> str:
        """The code's name, or else its description."""
        return str(self.code)

    @property
    def message_length(self) -> int:
        """K."""
        return self.code.message_length

    @property
    def block_length(self) -> int:
        """N."""
        return self.code.block_length

    @property
    def ebn0_db(self) -> float:
        """Eb/N0 to a millionth of a dB, so that it equals the value that was asked for."""
        return reported_ebn0_db(self.snr_db, self.code.rate)

    @property
    def esn0_db(self) -> float:
        """Es/N0, likewise."""
        return reported_esn0_db(self.snr_db)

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

    def to_dict(self) -> dict[str, Any]:
        """The plain values that JSON, CSV and a DataFrame hold.

        Returns:
            A value for each column.

        Examples:
            >>> Estimate("standard-tb-v4-m5", 8, 0, 4000, 2e-8, 1e-9).to_dict()["kind"]
            'estimate'
        """
        return {name: getattr(self, "code_name" if name == "code" else name) for name in FIELDS}


class Aim(NamedTuple):
    """The rate of an estimate that its `count` names."""

    rate: float
    relative_error: float
    trusted: bool

    @classmethod
    def of(cls, estimate: Estimate) -> "Aim":
        if estimate.count == "undetected":
            return cls(estimate.uer, estimate.uer_relative_error, estimate.uer_trusted)
        return cls(estimate.fer, estimate.relative_error, estimate.trusted)


def rate_of(record: Point | Estimate, count: Count) -> float:
    return record.uer if count == "undetected" else record.fer


def verdict_on(count: Count, estimate: Estimate, fer_sums: Sums, uer_sums: Sums, samples: Any) -> Verdict:
    """On the rate that `count` names, if the estimate had these sums."""
    if count == "undetected":
        return Verdict.of(uer_sums, samples)
    if never_runs_out(estimate.code, estimate.method, estimate.max_list or limits.MAX_LIST):
        return Verdict.of(fer_sums, samples)
    return Verdict.with_erasures(fer_sums, uer_sums, samples, is_aimed_at=estimate.count == "frame")


def with_sums(estimate: Estimate, ranges: Ranges, fer_sums: Sums, uer_sums: Sums) -> Estimate:
    """The estimate of these samples."""
    samples = size(ranges)
    rates: dict[str, Any] = {}
    for rate, prefix, sums in (("fer", "", fer_sums), ("uer", "uer_", uer_sums)):
        verdict = verdict_on("undetected" if prefix else "frame", estimate, fer_sums, uer_sums, samples)
        rates[rate] = sums.total / max(samples, 1)
        rates[f"{prefix}standard_error"] = rates[rate] and rates[rate] * float(verdict.relative_error)
        rates[f"{prefix}trusted"] = bool(verdict.is_trusted)
    return replace(estimate, samples=samples, ranges=ranges, fer_sums=fer_sums, uer_sums=uer_sums, **rates)


def total(parts: Sequence[Estimate]) -> Estimate:
    """The sum of estimates that have one key and no sample in common."""
    origin = replace(
        parts[0], seconds=math.fsum(part.seconds for part in parts), version=each_once(part.version for part in parts)
    )
    ranges = union(span for part in parts for span in part.ranges)
    return with_sums(origin, ranges, added([p.fer_sums for p in parts]), added([p.uer_sums for p in parts]))


def outdoes(new: Estimate, old: Estimate) -> bool:
    """Whether `new` takes the place of an estimate that has no sums, and so cannot be extended."""
    aim = Aim.of(new)
    return aim.trusted and (new.samples > old.samples or aim.relative_error < Aim.of(old).relative_error)
