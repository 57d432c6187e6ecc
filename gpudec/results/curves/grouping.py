"""Which records belong to one curve."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

from gpudec import limits
from gpudec.decoding.methods import limit_in_effect, properties_of
from gpudec.results.estimate import Estimate
from gpudec.results.point import Point
from gpudec.results.record import AWGN, FIELD, Record, unusual_values

Variable = Literal["snr_db", "max_list", "min_confidence"]
"""What changes along a curve."""


class _CurveFields(NamedTuple):
    code: str
    kind: str
    method: str
    max_list: int
    seed: int
    label: str
    channel: str = AWGN
    min_confidence: float = 0.0


class Curve(_CurveFields):
    """What the records of one curve have in common."""

    rest: tuple[tuple[str, Any], ...] = ()
    """The name and value of each further field that is not at its default. A curve unpacks without these."""

    @classmethod
    def of(cls, record: Record) -> Curve:
        max_list = record.max_list or limits.DEFAULT_MAX_LIST
        if isinstance(record, Estimate):  # it continues the points of the default list, if that has its limit
            limit = record.setting.max_list
            is_default = limit == limit_in_effect(record.code, record.method, limits.DEFAULT_MAX_LIST)
            max_list = limits.DEFAULT_MAX_LIST if is_default else limit
        own = {"code": record.code_name, "max_list": max_list}
        curve = cls._make(own.get(name) or getattr(record, name) for name in cls._fields)
        curve.rest = unusual_values(record, "curve")
        return curve

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, other) is True and self.rest == getattr(other, "rest", ())

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def _replace(self, **changes: Any) -> Curve:
        curve = super()._replace(**changes)
        curve.rest = self.rest
        return curve

    @property
    def is_limited(self) -> bool:
        return self.max_list not in (limits.DEFAULT_MAX_LIST, limits.MAX_LIST)

    @property
    def erases(self) -> bool:
        """Whether the decoder is set to give up on some frames."""
        return self.is_limited or self.min_confidence > 0

    @property
    def counted(self) -> Curve:
        """The curve of points that this one continues, if it is one of estimates."""
        return self._replace(kind=Point.kind)

    def title(self, *, method: bool = True, seed: bool = True) -> str:
        is_estimate = self.kind == Estimate.kind
        names_method = self.method != "ml" if is_estimate else method
        values = {"channel": self.channel, "min_confidence": self.min_confidence, **dict(self.rest)}
        parts = [
            self.code,
            self.method if names_method else "",
            f"list of {self.max_list:,}" if self.is_limited else "",
            "no list limit" if self.max_list == limits.MAX_LIST else "",
            *(FIELD[name].phrase.format(one) for name, one in values.items() if one != self._field_defaults.get(name)),
            "" if self.kind == Point.kind else self.kind,
            f"seed {self.seed}" if seed and self.seed else "",
        ]
        return ", ".join(filter(None, parts))


class Group(NamedTuple):
    """Records that differ in one variable, by its rising value. In `curve` that variable has its default."""

    curve: Curve
    over: Variable
    records: list[Record]


def without_replaced(records: Sequence[Record]) -> list[Record]:
    """All but the outdated records whose setting has since been run again, to a result that is trusted."""
    if not any(record.outdated for record in records):
        return list(records)
    renewed = {record.setting for record in records if record.trusted and not record.outdated and record.fer > 0}
    return [record for record in records if not (record.outdated and record.setting in renewed)]


def value_of(record: Record, variable: Variable) -> float:
    return Curve.of(record).max_list if variable == "max_list" else float(getattr(record, variable))


def groups(records: Iterable[Record], over: Variable = "snr_db") -> list[Group]:
    """The curves along one variable, with points and estimates apart."""
    # A label names a curve over the SNR, so across such curves it does not tell records apart.
    neutral: dict[str, Any] = {"label": "", over: limits.DEFAULT_MAX_LIST if over == "max_list" else 0.0}
    found: dict[tuple[Curve, float], list[Record]] = {}
    for record in records:
        curve = Curve.of(record)
        found.setdefault((curve, 0) if over == "snr_db" else (curve._replace(**neutral), record.snr_db), []).append(
            record
        )
    return [
        Group(curve._replace(label=_shared_label(members)), over, sorted(members, key=lambda r: value_of(r, over)))
        for (curve, _), members in found.items()
    ]


def joined(apart: Sequence[Group]) -> list[Group]:
    """These curves, where each one of points has taken in the estimates of its decoder."""
    counted: dict[object, list[int]] = {}
    for place, group in enumerate(apart):
        if group.curve.kind == Point.kind:
            counted.setdefault(_decoder(group), []).append(place)
    pairs = [
        (first, place)
        for place, group in enumerate(apart)
        if group.curve.kind == Estimate.kind
        for first in counted.get(_decoder(group), [])
    ]
    continued: dict[int, int] = {}
    for points, estimates in sorted(pairs, key=lambda pair: apart[pair[0]].curve != apart[pair[1]].curve.counted):
        if points not in continued and estimates not in continued.values():
            continued[points] = estimates
    whole = []
    for place, (curve, over, records) in enumerate(apart):
        if place in continued:
            later = apart[continued[place]]
            records = sorted([*records, *later.records], key=lambda record: value_of(record, later.over))
            curve = curve._replace(label=curve.label or later.curve.label)
        if place not in continued.values():
            whole.append(Group(curve, over, records))
    return whole


def _decoder(group: Group) -> tuple[Curve, float]:
    curve = group.curve
    is_ml = properties_of(curve.method).is_ml and not curve.is_limited and group.over != "max_list"
    decoder = curve.counted._replace(method="ml" if is_ml else curve.method, seed=0, label="")
    return decoder, 0 if group.over == "snr_db" else group.records[0].snr_db


def _shared_label(records: Sequence[Record]) -> str:
    return records[0].label if all(record.label == records[0].label for record in records) else ""
