"""How many paths of one weight each candidate CRC misses, by the cheapest of three tests."""

import hashlib
import math
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec import _analysis
from gpudec.analysis.distances.search.counting import WordCounter
from gpudec.analysis.distances.search.design_file import DesignFile, Misses
from gpudec.analysis.distances.search.forecast import Cost
from gpudec.analysis.distances.search.shares import Share, on_threads
from gpudec.analysis.distances.work import MAX_BYTES, Progress, part
from gpudec.codes import Crc
from gpudec.codes.crc import Checks
from gpudec.errors import InputError

DesignMethod = Literal["sieve", "iee"]
Candidates = npt.NDArray[np.uint32]
"""[candidate, rail], in rising order."""

Test = Literal["dividing", "factoring", "meeting"]
_Found = tuple[npt.NDArray[Any], npt.NDArray[np.uint64]]  # some candidates, and the paths that each of them misses

_BYTES_PER_CANDIDATE = 24  # in each thread: its count, and the index and count that the thread hands back
_NONE_LEFT = 0.1  # expected candidates below which a search has most likely ended


class _Tasks(NamedTuple):
    items: Sequence[Any]
    work: Callable[[Any, Progress], _Found]
    memory: float


class Screen:
    """Tests the candidates of one design. With a file, it skips what that holds, and adds to it.

    Its weights count symbols, which for the kernels are `unit` bits each.
    """

    def __init__(self, counter: WordCounter, degrees: Sequence[int], method: DesignMethod) -> None:
        self._counter, self._forecast, self._method = counter, counter.forecast, method
        self._rails, self._degree = len(degrees), sum(degrees)
        self._unit = counter.trellis.unit
        self.file: DesignFile | None = None

    def cheapest(self, weight: int, candidates: float) -> tuple[Test, Cost]:
        """Dividing suits a few hundred candidates, factoring many more, and meeting in the middle the last few."""
        forecast, degree, shifts, weight = self._forecast, self._degree, self._method == "sieve", self._unit * weight
        costs: dict[Test, Cost] = {
            "dividing": forecast.screening(weight, candidates, degree, factoring=False, shifts=shifts)
        }
        if self._rails == 1 and degree:
            costs["factoring"] = forecast.screening(weight, candidates, degree, factoring=True, shifts=shifts)
        least_meeting = candidates * (
            self._counter.trellis.starts * forecast.meeting_passes + forecast.costs.meeting_call
        )
        if self._method == "sieve" and weight > 0 and least_meeting < min(cost.operations for cost in costs.values()):
            one = forecast.meeting(weight, degree).cost
            if one.memory <= MAX_BYTES:
                costs["meeting"] = Cost(candidates * (one.operations + forecast.costs.meeting_call), 0, one.memory)
        return min(costs.items(), key=lambda pair: pair[1].operations)

    def elimination(self, first_weight: int, candidates: float, most: float = math.inf) -> list[float]:
        """The operations at each weight from `first_weight` on, until no candidate is left or they pass `most`."""
        levels = []
        for weight in range(first_weight, self._counter.trellis.block_length // self._unit + 1):
            levels.append(self.cheapest(weight, max(candidates, 1))[1].operations)
            candidates *= math.exp(-self._forecast.distinct_paths(self._unit * weight) / 2**self._degree)
            is_past_counts = self._unit * weight > self._counter.trellis.highest_counted
            if candidates < _NONE_LEFT or is_past_counts or sum(levels) > most:
                break
        return levels

    def missed(self, weight: int, candidates: Candidates, progress: Progress) -> npt.NDArray[np.int64]:
        """For each candidate, the paths of this weight that it lets through."""
        key = f"{weight}:{_digest(candidates)}" if self.file else ""
        known = self.file.tallies.get(key) if self.file else None
        totals, done = np.zeros(len(candidates), np.uint64), 0
        if known and not known.tasks:
            totals[known.candidates] = known.missed
            return totals.view(np.int64)

        tasks = self.tasks(weight, candidates, *self.cheapest(weight, len(candidates)))
        digest = _digest(repr((self._method, tasks.items)).encode()) if self.file else ""
        if known and known.tasks == digest:
            totals[known.candidates], done = known.missed, known.done
        report = part(progress, done / len(tasks.items), 1 - done / len(tasks.items))
        results = on_threads(tasks.work, tasks.items[done:], self._counter.threads, report, memory=tasks.memory)
        try:
            for rows, missed in results:
                totals[rows] += missed
                done += 1
                if self.file:  # in one piece, so that Ctrl-C leaves no task half entered
                    hit = np.flatnonzero(totals).astype(np.uint32)
                    self.file.tallies[key] = Misses(done, digest if done < len(tasks.items) else "", hit, totals[hit])
                    if self.file.due:
                        self.file.save()
        except _analysis.TooMany:
            raise InputError(f"The error events up to weight {weight} do not fit in memory; use the sieve.") from None
        finally:
            results.close()
        return totals.view(np.int64)

    def tasks(self, weight: int, candidates: Candidates, test: Test, cost: Cost) -> _Tasks:
        weight *= self._unit
        if test == "meeting":
            return self._meetings(weight, candidates)
        counter, trellis, factoring = self._counter, self._counter.trellis.native, test == "factoring"
        by_events = self._method == "iee"
        setup = counter.costs.candidate * len(candidates)
        shares = [Share((0,))] if by_events else counter.sieve_shares(weight, cost, by_shifts=True, setup=setup)

        def work(share: Share, report: Progress) -> _Found:
            missed, report = np.zeros(len(candidates), np.uint64), counter.by_paths(report, weight, len(shares))
            if by_events:
                _analysis.screen_by_events(trellis, weight, candidates, factoring, missed, report)
            else:
                _analysis.screen_by_sieve(trellis, weight, share, candidates, factoring, missed, report)
            rows = np.flatnonzero(missed).astype(np.uint32)
            return rows, missed[rows]

        return _Tasks(shares, work, cost.memory + _BYTES_PER_CANDIDATE * len(candidates))

    def _meetings(self, weight: int, candidates: Candidates) -> _Tasks:
        trellis = self._counter.trellis
        meeting = self._forecast.meeting(weight, self._degree)

        def work(task: tuple[int, int, Share], report: Progress) -> _Found:
            row, split, share = task
            columns = Checks.of([Crc(crc) for crc in candidates[row].tolist()], trellis.steps).columns
            checks = _analysis.Checks(columns, self._degree)
            count = _analysis.count_by_meeting(trellis.native, checks, weight, split, share, report)[weight]
            return np.array([row]), np.array([count], np.uint64)

        shares = self._counter.meeting_shares(meeting)
        items = [(row, meeting.split, share) for row in range(len(candidates)) for share in shares]
        return _Tasks(items, work, meeting.cost.memory)


def _digest(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:24]
