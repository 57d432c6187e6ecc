"""A code with the words that only frame it, read and written."""

from __future__ import annotations

import dataclasses
import difflib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec import codes, limits
from gpudec.codes import Code, description
from gpudec.codes.encoders.families import ShiftEncoder
from gpudec.codes.encoding import frame_array
from gpudec.codes.notation import interleavers, sequences
from gpudec.codes.notation.values import bit_string, number, written_bits
from gpudec.decoding.streams.encoding import Bits, StreamEncoder, stream_code
from gpudec.errors import InputError
from gpudec.links.presets import PRESETS

_FLAGS = ("stream", "nrzm")
_WORDS = ("sync", "marker", "side", *_FLAGS)
_FEWEST_KNOWN_BITS = 4
"""Fewer match at nearly every place."""
_MOST_KNOWN_BITS = 1024
"""The search takes time in proportion, and no standard has a longer sync word."""


def _words(text: str) -> list[str]:
    return re.sub(r" ?([=,/]) ?", r"\1", " ".join(text.split())).split()


def _key(word: str) -> str:
    return word.partition("=")[0].lower()


def is_link(text: object) -> bool:
    """Whether this is a `Link`, or the name or description of one, and not that of a bare code."""
    keys = list(map(_key, _words(text))) if isinstance(text, str) else []
    return isinstance(text, Link) or any(key in _WORDS or key in PRESETS for key in keys)


@dataclass(frozen=True, repr=False)
class Link:
    """A code, and how its frames lie in a recording: each after a sync word, or after a marker in an endless stream.

    A frame is built in this order: CRC, `scramble`, `marker`, `nrzm`, encoder, puncturing or repetition, `side`,
    `interleave`, `whiten`, `sync`. Make one with `parse`.

    Args:
        code: The code of a frame. In a stream it is "zt", as the bits after a frame take the place of a tail.
        sync: A string of 0 and 1 that is sent uncoded before each frame.
        marker: Or one that goes into the encoder before each frame, in one endless run. Other bits may follow a CRC.
        nrzm: Whether that run is coded differentially first, so that a 1 changes the level.
        side: Unknown bits before the coded ones. The interleaver and the whitening then cover both, and so belong to
            the link and not to `code`.
        interleave: That interleaver.
        whiten: That sequence.

    Examples:
        >>> link = Link.parse("G=171,133 crc=CRC-16/XMODEM K=64 zt sync=0x2DD4")
        >>> link.code.block_length, link.length
        (172, 188)
    """

    code: Code
    sync: str = ""
    marker: str = ""
    nrzm: bool = False
    side: int = 0
    interleave: interleavers.Interleaver = ()
    whiten: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", Code.parse(self.code))
        if bool(self.sync) == bool(self.marker):
            raise InputError("A link needs either sync=, as in sync=0x2DD4, or stream with marker=.")
        known = self.sync or self.marker
        if not isinstance(known, str) or not set(known) <= {"0", "1"}:
            raise InputError(f"A sync word or a marker is a string of 0 and 1, not {known!r}.")
        fewest = _FEWEST_KNOWN_BITS + (self.code.memory if self.marker else 0)
        limits.whole_number(
            f"The length of the {'sync word' if self.sync else 'marker'}", len(known), fewest, _MOST_KNOWN_BITS
        )
        limits.whole_number("side", self.side, 0, limits.MAX_BLOCK_LENGTH)
        if bool(self.interleave or self.whiten) and not self.side:
            raise InputError("Without side bits, the interleaver and the whitening belong to the code.")
        if self.marker:
            self._check_stream()
        elif self.nrzm:
            raise InputError("nrzm codes an endless run, so it goes with stream and marker=, not with sync=.")
        self.order  # noqa: B018 - refuses an interleaver that does not fit

    def _check_stream(self) -> None:
        code = self.code
        if not isinstance(code.encoder, ShiftEncoder) or code.encoder.feedback:
            raise InputError("A marker tells the state only of a feedforward encoder with one input, as G=171,133 is.")
        parts = {"side=": self.side, "interleave=": code.interleave, "whiten=": code.whiten, "tail=": code.tail}
        parts |= {"puncture_at=": code.puncture_at, "N=": code.puncture_to, code.termination: code.termination != "zt"}
        if wrong := [word for word, is_there in parts.items() if is_there]:
            raise InputError(f"{wrong[0]} belongs to frames that are coded one by one, and not to a stream.")
        try:
            stream_code(self.inner).block(8 * code.memory)  # two inputs of an open code then give one word
        except InputError:
            raise InputError("This encoder is catastrophic as it is sent, so its stream cannot be decoded.") from None

    @staticmethod
    def parse(text: str | Link) -> Link:
        """A link from a name, a name with changes, or a code with the words that frame it. `str(link)` parses back.

        Args:
            text: Such as "ccsds-tm K=8904", "lte-pbch sync=0x2DD4", or "G=171,133 K=256 stream marker=0x1ACFFC1D". A
                `Link` passes through.

        Returns:
            The link.

        Examples:
            >>> Link.parse("ccsds-tm K=256 scramble=none").description
            'G=171,133 invert=1 crc=0x11021 crc_init=0xFFFF K=256 stream marker=0x1ACFFC1D'
        """
        if isinstance(text, Link):
            return text
        if not isinstance(text, str):
            raise InputError(f"A link is a Link, a name or a description with sync= or marker=, not {text!r}.")
        words = _words(interleavers.with_tables_inlined(text))
        own, rest = _split(words)
        if words and _key(words[0]) in PRESETS:
            own, rest = _changed_preset(_key(words[0]), own, rest[1:])
        elif words and "=" not in words[0] and not codes.code_names(words[0]):
            for near in difflib.get_close_matches(words[0].lower(), PRESETS, n=1, cutoff=0.7):
                raise InputError(f"The link name {words[0]!r} is unknown; the nearest is {near}.")
        if ("stream" in own) != ("marker" in own):
            raise InputError("marker= and the termination stream go together, as in K=256 stream marker=0x1ACFFC1D.")
        if ended := "stream" in own and [word for word in rest if word.lower() in ("zt", "tb", "truncated", "open")]:
            raise InputError(f"The description gives two terminations, stream and {ended[0]}.")
        code_text = " ".join([*rest, "zt"] if "stream" in own else rest)
        known = {key: bit_string(key, own[key]) for key in ("sync", "marker") if key in own}
        if not (side := number("side", own.get("side", "0"), 10)):
            return Link(Code.parse(code_text), known.get("sync", ""), known.get("marker", ""), "nrzm" in own)
        fields = description.read(code_text)
        outer = {key: fields.pop(key) for key in ("interleave", "whiten")}
        return Link(Code(**fields), known.get("sync", ""), known.get("marker", ""), "nrzm" in own, side, **outer)

    @cached_property
    def description(self) -> str:
        """The full description, which does not depend on any name."""
        if self.marker:
            words = [self.code.description.removesuffix(" zt"), f"stream marker={written_bits(self.marker)}"]
            return " ".join([*words, "nrzm"] if self.nrzm else words)
        settings = {
            "sync": written_bits(self.sync),
            "side": self.side,
            "interleave": interleavers.written_interleaver(self.interleave),
            "whiten": sequences.written_sequence(self.whiten),
        }
        return " ".join([self.code.description, *(f"{key}={value}" for key, value in settings.items() if value)])

    @property
    def length(self) -> int:
        """The values of a frame with its sync word or marker. In a punctured stream some frames have one more."""
        if self.sync:
            return len(self.sync) + self.side + self.code.block_length
        sent = "".join(self.code.puncture) or "1" * self.code.machine.outputs
        return (len(self.marker) + self.code.stages) * self.code.machine.outputs * sent.count("1") // len(sent)

    @property
    def coded_length(self) -> int:
        """Those among them that the message and its CRC are coded to."""
        return self.code.block_length if self.sync else int((self.code.positions[: self.code.stages] >= 0).sum())

    @cached_property
    def order(self) -> npt.NDArray[np.int64]:
        """Which of the side bits and code bits each value after the sync word is."""
        return interleavers.interleaver_table(self.interleave, self.side + self.code.block_length)

    @cached_property
    def inner(self) -> str:
        """The description of the encoder with its puncturing, as `decode_stream` takes it."""
        return dataclasses.replace(self.code, crcs=(), scramble="").description

    def encode(self, messages: npt.ArrayLike) -> Bits:
        """The bits that are sent, with zeros for any side bits. A stream starts in state 0 and ends with no tail.

        Args:
            messages: Bits of shape [..., K].

        Returns:
            [..., length] for a link with a sync word, and one vector for a stream.

        Examples:
            >>> Link.parse("G=7,5 K=2 zt sync=0xB").encode([1, 0]).tolist()
            [1, 0, 1, 1, 1, 1, 1, 0, 1, 1, 0, 0]
        """
        return next(self.encode_batches([messages]))

    def encode_batches(self, batches: Iterable[npt.ArrayLike]) -> Iterator[Bits]:
        """`encode` on each batch of messages, where a stream runs on from one to the next.

        Args:
            batches: Bits of shape [..., K] each.

        Returns:
            The bits of each batch, as it is taken.

        Examples:
            >>> [bits.size for bits in Link.parse("ccsds-tm K=8").encode_batches([np.ones((3, 8)), np.ones(8)])]
            [336, 112]
        """
        known, code = as_bits(self.sync or self.marker), self.code
        if self.sync:
            whitening = sequences.sequence_bits(self.whiten, self.order.size)
            for words in map(code.encode, batches):
                yield _after(known, _after(np.zeros(self.side, np.uint8), words)[..., self.order] ^ whitening)
            return
        uncoded = Code(ShiftEncoder((0b10,), 1), code.message_length, "truncated", code.crcs, scramble=code.scramble)
        encoder, level = StreamEncoder(self.inner), np.uint8(0)
        for messages in batches:
            inputs = _after(known, uncoded.encode(frame_array(messages, "messages", "K", code.message_length))).ravel()
            if self.nrzm and inputs.size:
                inputs = np.bitwise_xor.accumulate(inputs) ^ level
                level = inputs[-1]
            yield encoder.push(inputs)

    def __str__(self) -> str:
        return self.description

    def __repr__(self) -> str:
        return f"Link.parse({self.description!r})"


def as_bits(text: str) -> Bits:
    return np.frombuffer(text.encode(), np.uint8) & np.uint8(1)


def _after(head: Bits, rows: npt.NDArray[Any]) -> Bits:
    return np.concatenate([np.broadcast_to(head, (*rows.shape[:-1], head.size)), rows], axis=-1)


def _split(words: list[str]) -> tuple[dict[str, str], list[str]]:
    """The link's own words with their values, and those of its code."""
    own: dict[str, str] = {}
    for word in (word for word in words if _key(word) in _WORDS):
        key, equals, value = word.lower().partition("=")
        if key in own:
            raise InputError(f"The description gives {key} twice.")
        if key in _FLAGS and equals:
            raise InputError(f"{key} stands by itself, with no value.")
        if key not in _FLAGS and not value:
            raise InputError(f"{key}= has no value.")
        own[key] = value
    return own, [word for word in words if _key(word) not in _WORDS]


def _changed_preset(name: str, own: dict[str, str], changes: list[str]) -> tuple[dict[str, str], list[str]]:
    given = {_key(word): word.partition("=")[2] for word in changes}
    length = number("K", given["k"], 10) if "k" in given else PRESETS[name].message_length
    named_own, named = _split(PRESETS[name].describe(length).split())
    if "whiten" in given and any(_key(word) == "whiten" for word in named):
        raise InputError(
            f"whiten= holds the tail of {name}; its data whitening comes before the encoder: scramble=pn9."
        )
    if {"g", "h"} & given.keys() and given.get("form") == "gnuradio":  # which writes an inversion as a sign
        given["invert"] = ""
    return named_own | own, [word for word in named if _key(word) not in given] + changes


def explain(code: Code | Link | str) -> list[tuple[str, str]]:
    """Labelled facts about a code or a link, as `gpudec codes CODE` prints them.

    Args:
        code: A code or a link, or its name or description.

    Returns:
        Pairs of a label and a text: the lengths, the rate, the termination, each polynomial, and what frames the code.

    Examples:
        >>> dict(explain("G=7,5 K=10 zt"))["output 1"]
        '5 = 1 + D^2'
        >>> dict(explain("ccsds-tm"))["frame"]
        '3632 values: the marker, 1768 message bits and 16 of the CRC, coded. Other bits may follow.'
    """
    if isinstance(code, Code) or not (isinstance(code, Link) or is_link(code)):
        return codes.explain(code)
    link, name = Link.parse(code), _key(_words(code)[0]) if isinstance(code, str) else ""
    facts = {"name": f"{name} ({PRESETS[name].origin})"} if name in PRESETS else {}
    facts |= {label: text for label, text in codes.explain(link.code) if label != "name"}
    facts["description"], inner = link.description, link.code
    if link.marker:
        del facts["N"], facts["rate"]
        facts["termination"] = "stream: the marker sets the start state, and the values after a frame are its tail"
        facts["marker"] = f"{written_bits(link.marker)}: {len(link.marker)} bits that are coded, but not scrambled"
        parts = f"the marker, {inner.message_length} message bits and {inner.crc_degree} of the CRC, coded"
        facts["frame"] = f"{link.length} values: {parts}. Other bits may follow."
    else:
        facts["sync"] = f"{written_bits(link.sync)}: {len(link.sync)} bits that are sent uncoded"
        side = f", {link.side} unknown side bits" if link.side else ""
        facts["frame"] = f"{link.length} values: the sync word{side} and {inner.block_length} code bits"
    if link.nrzm:
        facts["NRZ-M"] = "before the encoder, over markers and frames: a 1 changes the level"
    if link.interleave:
        facts["interleaved"] = f"with the side bits, {interleavers.interleaver_in_words(link.interleave)}"
    if link.whiten:
        facts["whitened"] = f"with the side bits, by {sequences.sequence_in_words(link.whiten)}"
    if not inner.crc_degree:
        facts["CRC"] = "none, so a frame is accepted on its known bits and its fit, and may hold bit errors"
    return list(facts.items())
