"""The interleavers of `interleave=`, which send coded[table[i]] as bit i.

One is held as its table, or as "block:ROWS" or "qpp:F1,F2", which fit any length. () changes nothing.
"""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import numpy.typing as npt

from gpudec import limits
from gpudec.codes.notation.values import number
from gpudec.errors import FileError, InputError

Interleaver = str | tuple[int, ...]

_FORMS = "block:ROWS, qpp:F1,F2, @FILE or a table such as 2,0,1"
_MAX_FILE_BYTES = 32 * limits.MAX_BLOCK_LENGTH  # NumPy's savetxt takes 25 for a number


def with_tables_inlined(text: str) -> str:
    """A description with the table in place of each `interleave=@FILE`, so that it means the same on any machine."""
    return re.sub(r"(?i)\binterleave\s*=\s*@(\S*)", lambda found: f"interleave={_table_in(found[1])}", text)


def _table_in(name: str) -> str:
    if not name:
        raise InputError("interleave=@ needs the name of a file right after the @.")
    try:
        with Path(name).expanduser().open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except (OSError, RuntimeError, ValueError) as error:
        raise FileError(f"Cannot read the interleaver {name}: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > _MAX_FILE_BYTES:
        raise InputError(f"The interleaver {name} is larger than any table of {limits.MAX_BLOCK_LENGTH:,} places.")
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    words = re.findall(r"[^\s,;\[\]{}]+", re.sub(r"(?m)(#|%|//).*$", "", text))
    try:
        places = [float(word) for word in words]
    except ValueError:
        places = []
    if not places or not all(place.is_integer() and 0 <= place < 2**53 for place in places):
        raise InputError(f"The interleaver {name} must be text that holds only whole numbers from 0: its table.")
    return ",".join(str(int(place)) for place in places)


def read_interleaver(text: str) -> Interleaver:
    """From the value of a description's word, in lower case."""
    if text == "none":
        return ()
    is_table = text[:1].isdigit()
    return checked_interleaver([number("interleave", item, 10) for item in text.split(",")] if is_table else text)


def checked_interleaver(given: object) -> Interleaver:
    """The one value that stands for an interleaver."""
    if isinstance(given, str):
        if not re.fullmatch(r"(block:[0-9]{1,9}|qpp:[0-9]{1,9},[0-9]{1,9})?", given):
            raise InputError(f"interleave is {_FORMS}, not {given!r}.")
        return re.sub("[0-9]+", lambda digits: str(int(digits[0])), given) or ()
    if not isinstance(given, Iterable):
        raise InputError(f"interleave is {_FORMS}, not {given!r}.")
    table = tuple(limits.whole_number("A place in the interleaver's table", place, 0, 2**63) for place in given)
    if missing := set(range(len(table))).difference(table):
        counts_from_one = missing == {0} and len(table) in table
        advice = "it counts from 1, so take 1 from each" if counts_from_one else f"{min(missing)} is missing"
        raise InputError(f"The interleaver's table is no permutation of 0 to {len(table) - 1}: {advice}.")
    return () if table == tuple(range(len(table))) else table


def written_interleaver(interleaver: Interleaver) -> str:
    return interleaver if isinstance(interleaver, str) else ",".join(map(str, interleaver))


def interleaver_in_words(interleaver: Interleaver) -> str:
    if not isinstance(interleaver, str):
        return f"by a table of {len(interleaver)} places"
    kind, values = _rule(interleaver)
    if kind == "block":
        return f"written in {values[0]} rows, and sent by columns"
    return "bit i is coded bit ({}·i + {}·i²) mod N".format(*values)


def interleaver_table(interleaver: Interleaver, length: int, period: int = 0) -> npt.NDArray[np.int64]:
    """The coded bit of each of the `length` bits sent. A short table repeats.

    If the coded bits themselves repeat with a `period` that the table fills, its last round may be cut short, as in a
    circular buffer. Places then count modulo that period.
    """
    places = np.arange(length)
    if not isinstance(interleaver, str):
        table = np.array(interleaver or [0])
        if length % len(table) and (not period or period % len(table)):
            raise InputError(
                f"The interleaver's table has {len(table)} places, which does not divide the N={length} bits."
            )
        return np.asarray(places - places % len(table) + table[places % len(table)])
    kind, values = _rule(interleaver)
    if kind == "block":
        if not values[0] or length % values[0]:
            raise InputError(f"interleave={interleaver} needs {values[0]} whole rows, and N={length} bits make none.")
        return places.reshape(values[0], -1).T.ravel()
    table = (values[0] * places + values[1] * (places * places % length)) % length
    if len(np.unique(table)) < length:
        raise InputError(f"interleave={interleaver} is no permutation of N={length} bits.")
    return np.asarray(table)


def _rule(interleaver: str) -> tuple[str, list[int]]:
    kind, _, values = interleaver.partition(":")
    return kind, [int(value) for value in values.split(",")]
