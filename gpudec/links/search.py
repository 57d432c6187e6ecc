"""Frame synchronisation over a window of a recording: a search by correlation, and a flywheel around what it finds."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import _links
from gpudec.decoding.backends.interface import Backend
from gpudec.decoding.backends.processor import chosen_instruction_set
from gpudec.decoding.streams.phases import turned_back
from gpudec.links.acceptance import MARKER_ALLOWANCE, Candidates, default_list
from gpudec.links.layouts import Layout, Offsets

Table = npt.NDArray[np.void]

FLYWHEEL_FRAMES = 4
"""Periods before and after a frame at which another is expected. A judgement: more bridge longer fades."""
_FLYWHEEL_CHANCE = 1e-4
"""With which noise may pass at each of those places, so that a lone frame brings a false one once in 1,000 at most."""
_MATCHES_A_FRAME = 0.1
"""By chance, in a frame's length of noise. It makes decoding them a small part of the search's time."""
_HIGHEST_THRESHOLD = 0.6
"""A signal at Es/N0 = −1 dB, where a rate-1/2 code begins to work, correlates by 0.78 ± 0.1 over 16 values."""
_REMEMBERED = 4
"""Frames whose distances give the period."""

_PEAK = np.dtype([("offset", np.int64), ("correlation", np.float64)])
_PLACE = [(name, np.int64) for name in ("offset", "layout", "turns")]


def match_chance(size: int, correlation: float) -> float:
    """That Gaussian noise correlates so well with a pattern, in either polarity."""
    from scipy.special import betainc

    return float(betainc((size - 1) / 2, 0.5, 1 - correlation**2))


def default_threshold(layout: Layout) -> float:
    """By Fisher's approximation, in which the inverse hyperbolic tangent of a correlation is Gaussian."""
    from statistics import NormalDist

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
        self._false_rate = false_rate * (MARKER_ALLOWANCE if any(one.link.marker for one in layouts) else 1)
        self._lengths = np.array([layout.length for layout in layouts])
        self._spans = np.array(
            [layout.length - layout.pattern.size // 4 for layout in layouts]
        )  # leaves room for a slip
        width = max(layout.code.message_length for layout in layouts)
        fields = [
            ("end", np.int64),
            ("rank", np.int64),
            ("corrected", np.int64),
            ("priority", float),
            ("is_sure", bool),
        ]
        self.none = np.zeros(0, [*_PLACE, *fields, ("bits", np.uint8, (width,))])
        self._frames = self.none  # accepted, in order, and not yet given out
        self._given = self.none  # the last few that were
        self._exhausted: set[tuple[int, ...]] = set()  # places whose list held no codeword
        self.searched = self.matches = self.failed = 0
        self.expected_false = self.best_correlation = 0.0

    def run(self, values: npt.NDArray[Any], start: int, stop: int, end: int | None) -> Table:
        """Try the offsets below `stop` in the values from `start` on. Returns the frames that are settled.

        `end` is that of the recording, once it is known.
        """
        self._values = [turned_back(values, turns) for turns in range(self._turns)]
        self._start, self._stop, self._end = start, stop, end
        self._first = max(start + max(layout.before for layout in self.layouts), int(self._given["end"].max(initial=0)))
        self._exhausted = {place for place in self._exhausted if place[0] >= start}
        waiting = self._frames
        self._frames = self.none
        self._try(self._expected(), self.chance, with_lists=False)  # in a good signal, this leaves nothing to search
        matches = self._matches()
        self._add(waiting)
        self._try(matches[matches["offset"] < stop], self.chance)
        self._follow()
        self.expected_false += (stop - self.searched) * self._false_rate
        self.searched = stop
        # A frame that no CRC vouches for at once waits for each match that overlaps it and is still incomplete.
        rival = matches["offset"][matches["offset"] >= stop].min(
            initial=stop if end is None else np.iinfo(np.int64).max
        )
        waits = ~self._frames["is_sure"] & (self._frames["end"] > rival)
        settled, self._frames = np.split(self._frames, [waits.argmax() if waits.any() else waits.size])
        self._given = np.concatenate([self._given, settled[-_REMEMBERED * len(self.layouts) :]])[
            -_REMEMBERED * len(self.layouts) :
        ]
        return settled

    def _period(self, layout: int) -> int:
        """The greatest common divisor of the last distances between its frames, or else back to back."""
        offsets = np.concatenate(
            [frames["offset"][frames["layout"] == layout] for frames in (self._given, self._frames)]
        )
        distances, length = np.diff(offsets[-_REMEMBERED:]), self.layouts[layout].length
        period = int(np.gcd.reduce(distances)) if distances.size > 1 else 0
        return period if period > length and period % length else length

    def _expected(self) -> Table:
        """Where frames will be if they go on as they came."""
        places = [np.zeros(0, _PLACE)]
        for layout in np.unique(self._given["layout"]).tolist():
            frames, period = self._given[self._given["layout"] == layout], self._period(layout)
            last = int(frames["offset"][-1])
            if frames.size > 1 and last - frames["offset"][-2] == period and self.searched - last <= 2 * period:
                places.append(_places(np.arange(last + period, self._stop, period), layout, frames["turns"][-1]))
        return np.concatenate(places)

    def _matches(self) -> Table:
        """The peaks of the correlation wherever a frame has room, up to the last value that is there."""
        first, last = max(self.searched, self._first), self._start + self._values[0].size
        gaps = np.column_stack(
            [np.append(first, self._frames["end"]), np.append(self._frames["offset"] - self._spans.min() + 1, last)]
        )
        gaps = gaps[gaps[:, 0] < gaps[:, 1]]
        places, known = [np.zeros(0, _PLACE)], {}
        for number, (layout, threshold) in enumerate(zip(self.layouts, self.thresholds, strict=True)):
            ranges = gaps - self._start
            ranges[:1, 0] -= layout.pattern.size if first > self._first else 0  # a larger peak may lie just before
            for turns, values in enumerate(self._values):
                key = layout.pattern.tobytes(), layout.pattern_start, turns
                if is_new := key not in known:  # links of several lengths share their search
                    known[key] = peaks(values, ranges, layout, threshold)
                found = known[key][known[key]["offset"] + self._start >= first]
                places.append(_places(found["offset"] + self._start, number, turns + 2 * (found["correlation"] < 0)))
                if is_new:
                    self.matches += int(np.count_nonzero(places[-1]["offset"] < self._stop))
                    self.best_correlation = float(np.abs(found["correlation"]).max(initial=self.best_correlation))
        return np.concatenate(places)

    def _follow(self) -> None:
        """Whole periods from a frame another needs far less evidence, as there are so few such places."""
        steps = np.delete(np.arange(-FLYWHEEL_FRAMES, FLYWHEEL_FRAMES + 1), FLYWHEEL_FRAMES)
        anchors, tried = np.concatenate([self._given[-1:], self._frames]), np.zeros(0, np.int64)
        while anchors.size:
            periods = np.zeros(len(self.layouts), np.int64)
            for layout in np.unique(anchors["layout"]).tolist():
                periods[layout] = self._period(layout)
            offsets = anchors["offset"][:, None] + steps * periods[anchors["layout"], None]
            is_new = (offsets >= self.searched) | (anchors["offset"][:, None] >= self.searched) | (tried.size > 0)
            spans = self._spans[anchors["layout"], None]
            rows, columns = np.nonzero(is_new & (offsets < self._stop) & ~_overlaps(self._frames, offsets, spans))
            places = _places(offsets[rows, columns], anchors["layout"][rows], anchors["turns"][rows])
            keys, firsts = np.unique(
                (places["offset"] * len(self.layouts) + places["layout"]) * 4 + places["turns"], return_index=True
            )
            places, tried = places[firsts[~np.isin(keys, tried)]], np.union1d(tried, keys)
            self.expected_false += places.size * _FLYWHEEL_CHANCE
            anchors = self._try(places, _FLYWHEEL_CHANCE)

    def _try(self, places: Table, chance: float, *, with_lists: bool = True) -> Table:
        """Decode and test the frames at these places. Returns those that are accepted."""
        is_whole = self._end is None or places["offset"] + self._lengths[places["layout"]] <= self._end
        places, groups = places[(places["offset"] >= self._first) & is_whole], []
        for key in np.unique(2 * places["layout"] + places["turns"] % 2).tolist():
            some = places[2 * places["layout"] + places["turns"] % 2 == key]
            signs = np.where(some["turns"] < 2, 1, -1).astype(np.int8)
            layout, values = self.layouts[key // 2], self._values[key % 2]
            groups.append(
                (some, Candidates(layout, values, some["offset"] - self._start, signs, chance, self._backend))
            )
        accepted = [
            self._add(np.concatenate([self.none, *(self._table(*group, group[1].is_accepted) for group in groups)]))
        ]
        sure = self._frames[self._frames["is_sure"]]
        for some, candidates in groups if with_lists else []:
            layout = int(some["layout"][0])
            chosen = np.flatnonzero(candidates.is_open & ~_overlaps(sure, some["offset"], self._spans[layout]))
            chosen = chosen[np.array([place not in self._exhausted for place in some[chosen].tolist()], bool)]
            if chosen.size:
                has_codeword = candidates.decode_lists(chosen, self.max_lists[layout])
                self._exhausted.update(some[chosen[~has_codeword]].tolist())
                # Where a frame is believed to be, each wrong path that was tried had its chance to pass the CRC.
                is_frame = (candidates.is_accepted | candidates.is_signal)[chosen]
                self.expected_false += candidates.rank[chosen[is_frame]].sum() * 2.0**-candidates.layout.code.crc_degree
                self.failed += int(np.count_nonzero((candidates.is_signal & ~candidates.is_accepted)[chosen]))
                accepted.append(self._add(self._table(some, candidates, chosen[candidates.is_accepted[chosen]])))
        return np.concatenate(accepted)

    def _table(self, places: Table, candidates: Candidates, chosen: npt.NDArray[Any]) -> Table:
        places, code = places[chosen], candidates.layout.code
        table = np.zeros(places.size, self.none.dtype)
        for name, _ in _PLACE:
            table[name] = places[name]
        table["end"], table["rank"] = places["offset"] + self._spans[places["layout"]], candidates.rank[chosen]
        table["corrected"], table["priority"] = candidates.fit.corrected[chosen], candidates.priority[chosen]
        table["is_sure"] = (table["rank"] == 1) & (code.crc_degree > 0)
        table["bits"][:, : code.message_length] = candidates.bits[chosen]
        return table

    def _add(self, new: Table) -> Table:
        """Of frames that overlap, the one of the highest priority stays, or else the first. Returns the new that do."""
        if not new.size:
            return new
        frames = np.concatenate([self._frames, new])
        order = np.argsort(frames["offset"], kind="stable")
        offsets, ends, stays = frames["offset"][order], frames["end"][order], np.ones(order.size, bool)
        clashes = np.maximum.accumulate(ends)[:-1] > offsets[1:]
        rivals = np.flatnonzero(np.append(clashes, False) | np.append(False, clashes))
        lows = np.searchsorted(offsets, offsets - self._spans.max(), "right")
        for place in rivals[np.argsort(-frames["priority"][order[rivals]], kind="stable")].tolist():
            if stays[place]:
                near = slice(lows[place], np.searchsorted(offsets, ends[place]))
                stays[near] &= ends[near] <= offsets[place]
                stays[place] = True
        kept, old = order[stays], self._frames.size
        self._frames = frames[kept]
        return frames[kept[kept >= old]]


def _places(offsets: Offsets, layouts: npt.ArrayLike, turns: npt.ArrayLike) -> Table:
    places = np.empty(offsets.size, _PLACE)
    places["offset"], places["layout"], places["turns"] = offsets, layouts, turns
    return places


def _overlaps(frames: Table, offsets: Offsets, spans: npt.ArrayLike) -> npt.NDArray[np.bool_]:
    """Whether each span overlaps one of these frames, which are in order and apart."""
    following = np.append(frames["offset"], np.iinfo(np.int64).max)[np.searchsorted(frames["end"], offsets, "right")]
    return np.asarray(following < offsets + np.asarray(spans))
