"""Combining results so that every frame counts once."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import TypeVar

from gpudec.errors import FileError
from gpudec.results import estimate, point
from gpudec.results.collection import Results, in_order
from gpudec.results.estimate import Estimate
from gpudec.results.point import Point
from gpudec.results.ranges import size, union
from gpudec.results.record import Record

Summed = TypeVar("Summed", Point, Estimate)

_OVERLAP = (
    "The results for {} share some of their frames but not all, so they cannot be added; "
    "merge the latest file of every shard of one split, into a new file."
)


def combine(records: Iterable[Record], *, keep_overlapping: bool = False) -> Results[Record]:
    """One record for each key, whatever the order of `records`.

    Points that share only some of their frames cannot be added. They are an error, or stay apart if asked.
    """
    groups: dict[object, list[Record]] = {}
    for record in records:
        groups.setdefault(record.key, []).append(record)
    combined: list[Record] = []
    for group in groups.values():
        combined += group if len(group) == 1 else _combine_group(Results(group), keep_overlapping)
    return in_order(combined)


def _combine_group(group: Results[Record], keep_overlapping: bool) -> Sequence[Record]:
    if group.published:  # its table was named twice
        return group[:1]
    label = min((record.label for record in group if record.label), default="")
    if group.estimates:
        return _combine_estimates(group.estimates, label, keep_overlapping)
    points = sorted(group.points, key=lambda p: (-p.frames, p.ranges, p.seconds, p.version, p.backend, p.device))
    by_ranges = {one.ranges: one for one in points}
    if any(one != by_ranges[one.ranges] for one in points):
        problem = "Two results for {} cover the same frames with different counts, so one of them is damaged."
    elif parts := _exact_cover(list(by_ranges.values())):
        return [replace(point.total(parts), label=label)]
    else:
        problem = _OVERLAP
    if keep_overlapping:
        return points
    raise _refusal(problem, points[0])


def _combine_estimates(estimates: Sequence[Estimate], label: str, keep_overlapping: bool) -> Sequence[Estimate]:
    """Those without sums cannot be added, so the longest stands for all of them, unless the others outdo it."""
    estimates = sorted(estimates, key=lambda e: (e.samples, -e.standard_error, e.fer, e.seconds, e.version, e.ranges))
    best = next((one for one in reversed(estimates) if not one.ranges), None)
    if summed := list({one.ranges: one for one in estimates if one.ranges}.values())[::-1]:
        parts = _exact_cover(summed)
        if parts is None and keep_overlapping:
            return estimates
        if parts is None:
            raise _refusal(_OVERLAP, summed[0])
        whole = estimate.total(parts)
        best = whole if best is None or estimate.outdoes(whole, best) else best
    assert best is not None
    return [replace(best, label=label)]


def _refusal(problem: str, record: Record) -> FileError:
    return FileError(problem.format(f"{record.code_name} ({record.method}) at {record.snr_db:g} dB"))


def _exact_cover(points: list[Summed]) -> list[Summed] | None:
    """Points that hold between them, exactly once, every frame that any of `points` holds."""
    spans = [span for one in points for span in one.ranges]
    if size(union(spans)) == size(spans):
        return points
    # A bit of a mask stands for the frames between two neighbouring range ends.
    bit = {end: 1 << place for place, end in enumerate(sorted({end for span in spans for end in span}))}
    masks = [sum(bit[stop] - bit[start] for start, stop in one.ranges) for one in points]
    attempts: list[tuple[int, list[int]]] = [(reduce(or_, masks), [])]
    while attempts:
        chosen: list[int]
        missing, chosen = attempts.pop()
        if not missing:
            return [points[index] for index in chosen]
        usable = [index for index, mask in enumerate(masks) if not mask & ~missing]
        if reduce(or_, (masks[index] for index in usable), 0) == missing:
            lowest = missing & -missing
            attempts += [(missing ^ masks[i], [*chosen, i]) for i in reversed(usable) if masks[i] & lowest]
    return None
