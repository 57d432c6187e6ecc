"""From results to the named lines of a plot."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from gpudec.errors import InputError
from gpudec.plots.drawing.looks import Look, Looks
from gpudec.plots.drawing.texts import Labels, curve_titles, legend_texts
from gpudec.results.collection import Results, several
from gpudec.results.curves.grouping import Group, groups, joined, without_replaced
from gpudec.results.point import Point
from gpudec.results.published.point import PublishedPoint
from gpudec.results.record import Record
from gpudec.results.storage.sources import Source, records_of

XAxis = Literal["snr", "ebn0", "esn0"]

PARTS = ("uer", "erasure_rate")
_X_LABELS = {"snr": "SNR (dB)", "ebn0": "$E_b/N_0$ (dB)", "esn0": "$E_s/N_0$ (dB)"}
_RATES = {
    "fer": ("Frame error rate", "all errors", "curve"),
    "uer": ("Undetected error rate", "undetected", "undetected_errors"),
    "erasure_rate": ("Erasure rate", "erasures", "erasures"),
}
"""The title of an axis, the word in a legend, and the gid of the line."""
_MOST_LINES = 200
"""A judgement: a legend of more fills several pages."""


def records_to_plot(results: Source) -> Results[Record]:
    if records := records_of(results):
        return Results(without_replaced(records))
    raise InputError("There are no points to plot.")


def points_to_plot(results: Source) -> Results[Point]:
    records = records_to_plot(results)
    if not records.points:
        others = "Published curves" if records.published else "Estimates"
        raise InputError(f"{others} have only frame error rates, and there are no counted points to plot.")
    if records.published:
        warnings.warn("Published curves have only frame error rates, so this plot leaves them out.", stacklevel=3)
    return records.points


def check_lines(lines: int) -> None:
    if lines > _MOST_LINES:
        raise InputError(
            f"This plot would have {lines:,} lines, and the limit is {_MOST_LINES}; choose with --code, or with filter."
        )


def scale_of(x: str) -> tuple[str, str]:
    """The field of a record that goes on the x axis, and its title."""
    if (name := str(x).removesuffix("_db")) not in _X_LABELS:
        raise InputError(f"The x axis is snr, ebn0 or esn0, not {x!r}.")
    return f"{name}_db", _X_LABELS[name]


def rate_fields(rates: str | Iterable[str] | None) -> list[str]:
    fields = [] if rates is None else rates.replace("-", "_").split(",") if isinstance(rates, str) else several(rates)
    if unknown := [field for field in fields if field not in _RATES]:
        raise InputError(f"The rate {unknown[0]!r} is unknown; choose from {', '.join(_RATES)}.")
    return list(dict.fromkeys(fields))


def rates_of(group: Group, asked: Sequence[str]) -> list[str]:
    """The lines of one curve. By default, a decoder that gives up on frames has the two parts of its FER too."""
    if group.curve.kind == PublishedPoint.kind:
        return [field for field in asked or ("fer", "uer") if any(getattr(one, field) > 0 for one in group.records)]
    return list(asked) or ["fer", *(PARTS if group.curve.erases else ())]


def y_label(fields: Sequence[str]) -> str:
    return _RATES[fields[0]][0] if len(fields) == 1 else "Rate per frame"


def named_curves(records: Iterable[Record], label: Labels) -> list[tuple[Group, str]]:
    """The curves over the SNR, with their legend entries."""
    apart = groups(records)
    curves = joined(apart)
    check_lines(len(curves))
    if label is not None and not callable(label) and len(texts := several(label)) == len(apart):
        # A list may have an entry for the estimates too, though they share the line of their points.
        by_curve = {group.curve._replace(label=""): text for group, text in zip(apart, texts, strict=True)}
        label = texts if len(apart) == len(curves) else [by_curve[one.curve._replace(label="")] for one in curves]
    titles = curve_titles([group.curve for group in curves])
    return list(zip(curves, legend_texts(label, [group.records[0] for group in curves], titles), strict=True))


def rate_looks(looks: Looks, fields: Sequence[str], text: str, *, is_alone: bool) -> Iterator[tuple[str, Look]]:
    """A line for each rate of one curve, all in one colour."""
    for number, field in enumerate(fields):
        _, word, gid = _RATES[field]
        if len(fields) == 1 or (field == "fer" and not number):
            entry = text
        else:
            entry = word.capitalize() if is_alone and fields[0] == "fer" else f"{text}, {word}"
        yield field, looks.next(entry, gid, same_colour=number > 0)
