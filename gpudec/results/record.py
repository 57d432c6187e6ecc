"""What all kinds of result share, and the one table of their fields.

The results file, CSV, JSON, keys, filters, curves and printed tables all read `FIELDS`.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, get_args

from gpudec.channels import Channel, parse_channel
from gpudec.channels.snr import bits_per_channel_use, reported_ebn0_db, reported_esn0_db
from gpudec.codes import Code
from gpudec.codes.catalog.names import name_of
from gpudec.decoding.job import STEPS, Job, Setting
from gpudec.decoding.methods import Method
from gpudec.errors import InputError
from gpudec.results.ranges import Ranges, size

AWGN = "awgn"

Count = Literal["frame", "undetected"]
"""The errors that a stop rule or a target refers to: all frame errors, or the undetected ones."""


def checked_count(count: Any) -> Count:
    for known in get_args(Count):
        if isinstance(count, str) and count == known:
            return known  # type: ignore[no-any-return]
    raise InputError(f'The errors to count are "frame" or "undetected", not {count!r}.')


class Field(NamedTuple):
    """One column. A kind of record has it if it has the attribute, as a field of its dataclass or as a property."""

    name: str
    type: Literal["text", "i8", "u8", "f8", "u1"]
    """As stored; "u1" is true or false."""
    title: str = ""
    """In a printed table, if not the name."""
    form: str | Callable[[Any], str] = ""
    """How a table prints it, if not as its type says: a function, or "decibels", "rate" or "share"."""
    role: Literal["", "key", "curve"] = ""
    """Records with equal "key" and "curve" fields are parts of one. Those of one curve share the "curve" fields."""
    since: int | None = 1
    """The first version of the file format that stores it, or None if none does."""
    estimates_since: int = 1
    """The same for estimates, where it is later."""
    before: Any = None
    """Its value in older files, if not the record's default."""
    only: str = ""
    """The help of its filter on the command line, if it has one."""
    phrase: str = ""
    """How the title of a curve shows a value, which takes the place of {}, other than the default."""
    attribute: str = ""
    """Of the record and in the file, if not the name."""
    place: int | None = None
    """Its place in that attribute, if that is an array."""

    def of(self, record: Record) -> Any:
        value = getattr(record, self.attribute or self.name)
        if self.place is not None:
            return int(value[self.place])
        return bool(value) if self.type == "u1" else value


def _rank(value: float) -> str:
    return f"{value:#.4g}" if value < 999 else f"{value:,.0f}"


FIELDS = (
    Field("code", "text", only="this code or pattern", attribute="code_name"),
    Field("method", "text", role="curve", estimates_since=2, only="these methods: ml,wava"),
    Field("snr_db", "f8", "SNR", "decibels", "key", only="these SNRs: 4,5 or 4:5:0.5"),
    Field("ebn0_db", "f8", "Eb/N0", "decibels", only="these values of Eb/N0"),
    Field("frames", "u8"),
    Field("frame_errors", "u8", "errors"),
    Field("fer", "f8", "FER", "rate"),
    Field("fer_low", "f8", "FER from", "rate"),
    Field("fer_high", "f8", "FER to", "rate"),
    Field("undetected_errors", "u8", "undetected", since=None),
    Field("erasures", "u8"),
    Field("bit_errors", "u8"),
    Field("ber", "f8", "BER", "rate", since=None),
    Field("mean_rank", "f8", "E[L]", _rank, since=None),
    Field("max_list", "i8", "list", role="curve", estimates_since=2, only="these list limits, or none"),
    Field("seed", "u8", form=str, role="curve", only="these seeds"),
    Field("label", "text", only="this label or pattern"),
    Field("kind", "text", since=None),
    Field("description", "text", role="key"),
    Field("message_length", "i8", "K"),
    Field("block_length", "i8", "N"),
    Field("seconds", "f8"),
    Field("version", "text"),
    Field("backend", "text"),
    Field("device", "text"),
    Field("uer", "f8", "UER", "rate", since=2),
    Field("uer_low", "f8", "UER from", "rate", since=2),
    Field("uer_high", "f8", "UER to", "rate", since=2),
    Field("erasure_rate", "f8", form="rate", since=2, estimates_since=3),
    Field("channel", "text", role="curve", since=2, only="these channels or patterns: awgn,hard", phrase="{}"),
    Field(
        "min_confidence",
        "f8",
        "confidence",
        "{:.12g}".format,
        "curve",
        since=2,
        only="these minimum confidences; 0 for none",
        phrase="confidence ≥ {:.12g}",
    ),
    Field("esn0_db", "f8", "Es/N0", "decibels", since=2, only="these values of Es/N0"),
    Field("standard_error", "f8", form="share"),
    Field("samples", "u8"),
    Field("trusted", "u1", since=2),
    Field("uer_standard_error", "f8", form="share", since=2),
    Field("uer_trusted", "u1", since=2),
    Field("count", "text", role="key", since=2),
    *(
        Field(f"{step}_frames", "i8", since=None, attribute="step_frames", place=place)
        for place, step in enumerate(STEPS)
    ),
    # Programs read CSV columns by their place, so a new field goes at the end.
    Field("bits_per_symbol", "i8", role="curve", since=3),
    Field("superseded", "u1", role="key", since=3),
    Field("sampler", "i8", role="key", since=3, before=1),
    Field("shared_snr_db", "f8", "samples shared from", "decibels", since=3),
    Field("outdated", "u1", since=None, only="what an older version stored and no run can continue, or the rest"),
    Field("rank_sum", "u8"),
    Field("source", "text", role="curve", since=None),
)
FIELD = {field.name: field for field in FIELDS}
LATER_FIELDS = tuple(FIELD)[list(FIELD).index("bits_per_symbol") :]
"""Also among rows of several kinds, these follow all others."""
_LATER_KEY = [FIELD[name] for name in LATER_FIELDS if FIELD[name].role]
"""Programs unpack a key and a `Curve`, so a later field has no place of its own in them."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """The error rates of one decoder at one SNR. Its kinds are `Point`, `Estimate` and `PublishedPoint`.

    Examples:
        >>> from gpudec import sweep
        >>> record = sweep("G=7,5 K=20 zt", 3, errors=5, quiet=True)[0]
        >>> isinstance(record, Record), record.kind, record.setting.snr_db
        (True, 'count', 3.0)
    """

    kind: ClassVar[str]
    _first_columns: ClassVar[str] = ""
    """The order in which its rows begin. The other fields follow in the order of the table."""
    _lacks: ClassVar[str] = ""
    """Attributes that it has only to be like the other kinds, and that are no columns."""

    channel: str = AWGN
    """Its name, which for a `Channel` of your own begins with "user:"."""
    min_confidence: float = 0.0
    """Decisions that were less sure than this were erased; 0 for none."""
    bits_per_symbol: int = 1
    """The code bits in each use of the channel. The name of a built-in channel fixes it."""

    if TYPE_CHECKING:  # each kind has these, as fields or as properties

        @property
        def code(self) -> Code: ...
        @property
        def description(self) -> str: ...
        @property
        def message_length(self) -> int: ...
        @property
        def block_length(self) -> int: ...
        @property
        def method(self) -> Method: ...
        @property
        def max_list(self) -> int | None: ...
        @property
        def snr_db(self) -> float: ...
        @property
        def seed(self) -> int: ...
        @property
        def ranges(self) -> Ranges: ...
        @property
        def seconds(self) -> float: ...
        @property
        def version(self) -> str: ...
        @property
        def label(self) -> str: ...
        @property
        def fer(self) -> float: ...
        @property
        def fer_low(self) -> float: ...
        @property
        def fer_high(self) -> float: ...
        @property
        def uer(self) -> float: ...
        @property
        def uer_low(self) -> float: ...
        @property
        def uer_high(self) -> float: ...
        @property
        def erasure_rate(self) -> float: ...
        @property
        def trusted(self) -> bool: ...
        @property
        def uer_trusted(self) -> bool: ...

    def __post_init__(self) -> None:
        if bits := _built_in_bits(self.channel):
            object.__setattr__(self, "bits_per_symbol", bits)

    @cached_property
    def setting(self) -> Setting:
        """Its job, as plain values."""
        return Setting.of(self)

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """What tells this record from the others in a file. Records with one key are parts of one result."""
        first = self.description, self.method, self.max_list, self.snr_db, self.seed, self.channel, self.min_confidence
        return *first, *unusual_values(self, "key", "curve")

    @property
    def job(self) -> Job:
        """The job that draws its frames, for `generate_frames` or a back end.

        Of a user's `Channel` it has only the name: `dataclasses.replace(record.job, channel=...)` adds the function.
        """
        return self.setting.job(self.code)

    @property
    def code_name(self) -> str:
        """`str(self.code)`, without the work of building the code."""
        return name_of(self.description) or self.description

    @property
    def bits_per_channel_use(self) -> float:
        """The message bits for each symbol sent, which is Es/Eb."""
        return bits_per_channel_use(self.message_length, self.block_length, self.bits_per_symbol)

    @property
    def ebn0_db(self) -> float:
        """Eb/N0 to a millionth of a dB, so that it equals the value that was asked for."""
        return reported_ebn0_db(self.snr_db, self.bits_per_channel_use)

    @property
    def esn0_db(self) -> float:
        """Es/N0 of a symbol, likewise."""
        return reported_esn0_db(self.snr_db)

    @property
    def size(self) -> int:
        """The frames of a point, or the samples of an estimate."""
        return size(self.ranges)

    @property
    def outdated(self) -> str:
        """Why no run can continue it, or "" if one can."""
        return ""

    def rate(self, count: Count = "frame") -> float:
        """One of its two error rates.

        Args:
            count: "frame" or "undetected".

        Returns:
            `fer` or `uer`.

        Examples:
            >>> from gpudec import Estimate
            >>> Estimate("standard-tb-v4-m5", 8, 0, 4000, 2e-8, 1e-9, uer=1e-8).rate("undetected")
            1e-08
        """
        return self.uer if checked_count(count) == "undetected" else self.fer

    def to_dict(self) -> dict[str, Any]:
        """The plain values that JSON, CSV and a DataFrame hold.

        Returns:
            The key, the counts and the rates, by name, without the arrays. What is not known is None.

        Examples:
            >>> from gpudec import sweep
            >>> sweep("standard-tb-v4-m5", 3, errors=20, quiet=True)[0].to_dict()["frame_errors"]
            20
        """
        values = ((name, field.of(self)) for name, field in fields_of(type(self)).items())
        return {name: None if isinstance(value, float) and math.isnan(value) else value for name, value in values}


def _fields_of(kind: type[Record]) -> dict[str, Field]:
    """The fields that a kind of record has, by name, in the order of its rows."""
    names = {*dir(kind), *(field.name for field in dataclasses.fields(kind))} - set(kind._lacks.split())
    later = (field.name for field in FIELDS if (field.attribute or field.name) in names)
    return {name: FIELD[name] for name in (*kind._first_columns.split(), *later)}


fields_of: Callable[[Any], dict[str, Field]] = cache(_fields_of)


def unusual_values(record: Record, *roles: str) -> tuple[tuple[str, Any], ...]:
    """The name and value of each later field of these roles that is not at its default."""
    values = ((field, getattr(record, field.name, None)) for field in _LATER_KEY if field.role in roles)
    return tuple((field.name, value) for field, value in values if value != getattr(type(record), field.name, None))


def values_of(setting: Setting, kind: type[Record]) -> dict[str, Any]:
    """The arguments of a kind of record that a setting gives."""
    return {
        field.name: getattr(setting, field.name) for field in dataclasses.fields(kind) if field.name in Setting._fields
    }


@cache
def _built_in_bits(channel: str) -> int | None:
    """None for a user's channel, and for one that only a later version knows."""
    try:
        model = parse_channel(channel)
    except InputError:
        return None
    return None if isinstance(model, Channel) else model.bits_per_symbol
