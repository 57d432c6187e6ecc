"""What a search that found no frame did see, and which related link would find some."""

import contextlib
import dataclasses
import statistics
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from gpudec.codes import Code
from gpudec.decoding.backends.cpu import CpuBackend
from gpudec.decoding.streams.decoder import decode_stream
from gpudec.errors import InputError
from gpudec.framefiles.diagnosis.conventions import diagnose_frames, diagnose_stream
from gpudec.links.finder import FrameFinder, find_frames
from gpudec.links.layouts import Layout
from gpudec.links.link import Link
from gpudec.links.search import match_chance, peaks
from gpudec.links.tables import Table

_TRIED_MATCHES = (32, 8, 3)
"""The best matches are given to `diagnose_frames`, and fewer each time, as most of them must be true."""
_NEARLY_BEST = 0.85
"""Of the best correlation. A judgement: most true matches are above it, and few false ones."""
_SURPRISE = 1e-3
"""The best match counts as a sync word if noise gives one so good less often than this. A judgement."""


class Alternative(NamedTuple):
    """Another way to search. `change` says how it differs, and `caveat` what else would look the same."""

    link: Link
    change: str
    caveat: str = ""
    iq: bool = False
    offset: float = 0.0
    """To be subtracted from the values."""


def why_no_frames(finder: FrameFinder) -> tuple[str, Alternative | None]:
    """A sentence on what was seen, and an alternative under which the finder's sample holds frames, if any."""
    search, values = finder.search, finder.sample
    layout, threshold = search.layouts[0], search.thresholds[0]
    name = "marker" if layout.link.marker else "sync word"
    size, best = layout.pattern.size, search.best_correlation
    if search.failed:
        seen = (
            f"The {name} was found with a signal after it {search.failed:,} time(s), but no such frame passed its CRC."
        )
    elif search.matches and finder.values * match_chance(size, best) < _SURPRISE:
        seen = f"The {name} was found, with a correlation of up to {best:.2f}, but what follows does not fit the code."
    else:
        chance = finder.values * match_chance(size, threshold) * len({one.pattern.tobytes() for one in search.layouts})
        seen = (
            f"No {name} stands out: {search.matches:,} place(s) correlate with it by over {threshold:.2f}, where noise "
            f"would have about {chance:,.0f}, and no frame follows them."
        )
    if layout.link.marker and not search.failed and (stream := decode_stream(layout.link.inner, values, backend="cpu")):
        seen += " The stream itself does decode with this code." if stream.locked and not stream.noise else ""
    matches = peaks(values, [layout.before, values.size - layout.length - layout.after + 1], layout, threshold)
    for other in (
        _alternatives(layout, values, matches[np.argsort(-np.abs(matches["correlation"]))]) if values.any() else ()
    ):
        with contextlib.suppress(InputError):
            llr = values - np.float32(other.offset) if other.offset else values
            if len(find_frames(other.link, llr, 1, iq=other.iq or finder.iq, backend="cpu")):
                return seen, other
    return seen, None


def _alternatives(layout: Layout, values: npt.NDArray[Any], matches: Table) -> Iterator[Alternative]:
    link = layout.link
    yield Alternative(link, "quarter turns of a QPSK carrier", iq=True)
    yield Alternative(link, "an offset taken away", offset=float(f"{np.mean(values[values != 0], dtype=float):.2g}"))
    for length in _lengths(layout, matches):
        yield from _changed(link, f"a length of K={length}", code={"message_length": length})
    if link.marker:
        yield from _changed(link, "no NRZ-M" if link.nrzm else "NRZ-M", nrzm=not link.nrzm)
        if found := diagnose_stream(link.inner, values):
            fields: dict[str, Any] = {"encoder": found.code.encoder, "invert": found.code.invert}
            yield from _changed(link, found.change, code=fields)
    for count in _TRIED_MATCHES:
        signs = np.sign(matches["correlation"][:count]).astype(np.int8)
        rows = layout.cut(values, matches["offset"][:count], signs, CpuBackend()) if matches.size else None
        found = (
            None
            if rows is None
            else diagnose_frames(layout.code, rows[:, layout.pattern.size :], lengths=False).suggestion
        )
        if found and not found.slip:
            fields = {"crcs": found.code.crcs, "scramble": found.code.scramble} if link.marker else _fields(found.code)
            sync = link.sync.translate(str.maketrans("01", "10")) if found.flip_sign else link.sync
            change = " and ".join(filter(None, [found.change, "the sync word inverted" if sync != link.sync else ""]))
            yield from _changed(link, change, found.caveat, code=fields, sync=sync)
        elif found and found.slip > 0:
            yield from _changed(link, f"{found.slip} more bit(s) after the sync word", side=link.side + found.slip)


def _lengths(layout: Layout, matches: Table) -> list[int]:
    """K is often given with the CRC, in bytes, or without a header; or it shows in the distance between two frames."""
    code = layout.link.code
    length = code.message_length
    sizes = np.abs(matches["correlation"])
    distances = np.diff(np.sort(matches["offset"][sizes > _NEARLY_BEST * sizes.max(initial=0)])).tolist()
    distance = statistics.mode(distances or [layout.length])
    by_distance = length + round((distance - layout.length) * code.input_length / layout.counted / 8) * 8
    changes = (-code.crc_degree, code.crc_degree, -8, 8, -16, 16, -32, 32, 7 * length, by_distance - length)
    return [length + change for change in dict.fromkeys(changes) if change and code.crc_degree and length + change > 0]


def _fields(code: Code) -> dict[str, Any]:
    return {field.name: getattr(code, field.name) for field in dataclasses.fields(code)}


def _changed(
    link: Link, change: str, caveat: str = "", code: dict[str, Any] | None = None, **fields: Any
) -> Iterator[Alternative]:
    with contextlib.suppress(InputError):
        yield Alternative(
            dataclasses.replace(link, code=dataclasses.replace(link.code, **code or {}), **fields), change, caveat
        )
