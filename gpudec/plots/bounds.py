"""Finite-length bounds beside the curves, each for its curves' own channel."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpudec.analysis import bounds
from gpudec.analysis.quantile import Z
from gpudec.errors import InputError
from gpudec.plots.drawing.legends import explain
from gpudec.results.collection import several
from gpudec.results.record import AWGN, Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOUNDS: dict[str, tuple[str, str, Any]] = {
    "refined_rcu": ("RCU bound", "approx.", (0, (7, 2.5))),
    "rcu": ("RCU bound", "as published", (0, (7, 2, 1, 2, 1, 2))),
    "meta_converse": ("Meta-converse", "loose approx.", "-"),
    "normal_approximation": ("Normal approximation", "", (0, (1, 2))),
    "tight_converse": ("Meta-converse", "tight approx.", (0, (7, 2, 1, 2))),
    "sampled_rcu": ("RCU bound", "sampled", (0, (3, 2))),
}
"""The title, how it is computed for AWGN, and the dashes."""
_CHANNELS = {AWGN: "AWGN", "hard": "BSC"}
_TICKS = ("+", "x", "1", "|", "3", "2", "4")
_POINTS, _SAMPLED_POINTS = 60, 10  # enough for a smooth line; a sampled point takes seconds


class _Problem(NamedTuple):
    """What a bound depends on."""

    n: int
    k: int
    channel: str

    @classmethod
    def of(cls, record: Record) -> _Problem:
        return cls(record.block_length, record.message_length, record.channel)


def bound_names(wanted: bool | str | Iterable[str] | None, records: Sequence[Record]) -> list[str]:
    """The bounds to draw. It says so if some curves' channels have none."""
    names = ["refined_rcu", "meta_converse"] if wanted is True else several(wanted or [])
    if unknown := [name for name in names if name not in _BOUNDS]:
        raise InputError(f"The bound {unknown[0]!r} is unknown; choose from {', '.join(_BOUNDS)}.")
    channels = {record.channel for record in records}
    if names and (others := sorted(channels - set(bounds.CHANNELS))):
        lack = f"There are bounds for {' and '.join(bounds.CHANNELS)}, and none for {', '.join(others)}"
        if len(others) == len(channels):
            raise InputError(f"{lack}; plot these curves without bounds.")
        warnings.warn(f"{lack}, so the bounds do not hold for those curves.", stacklevel=3)
    return list(dict.fromkeys(names))


def draw_bounds(
    ax: Axes, curves: Sequence[tuple[Record, Any]], names: list[str], scale: str, span: Sequence[float], samples: int
) -> None:
    """`curves` holds a record and the colour of each curve, and `span` the ends of the x axis on its `scale`."""
    bottom, top = ax.get_ylim()
    problems: dict[_Problem, tuple[Record, Any]] = {}
    for record, colour in curves:
        if record.channel in bounds.CHANNELS:
            problems.setdefault(_Problem.of(record), (record, colour))
    names_channel = any(record.channel != AWGN for record, _ in curves)
    is_alone, is_exact = len(problems) == 1, all(problem.channel != AWGN for problem in problems)
    for number, ((n, k, channel), (record, colour)) in enumerate(problems.items()):
        look: dict[str, Any] = {"color": "0.3" if is_alone else colour, "linewidth": 0.6, "zorder": 1.8}
        subject = f"({n}, {k}), {_CHANNELS.get(channel, channel)}" if names_channel else f"({n}, {k})"
        if not is_alone:
            marker = _TICKS[number] if number < len(_TICKS) else f"${number + 1}$"
            look |= {"marker": marker, "markersize": 4, "markeredgewidth": 0.5, "markevery": 0.12}
        for name in names:
            title, how, dashes = _BOUNDS[name]
            grid = np.linspace(span[0], span[1], _SAMPLED_POINTS if name == "sampled_rcu" else _POINTS)
            snrs = grid + record.snr_db - getattr(record, scale)
            if name == "sampled_rcu":
                found = [bounds.sampled_rcu(n, k, snr, samples=samples, channel=channel) for snr in snrs]
                values, errors = np.array(found).T
                ax.errorbar(grid, values, Z * errors, fmt="none", ecolor=look["color"], elinewidth=0.5, zorder=1.8)
            else:
                values = getattr(bounds, name)(n, k, snrs, channel=channel)
            gid = "rcu" if name == "refined_rcu" and "rcu" not in names else name  # the id of a figure's one RCU bound
            ax.plot(grid[values > 0], values[values > 0], gid=gid, linestyle=dashes, **look)
            if how and not is_exact:
                title += f", {how}"
            if is_alone:
                title += f" {subject}"
            explain(ax, title, linestyle=dashes, linewidth=0.6)
        if not is_alone:
            explain(ax, f"Bounds for {subject}", **look | {"linestyle": "none"})
    ax.set_ylim(bottom / 10, min(top, 1.5))  # a bound can fall hundreds of decades below the curves
