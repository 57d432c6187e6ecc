"""How many frames go into a range."""

import math
import statistics
from collections import deque

_LANES = 16
_GROWTH = 8
_RECENT_RANGES = 5
_SEEN_PER_TIMED_FRAME = 4


class RangeSizer:
    """Sizes ranges by measured speed, which runs from seconds to nanoseconds for a frame."""

    def __init__(self, range_seconds: float) -> None:
        self._range_seconds = range_seconds
        self._recent_rates: deque[float] = deque(maxlen=_RECENT_RANGES)
        self._frames = self._most_frames = 0
        self._seconds = 0.0
        self.slowest_seconds = 0.0

    def record(self, frames: int, seconds: float) -> None:
        seconds = max(seconds, 1e-9)
        self._recent_rates.append(frames / seconds)
        self._frames += frames
        self._seconds += seconds
        self._most_frames = max(self._most_frames, frames)
        self.slowest_seconds = max(self.slowest_seconds, seconds)

    def size(self, share_of_rest: float) -> int:
        """Ranges shrink towards the end of a point, so that workers finish together and little is run twice."""
        # The median, since a range that met a long list, or waited for a compiler, says little about the next.
        full = statistics.median_high(self._recent_rates or [0.0]) * self._range_seconds
        frames = min(full, _GROWTH * self._most_frames, max(share_of_rest, full / 20))
        return _LANES * max(1, math.ceil(frames / _LANES))

    def most_within(self, seconds: float) -> int:
        """The frames that one worker can be trusted to finish in that time.

        They are a fraction of those seen so far, so a kind of slow frame that has not come yet seldom comes twice.
        """
        if not self._frames:
            return 1
        return max(1, int(self._frames * min(seconds / self._seconds, 1 / _SEEN_PER_TIMED_FRAME)))
