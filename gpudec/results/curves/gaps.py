"""The gap between a curve of results and a bound."""

from collections.abc import Sequence
from typing import Any

from gpudec.analysis import bounds
from gpudec.analysis.gap import Gap, gap_of_curve
from gpudec.errors import InputError
from gpudec.results.collection import Results, several
from gpudec.results.curves.grouping import groups, joined, without_replaced
from gpudec.results.estimate import Estimate
from gpudec.results.record import AWGN, FIELDS, Record
from gpudec.results.storage.sources import Source, records_of

_WORDS = {"max_list": "list limit", "min_confidence": "minimum confidence"}
_CURVE_KEY = {
    name: _WORDS.get(name, name.replace("_", " "))
    for name in ("code", "kind", *(field.name for field in FIELDS if field.role == "curve"))
}
"""What the points of one curve share. A label only names a curve."""


def gap_to_bound(
    points: Source, fer: float, *, bound: bounds.Bound = "rcu", samples: int = bounds.DEFAULT_SAMPLES
) -> Gap:
    """The gap at `fer` between one curve and a bound for its N, K and channel.

    Q⁻¹(FER) is fitted by a line in the amplitude. The interval covers the noise of the points and the bend of the
    curve between them, so it narrows as the points come closer.

    Args:
        points: One curve on both sides of `fer`, or the file that holds it: points, the estimates that continue them,
            or both; or a published curve. Its channel must have bounds, as "awgn" and "hard" do.
        fer: The frame error rate at which to compare.
        bound: As in `bounds.snr_at`. "rcu" is the saddlepoint approximation, as in published gaps.
        samples: For "sampled_rcu", whose standard error goes into the interval.

    Returns:
        The gap in dB, its 95% interval, and the SNRs of the curve and of the bound.

    Examples:
        >>> from gpudec import estimate_fer
        >>> points = [estimate_fer("standard-tb-v4-m5", snr_db, samples=300) for snr_db in (6.5, 6.7)]
        >>> round(gap_to_bound(points, 1e-5).db, 1)
        0.8
    """
    items = list(points.values()) if isinstance(points, dict) else several(points)
    # Anything with the fields of a point will do, such as a curve from another program.
    curve: list[Any] = items if all(hasattr(item, "fer_high") for item in items) else records_of(items)
    _check_one_curve(curve)
    if all(isinstance(point, Record) for point in curve):
        curve = without_replaced(curve)
    trusted = [point for point in curve if getattr(point, "trusted", True)] or curve
    return gap_of_curve(trusted, fer, bound, samples, getattr(curve[0], "channel", AWGN))


def _check_one_curve(points: Sequence[Any]) -> None:
    if Results(points).published:
        if (count := len(groups(points))) > 1:
            raise InputError(f"These points make {count} curves; take one at a time, with `filter` or `curves`.")
        return
    keys = {tuple(getattr(point, field, None) for field in _CURVE_KEY) for point in points}
    if not keys:
        raise InputError("A gap belongs to one curve, and these points make 0 curves.")
    count = len(keys)
    if count > 1 and all(isinstance(point, Record) for point in points):
        last = max(points, key=lambda point: (point.snr_db, point.kind != Estimate.kind))
        if isinstance(last, Estimate):
            count = len({group.curve._replace(label="") for group in joined(groups(points))})
    if count > 1:
        columns = zip(_CURVE_KEY.values(), zip(*keys, strict=True), strict=True)
        names = " and ".join(name for name, values in columns if name != "kind" and len(set(values) - {None}) > 1)
        raise InputError(
            f"These points make {count} curves, which differ in {names or 'kind'}; "
            "take one at a time, with `filter` or `curves`."
        )
