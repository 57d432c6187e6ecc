"""The points of a run, and when they go to the disk."""

import time

from gpudec.results.collection import Record
from gpudec.results.point import Point, PointKey
from gpudec.results.storage.files import OpenFile

_SHORTEST_PERIOD, _LONGEST_PERIOD = 1.0, 4.5
_WORK_PER_WRITE = 100
_SMALL_FILE_POINTS = 100


class Checkpoints:
    """Writes every few seconds and at the end of each point, but in a large file quick points share a write."""

    def __init__(self, file: OpenFile | None) -> None:
        self._file = file
        self._records: dict[object, Record] = {record.key: record for record in file.stored} if file else {}
        self._is_dirty = self._has_written = False
        self._last_write = self._last_point_write = time.monotonic()
        self._cost = 0.0

    def get(self, key: PointKey) -> Point | None:
        record = self._records.get(key)
        return record if isinstance(record, Point) else None

    def put(self, point: Point) -> None:
        if point.frames:
            self._records[point.key] = point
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
