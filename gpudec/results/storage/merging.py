"""Combining results so that every frame counts once."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

from gpudec.errors import FileError
from gpudec.results.collection import Record, Results, in_order
from gpudec.results.estimate import Estimate
from gpudec.results.point import Point, total
from gpudec.results.ranges import size, union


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
    label = min((record.label for record in group if record.label), default="")
    if group.estimates:
        return [replace(max(group.estimates, key=_estimate_merit), label=label)]
    points = sorted(group.points, key=lambda p: (-p.frames, p.ranges, p.seconds, p.version, p.backend, p.device))
    name = f"{points[0].code_name} ({points[0].method}) at {points[0].snr_db:g} dB"
    by_ranges = {point.ranges: point for point in points}
    if any(point != by_ranges[point.ranges] for point in points):
        problem = f"Two results for {name} cover the same frames with different counts, so one of them is damaged."
    elif parts := _exact_cover(list(by_ranges.values())):
        return [replace(total(parts), label=label)]
    else:
        problem = (
            f"The results for {name} share some of their frames but not all, so they cannot be added; "
            "merge the latest file of every shard of one split, into a new file."
        )
    if keep_overlapping:
        return points
    raise FileError(problem)


def _estimate_merit(estimate: Estimate) -> tuple[int, float, float, float]:
    """Estimates with one seed share their samples, so the longest stands for all."""
    return estimate.samples, -estimate.standard_error, estimate.fer, estimate.seconds


def _exact_cover(points: list[Point]) -> list[Point] | None:
    """Points that hold between them, exactly once, every frame that any of `points` holds."""
    spans = [span for point in points for span in point.ranges]
    if size(union(spans)) == size(spans):
        return points
    # A bit of a mask stands for the frames between two neighbouring range ends.
    bit = {end: 1 << place for place, end in enumerate(sorted({end for span in spans for end in span}))}
    masks = [sum(bit[stop] - bit[start] for start, stop in point.ranges) for point in points]
    attempts: list[tuple[int, list[int]]] = [(reduce(or_, masks), [])]
    while attempts:
        missing, chosen = attempts.pop()
        if not missing:
            return [points[index] for index in chosen]
        usable = [index for index, mask in enumerate(masks) if not mask & ~missing]
        if reduce(or_, (masks[index] for index in usable), 0) == missing:
            lowest = missing & -missing
            attempts += [(missing ^ masks[i], [*chosen, i]) for i in reversed(usable) if masks[i] & lowest]
    return None
