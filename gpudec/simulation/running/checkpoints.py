"""The records of a run, and when they go to the disk."""

import time
from typing import cast

from gpudec.results.collection import R
from gpudec.results.estimate import Estimate, outdoes
from gpudec.results.record import Record
from gpudec.results.storage.files import OpenFile

# These are judgements, between the work that a crash loses and the time that writing takes.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 1.0, 4.5
_WORK_PER_WRITE = 100
"""Writing is to take about 1% of the time."""
_SMALL_FILE_POINTS = 100


class Checkpoints:
    """Writes every few seconds and at the end of each point, but in a large file quick points share a write."""

    def __init__(self, file: OpenFile | None) -> None:
        self._file = file
        self._records: dict[object, Record] = {record.key: record for record in file.stored} if file else {}
        self._outdated = {(old.kind, old.setting): old for old in self._records.values() if old.outdated}
        self._is_dirty = self._has_written = False
        self._last_write = self._last_point_write = time.monotonic()
        self._cost = 0.0

    def get(self, empty: R) -> R:
        """The record with the key of `empty`, or else that."""
        return cast(R, self._records.get(empty.key, empty))

    def outdated_twin(self, empty: Record) -> Record | None:
        """A stored record of this kind and setting that no run can continue."""
        return self._outdated.get((empty.kind, empty.setting))

    def put(self, record: Record) -> None:
        stored = self._records.get(record.key)
        is_fixed = isinstance(stored, Estimate) and not stored.ranges
        if is_fixed and record.ranges and not outdoes(cast(Estimate, record), cast(Estimate, stored)):
            return
        self._records[record.key] = record
        self._is_dirty = True

    def prove_writable(self) -> None:
        if not self._has_written:
            self._write()

    def flush_if_due(self) -> None:
        period = min(max(_WORK_PER_WRITE * self._cost, _SHORTEST_PERIOD), _LONGEST_PERIOD)
        if time.monotonic() >= self._last_write + period:
            self.flush()

    def end_point(self) -> None:
        is_cheap = time.monotonic() >= self._last_point_write + _WORK_PER_WRITE * self._cost
        if self._is_dirty and (is_cheap or len(self._records) <= _SMALL_FILE_POINTS):
            self._write()
            self._last_point_write = self._last_write

    def flush(self) -> None:
        if self._is_dirty:
            self._write()

    def _write(self) -> None:
        began = time.monotonic()
        if self._file:
            self._file.replace(self._records.values())
        self._last_write = time.monotonic()
        self._cost = self._last_write - began
        self._is_dirty, self._has_written = False, True
