"""Frame synchronisation over a window of a recording: a search by correlation, and a flywheel around what it finds."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import _links
from gpudec.decoding.backends.interface import Backend
from gpudec.decoding.backends.processor import chosen_instruction_set
from gpudec.decoding.streams.phases import turned_back
from gpudec.links.acceptance import Candidates, default_list, marker_allowance
from gpudec.links.layouts import Layout
from gpudec.links.tables import PLACE, Table, frame_type, joined, overlaps, places_at, without_overlaps

FLYWHEEL_FRAMES = 4
"""Periods before and after a frame at which another is expected. A judgement: more bridge longer fades."""
_FLYWHEEL_CHANCE = 1e-6
"""With which noise may pass at each of those places, so a lone frame brings a false one once in 10⁵ at most."""
_MATCHES_A_FRAME = 0.1
"""By chance, in a frame's length of noise. It makes decoding them a small part of the search's time."""
_HIGHEST_THRESHOLD = 0.55
"""At Es/N0 = −1 dB, where a rate-1/2 code begins to work, 16 values correlate by 0.78 ± 0.1. Noise passes at 3% of
all offsets, so a lower one costs time. `python -m experiments.recordings losses` and `search` measure both."""
_VALUES_AT_A_TIME = 2**24
"""Of the frames tried at once, as a short sync word or a carrier matches all over. It affects speed and memory."""
_REMEMBERED = 4
"""Frames whose distances give the period."""

_PEAK = np.dtype([("offset", np.int64), ("correlation", np.float64)])


def match_chance(size: int, correlation: float) -> float:
    """That Gaussian noise correlates so well with a pattern, in either polarity."""
    from scipy.special import betainc

    return float(betainc((size - 1) / 2, 0.5, 1 - correlation**2))


def default_threshold(layout: Layout) -> float:
    """By Fisher's approximation, in which the inverse hyperbolic tangent of a correlation is Gaussian."""
    deviations = -NormalDist().inv_cdf(_MATCHES_A_FRAME / layout.length / 2)
    return min(math.tanh(deviations / math.sqrt(max(layout.pattern.size - 2, 1))), _HIGHEST_THRESHOLD)


def peaks(values: npt.NDArray[Any], ranges: npt.ArrayLike, layout: Layout, threshold: float) -> Table:
    """The offsets in these ranges at which the layout's known values match best."""
    starts = np.array(ranges, np.int64).reshape(-1, 2) + layout.pattern_start
    starts = starts.clip(0, max(values.size - layout.pattern.size + 1, 0))
    found = np.frombuffer(
        _links.find_peaks(chosen_instruction_set(), values, starts, layout.pattern, threshold), _PEAK
    ).copy()
    found["offset"] -= layout.pattern_start
    return found


class Search:
    """Takes one window after another, each overlapping the last. Offsets count from the start of the recording."""

    def __init__(
        self,
        layouts: Sequence[Layout],
        *,
        max_list: int | None,
        threshold: float | None,
        false_rate: float,
        iq: bool,
        backend: Backend,
    ) -> None:
        self.layouts, self._backend, self._turns = layouts, backend, 2 if iq else 1
        self.max_lists = [max_list or default_list(layout.code) for layout in layouts]
        self.thresholds = [threshold or default_threshold(layout) for layout in layouts]
        self.chance = false_rate / (2 * self._turns * len(layouts))
        self._false_rate = false_rate + self._turns * sum(marker_allowance(one, self.chance) for one in layouts)
        self._lengths = np.array([layout.length for layout in layouts])
        self._spans = self._lengths - [layout.pattern.size // 4 for layout in layouts]  # leaves room for a slip
        self.dtype = frame_type(max(layout.code.message_length for layout in layouts))
        self._frames = joined(self.dtype)  # accepted, in order, and not yet given out
        self._recent = joined(self.dtype)  # the last few before this window
        self._given_end = 0
        self._exhausted: set[tuple[int, ...]] = set()  # places whose list held no codeword
        self.searched = self.matches = self.failed = 0
        self.expected_false = self.best_correlation = 0.0

    def run(self, values: npt.NDArray[Any], start: int, stop: int, end: int | None) -> Table:
        """Try the offsets below `stop` in the values from `start` on. Returns the frames that are settled.

        `end` is that of the recording, once it is known.
        """
        self._values = [turned_back(values, turns) for turns in range(self._turns)]
        self._start, self._stop, self._end = start, stop, end
        self._first = max(start + max(layout.before for layout in self.layouts), self._given_end)
        self._exhausted = {place for place in self._exhausted if place[0] >= start}
        self._failures: set[tuple[int, ...]] = set()  # places of a signal whose list gave no frame
        waiting, self._frames = self._frames, joined(self.dtype)
        self._try(self._expected(), self.chance)  # in a good signal, this leaves nothing to search
        matches = self._matches()
        self._add(waiting)
        self._try(matches.compress(matches["offset"] < stop), self.chance)
        self._follow()
        self._retry_without_tails()
        self.failed += np.unique(self._failed_places()["offset"]).size
        self.searched, self._recent = stop, self._history()[-_REMEMBERED * len(self.layouts) :].copy()
        # A frame that is not sure waits for each match that overlaps it and is still incomplete.
        undecided = matches["offset"][(matches["offset"] >= stop) & (end is None)]
        waits = ~self._frames["is_sure"] & (self._frames["end"] > undecided.min(initial=np.iinfo(np.int64).max))
        settled, self._frames = np.split(self._frames, [waits.argmax() if waits.any() else waits.size])
        self._given_end = int(settled["end"].max(initial=self._given_end))
        return settled

    def _history(self) -> Table:
        """The last few frames before this window, and those in it."""
        given = self._recent[: np.searchsorted(self._recent["end"], self._given_end, "right")]
        return joined(self.dtype, given, self._frames)

    def _period(self, frames: Table, layout: int) -> int:
        """The greatest common divisor of the last distances between its frames, or else back to back."""
        distances = np.diff(frames["offset"][frames["layout"] == layout][-_REMEMBERED:])
        period, length = int(np.gcd.reduce(distances)) if distances.size > 1 else 0, self.layouts[layout].length
        return period if period > length and period % length else length

    def _expected(self) -> Table:
        """Where frames will be if they go on as they came."""
        places = []
        for layout in set(self._recent["layout"].tolist()):
            frames = self._recent.compress(self._recent["layout"] == layout)
            last, period = int(frames["offset"][-1]), self._period(frames, layout)
            if frames.size > 1 and last - frames["offset"][-2] == period and self.searched - last <= 2 * period:
                places.append(places_at(np.arange(last + period, self._stop, period), layout, frames["turns"][-1]))
        return joined(PLACE, *places)

    def _matches(self) -> Table:
        """The peaks of the correlation wherever a frame has room, up to the last value that is there."""
        first, last = max(self.searched, self._first), self._start + self._values[0].size
        stops = np.append(self._frames["offset"] - self._spans.min() + 1, last)
        gaps = np.column_stack([np.append(first, self._frames["end"]), stops])
        gaps, places, known = gaps[gaps[:, 0] < gaps[:, 1]] - self._start, [], {}
        self.expected_false += self._false_rate * np.ptp(gaps.clip(max=self._stop - self._start), axis=1).sum()
        for number, (layout, threshold) in enumerate(zip(self.layouts, self.thresholds, strict=True)):
            ranges = gaps.copy()
            if first > self._first:  # a larger peak may lie just before
                ranges[:1, 0] -= layout.pattern.size
            for turns, values in enumerate(self._values):
                key = layout.pattern.tobytes(), layout.pattern_start, turns
                if key not in known:  # links of several lengths share their search
                    found = peaks(values, ranges, layout, threshold)
                    known[key] = found = found.compress(found["offset"] + self._start >= first)
                    self.matches += int(np.count_nonzero(found["offset"] + self._start < self._stop))
                    self.best_correlation = float(np.abs(found["correlation"]).max(initial=self.best_correlation))
                offsets, is_inverted = known[key]["offset"] + self._start, known[key]["correlation"] < 0
                places.append(places_at(offsets, number, turns + 2 * is_inverted))
        return joined(PLACE, *places)

    def _follow(self) -> None:
        """Whole periods from a frame another needs far less evidence, as there are so few such places."""
        steps = np.delete(np.arange(-FLYWHEEL_FRAMES, FLYWHEEL_FRAMES + 1), FLYWHEEL_FRAMES)
        anchors, tried = self._history(), set[tuple[int, ...]]()
        has_room = anchors["offset"][1:] - anchors["end"][:-1] >= self._spans.min()
        if anchors.size:
            anchors = anchors.compress(np.append(True, has_room) | np.append(has_room, True))
        is_old = anchors["offset"] < self.searched  # its places in the last window were tried then
        while anchors.size:
            history, layouts = self._history(), anchors["layout"]
            periods = np.zeros(len(self.layouts), np.int64)
            for layout in np.unique(layouts).tolist():
                periods[layout] = self._period(history, layout)
            offsets = anchors["offset"][:, None] + steps * periods[layouts, None]
            is_new = (offsets >= np.where(is_old, self.searched, self._first)[:, None]) & (offsets < self._stop)
            rows, columns = np.nonzero(is_new & ~overlaps(self._frames, offsets, self._spans[layouts, None]))
            places = set(places_at(offsets[rows, columns], layouts[rows], anchors["turns"][rows]).tolist()) - tried
            tried |= places
            self.expected_false += len(places) * _FLYWHEEL_CHANCE
            anchors = self._try(np.array(sorted(places), PLACE), _FLYWHEEL_CHANCE)
            is_old = np.zeros(anchors.size, bool)

    def _failed_places(self) -> Table:
        places = np.array(sorted(self._failures), PLACE)
        return places.compress(~overlaps(self._frames, places["offset"], self._spans[places["layout"]]))

    def _retry_without_tails(self) -> None:
        """A stream may stop right after a frame, and what follows it then misleads the decoder."""
        places = self._failed_places()
        places = places.compress([bool(self.layouts[layout].link.marker) for layout in places["layout"]])
        self._exhausted.difference_update(places.tolist())
        self._try(places, self.chance, has_tail=False)

    def _try(self, places: Table, chance: float, *, has_tail: bool = True) -> Table:
        """Decode and test the frames at these places. Returns those that are accepted."""
        if places.size > 1 and self._lengths[places["layout"]].sum() > _VALUES_AT_A_TIME:
            halves = np.array_split(places.take(np.argsort(places["offset"], kind="stable")), 2)
            return joined(self.dtype, *(self._try(half, chance, has_tail=has_tail) for half in halves))
        is_whole = self._end is None or places["offset"] + self._lengths[places["layout"]] <= self._end
        places, groups = places.compress((places["offset"] >= self._first) & is_whole), []
        keys = 2 * places["layout"] + places["turns"] % 2
        for key in np.unique(keys).tolist():
            some, layout, values = places.compress(keys == key), self.layouts[key // 2], self._values[key % 2]
            offsets, signs = some["offset"] - self._start, np.where(some["turns"] < 2, 1, -1).astype(np.int8)
            groups.append((some, Candidates(layout, values, offsets, signs, chance, self._backend, has_tail)))
        at_once = (self._table(some, group, np.flatnonzero(group.is_accepted)) for some, group in groups)
        accepted = self._add(joined(self.dtype, *at_once))
        return joined(self.dtype, accepted, *(self._add(self._listed(some, group)) for some, group in groups))

    def _listed(self, places: Table, candidates: Candidates) -> Table:
        """The frames that a list finds where no sure frame lies."""
        layout, chosen = int(places["layout"][0]), np.flatnonzero(candidates.is_open)
        if chosen.size:
            sure = self._frames.compress(self._frames["is_sure"])
            chosen = chosen[~overlaps(sure, places["offset"][chosen], self._spans[layout])]
            if candidates.layout.link.sync and candidates.layout.inner:  # a chance match on a frame fits worse than it
                chosen = chosen[without_overlaps(self._table(places, candidates, chosen))]
            chosen = chosen[np.array([place not in self._exhausted for place in places[chosen].tolist()], bool)]
        if not chosen.size:
            return joined(self.dtype)
        has_codeword = candidates.decode_lists(chosen, self.max_lists[layout])
        self._exhausted.update(places[chosen[~has_codeword]].tolist())
        # Where a frame is believed to be, each wrong path that was tried had its chance to pass the CRC.
        is_accepted, is_signal = candidates.is_accepted[chosen], candidates.is_signal[chosen]
        paths = candidates.rank[chosen[is_accepted | is_signal]].sum()
        self.expected_false += paths * 2.0**-candidates.layout.code.crc_degree
        self._failures.update(places[chosen[is_signal & ~is_accepted]].tolist())
        return self._table(places, candidates, chosen[is_accepted])

    def _table(self, places: Table, candidates: Candidates, chosen: npt.NDArray[np.int64]) -> Table:
        table, bits = np.zeros(chosen.size, self.dtype), np.packbits(candidates.bits, axis=1)[chosen]
        for name in PLACE.names or ():
            table[name] = places[name][chosen]
        table["end"], table["rank"] = table["offset"] + self._spans[table["layout"]], candidates.rank[chosen]
        table["corrected"], table["priority"] = candidates.fit.corrected[chosen], candidates.priority[chosen]
        table["is_sure"] = (table["rank"] == 1) & (candidates.layout.code.crc_degree > 0)
        table["bits"][:, : bits.shape[1]] = bits
        return table

    def _add(self, new: Table) -> Table:
        """Returns those of the new frames that no other displaces."""
        if not new.size:
            return new
        frames, old = joined(self.dtype, self._frames, new), self._frames.size
        kept = without_overlaps(frames)
        self._frames = frames.take(kept)
        return frames.take(kept[kept >= old])
