"""Finished ranges, which wait until all before them have finished too."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from gpudec.results.point import Point, total


@dataclass(frozen=True)
class Stretch:
    """The ranges that were handed out as numbers `first` … `after` − 1."""

    first: int
    after: int
    counts: Point
    failed: npt.NDArray[np.uint64] | None
    """Every failed frame, or None if the point cannot end here. Only such stretches are joined."""


class Backlog:
    """Joins neighbours, so that its memory does not grow with the time that a slow range takes."""

    def __init__(self) -> None:
        self._by_first: dict[int, Stretch] = {}
        self._by_after: dict[int, Stretch] = {}
        self._next = 0
        self.frames = self.errors = 0

    def __len__(self) -> int:
        return len(self._by_first)

    def add(self, stretch: Stretch) -> None:
        for other in (self._by_after.get(stretch.first), self._by_first.get(stretch.after)):
            if other and other.failed is None and stretch.failed is None:
                self._remove(other)
                first, after = min(other.first, stretch.first), max(other.after, stretch.after)
                stretch = Stretch(first, after, total([other.counts, stretch.counts]), None)
        self._by_first[stretch.first] = self._by_after[stretch.after] = stretch
        self.frames += stretch.counts.frames
        self.errors += stretch.counts.frame_errors

    def take_next(self) -> Stretch | None:
        """The stretch whose turn it is, if it has finished."""
        if stretch := self._by_first.get(self._next):
            self._remove(stretch)
            self._next = stretch.after
        return stretch

    def _remove(self, stretch: Stretch) -> None:
        del self._by_first[stretch.first], self._by_after[stretch.after]
        self.frames -= stretch.counts.frames
        self.errors -= stretch.counts.frame_errors
