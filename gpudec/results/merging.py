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


def combine(
    records: Iterable[Record], *, onto: Iterable[Record] = (), keep_overlapping: bool = False
) -> Results[Record]:
    """One record for each key, whatever the order of `records`.

    Args:
        records: Points and estimates. Of several labels for one key, the first in the alphabet stays.
        onto: Older records to combine them with. Their labels stay only where `records` give none.
        keep_overlapping: Points that share only some of their frames cannot be added. They stay apart if this is
            set, and are an error otherwise.

    Returns:
        The records, by curve and SNR.

    Examples:
        >>> old = Estimate("standard-tb-v4-m3", 7, 0, 100, 1e-6, 1e-8, label="draft")
        >>> [record.label for record in combine([replace(old, label="final")], onto=[old])]
        ['final']
    """
    key: object
    groups: dict[object, list[Record]] = {}
    labels: dict[object, str] = {}
    for generation in (onto, records):
        given: dict[object, str] = {}
        for record in generation:
            key = record.key
            groups.setdefault(key, []).append(record)
            if record.label:
                given[key] = min(given.get(key, record.label), record.label)
        labels |= given
    combined: list[Record] = []
    for key, group in groups.items():
        combined += group if len(group) == 1 else _combine_group(Results(group), labels.get(key, ""), keep_overlapping)
    return in_order(combined)


def _combine_group(group: Results[Record], label: str, keep_overlapping: bool) -> Sequence[Record]:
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
