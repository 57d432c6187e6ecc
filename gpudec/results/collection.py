"""A list of results, with filters and conversions."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from gpudec import limits
from gpudec.codes import Code
from gpudec.errors import InputError
from gpudec.results.estimate import Estimate, never_runs_out
from gpudec.results.point import AWGN, Point

if TYPE_CHECKING:
    import pandas

Record = Point | Estimate
R = TypeVar("R", bound=Record)


class Curve(NamedTuple):
    """What the records of one curve have in common."""

    code: str
    kind: str
    method: str
    max_list: int
    seed: int
    label: str
    channel: str = AWGN
    min_confidence: float = 0.0

    @classmethod
    def of(cls, record: Record) -> Curve:
        max_list = record.max_list
        if max_list is None:  # the default limit is as good as none, unless the CRC is long
            is_default = never_runs_out(record.code, record.method, limits.DEFAULT_MAX_LIST)
            max_list = limits.DEFAULT_MAX_LIST if is_default or record.method == "viterbi" else limits.MAX_LIST
        decoder = record.method, max_list
        return cls(
            record.code_name, record.kind, *decoder, record.seed, record.label, record.channel, record.min_confidence
        )

    @property
    def is_limited(self) -> bool:
        return self.max_list not in (limits.DEFAULT_MAX_LIST, limits.MAX_LIST)

    @property
    def counted(self) -> Curve:
        """The curve of points that this one continues, if it is one of estimates."""
        return self._replace(kind=Point.kind)

    def title(self, *, method: bool = True, seed: bool = True) -> str:
        is_estimate = self.kind == Estimate.kind
        parts = [self.code]
        parts += [self.method] * (self.method != "ml" if is_estimate else method)
        parts += [f"list of {self.max_list:,}"] * self.is_limited
        parts += ["no list limit"] * (self.max_list == limits.MAX_LIST)
        parts += [self.channel] * (self.channel != AWGN)
        parts += [f"confidence ≥ {self.min_confidence:.12g}"] * (self.min_confidence > 0)
        parts += ["estimate"] * is_estimate
        parts += [f"seed {self.seed}"] * (seed and self.seed != 0)
        return ", ".join(parts)


class Results(list[R]):
    """A list of points and estimates, as `sweep` and `load` return it. Make one from any iterable of them.

    Examples:
        >>> from gpudec import sweep
        >>> results = sweep("G=7,5 K=20 zt", [0, 1], errors=5, quiet=True)
        >>> len(results), results[-1].snr_db
        (2, 1.0)
    """

    @property
    def points(self) -> Results[Point]:
        """The records that come from counting errors."""
        return Results(record for record in self if isinstance(record, Point))

    @property
    def estimates(self) -> Results[Estimate]:
        """The records that come from importance sampling."""
        return Results(record for record in self if isinstance(record, Estimate))

    def filter(
        self,
        *,
        code: Code | str | Iterable[Code | str] | None = None,
        method: str | Iterable[str] | None = None,
        snr_db: float | Iterable[float] | None = None,
        ebn0_db: float | Iterable[float] | None = None,
        seed: int | Iterable[int] | None = None,
        max_list: int | Iterable[int] | None = None,
        label: str | Iterable[str] | None = None,
    ) -> Results[R]:
        """The records that match every option given. Each takes one value or several.

        Args:
            code: Codes, names, descriptions or shell patterns of names.
            method: Decoders.
            snr_db: SNRs, which match to the decimals that tables print.
            ebn0_db: Values of Eb/N0, likewise.
            seed: Seeds.
            max_list: List limits.
            label: Labels or shell patterns.

        Returns:
            Those records, in their order.

        Examples:
            >>> from gpudec import sweep
            >>> results = sweep("standard-tb-v4-m[34]", [1, 2], errors=5, quiet=True)
            >>> [point.code_name for point in results.filter(code="*-m4", snr_db=2)]
            ['standard-tb-v4-m4']
        """
        kept: list[R] = list(self)
        if code is not None:
            patterns = [one.lower() for one in several(code) if is_pattern(one)]
            exact = {Code.parse(one).description for one in several(code) if not is_pattern(one)}
            kept = [r for r in kept if r.description in exact or _matches(r.code_name.lower(), patterns)]
        if label is not None:
            labels = several(label)
            kept = [r for r in kept if r.label in labels or _matches(r.label, labels)]
        for name, values in (("method", method), ("seed", seed), ("max_list", max_list)):
            if values is not None:
                allowed = set(several(values))
                kept = [r for r in kept if getattr(r, name, None) in allowed]
        for name, decibels in (("snr_db", snr_db), ("ebn0_db", ebn0_db)):
            if decibels is not None:
                near = {round(float(value), 6) for value in several(decibels)}
                kept = [r for r in kept if near & {round(getattr(r, name), digits) for digits in (2, 3, 6)}]
        return Results(kept)

    def curves(self) -> dict[Curve, Results[R]]:
        """Group the records that differ only in their SNR.

        Returns:
            The records of each curve, by rising SNR. A key has `code`, `kind`, `method`, `max_list`, `seed`,
            `label`, `channel` and `min_confidence`.

        Examples:
            >>> from gpudec import sweep
            >>> results = sweep("standard-tb-v4-m3", [1, 2], errors=5, method=["ml", "wava"], quiet=True)
            >>> {curve.method: len(points) for curve, points in results.curves().items()}
            {'ml': 2, 'wava': 2}
        """
        curves: dict[Curve, Results[R]] = {}
        for record in self:
            curves.setdefault(Curve.of(record), Results()).append(record)
        for records in curves.values():
            records.sort(key=lambda record: record.snr_db)
        return curves

    def to_dataframe(self) -> pandas.DataFrame:
        """The records as a table. It needs pandas.

        Returns:
            One row for each record, with the columns of `gpudec show --csv`.

        Examples:
            >>> from gpudec import sweep
            >>> sweep("G=7,5 K=20 zt", [0, 1], errors=5, quiet=True).to_dataframe()["frame_errors"].tolist()
            [5, 5]
        """
        try:
            import pandas
        except ImportError:
            raise InputError("A DataFrame needs pandas: pip install pandas.") from None
        return pandas.DataFrame([record.to_dict() for record in self])


def in_order(records: Iterable[R]) -> Results[R]:
    """By curve, with m2 before m10, and then by SNR."""
    return Results(sorted(records, key=lambda r: (_natural(r.code_name), Curve.of(r)._replace(label=""), r.snr_db)))


def several(value: Any) -> list[Any]:
    """An option that takes one value or several, as a list."""
    single = isinstance(value, str | bytes) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0
    return [value] if single else list(value)


def is_pattern(code: object) -> bool:
    return isinstance(code, str) and any(mark in code for mark in "*?[")


def _matches(text: str, patterns: list[str]) -> bool:
    return any(fnmatchcase(text, pattern) for pattern in patterns)


@functools.lru_cache(maxsize=4096)
def _natural(name: str) -> str:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), name)
