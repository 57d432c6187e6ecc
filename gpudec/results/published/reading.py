"""Reading a published table, which docs/file-format.md describes."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from gpudec import limits
from gpudec.channels import bits_per_channel_use, check_snr, parse_channel, rounded_db, snr_of_ebn0
from gpudec.channels.user import USER_PREFIX
from gpudec.errors import FileError, InputError
from gpudec.results.labels import checked_label
from gpudec.results.published import cells
from gpudec.results.published.point import PublishedPoint
from gpudec.results.record import AWGN

_SPELLINGS = {
    "n": "n blocklength",
    "k": "k messagelength",
    "fer": "fer bler cer wer frameerrorrate blockerrorrate",
    "ebn0_db": "ebn0db ebn0 ebnodb ebno",
    "esn0_db": "esn0db esn0 esnodb esno",
    "snr_db": "snrdb snr",
    "uer": "uer undetectederrorrate",
    "frames": "frames",
    "errors": "errors frameerrors",
    "channel": "channel",
    **{name: name for name in ("label", "curve", "scheme", "code", "decoder", "method")},
}
"""Of each column, in lower case and with nothing but letters and digits. The first is taken where a table has two."""
_COLUMN_OF = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_SCALES = ("ebn0_db", "esn0_db", "snr_db")
_NAMES_OF_A_CURVE = ("curve", "scheme", "code", "decoder", "method")
_CHANNELS = {"": AWGN, "biawgn": AWGN, "bpsk": AWGN, "bpskawgn": AWGN, "bsc": "hard"}
_NEEDED_COLUMNS = len(("n", "k", "fer", "an SNR"))
_NEEDED = "the columns n, k, fer and one of ebn0_db, esn0_db or snr_db"

_MOST_BYTES = 4 * 2**20
"""Some 50,000 rows. A larger file is no curve from a paper, and is refused before it is parsed."""
_ROUNDED_DB = 0.1
"""How far two scales of one row can differ if each has one decimal."""
_ROUNDED_RATE = 1.5
"""And a rate from its counts, if it has one digit."""


def read(path: Path) -> list[PublishedPoint]:
    with path.open("rb") as stream:
        content = stream.read(_MOST_BYTES + 1)
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")) and path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise FileError(f"{path} is a workbook; save its curve as CSV, with {_NEEDED}.")
    header, rows = cells.header_and_rows(cells.decoded(content) if len(content) <= _MOST_BYTES else "", _known_columns)
    places = _places(path, header)
    points: dict[object, tuple[int, PublishedPoint]] = {}
    percent = {name for name, place in places.items() if "%" in header[place].lstrip("%")}
    above: dict[str, str] = {}
    for line, row in rows:
        if _known_columns(row) >= _NEEDED_COLUMNS and list(map(_letters, row)) != list(map(_letters, header)):
            raise FileError(f"{path}, line {line}: a second table has other headings; give it a file of its own.")
        if _is_remark(row, places):
            continue
        given = {name: row[place] for name, place in places.items() if place < len(row)}
        if not (given.get("n") or given.get("k")):  # in a spreadsheet, a curve's cells are often merged
            given |= {
                name: above[name] for name in ("n", "k", "label", "channel") if name in above and not given.get(name)
            }
        above = given
        try:
            if any(row[len(header) :]):
                raise InputError(f"it has {len(row)} cells under {len(header)} headings, so a cell holds the separator")
            if cells.is_missing(given.get("fer", "")):  # a point that was not run
                continue
            point = _point(given, percent, path)
        except InputError as error:
            raise FileError(f"{path}, line {line}: {str(error).rstrip('.')}.") from None
        first_line, first = points.setdefault(point.key, (line, point))
        if first.to_dict() != point.to_dict():
            raise FileError(
                f"{path}, lines {first_line} and {line}: one curve has two points at one SNR; "
                "if they belong to two curves, tell them apart by a column named label."
            )
    if not points:
        raise FileError(f"{path} has no row with an FER below its headings.")
    return [point for _, point in points.values()]


def _letters(text: str) -> str:
    return re.sub("[^a-z0-9]", "", text.lower())


def _known_columns(row: Sequence[str]) -> int:
    return len({_COLUMN_OF.get(_letters(cell)) for cell in row} - {None})


def _is_remark(row: Sequence[str], places: Mapping[str, int]) -> bool:
    """A comment, a rule, a row of units, the headings again, or a note below the table. A label may begin with #."""
    numeric = [place for name, place in places.items() if name in ("n", "k", "fer", *_SCALES) and place < len(row)]
    is_comment = row[0].startswith(("#", "%")) and places.get("label") != 0
    return is_comment or all(cells.number(row[place]) is None for place in numeric)


def _places(path: Path, header: Sequence[str]) -> dict[str, int]:
    spelled, places = list(map(_letters, header)), {}
    for name, spellings in _SPELLINGS.items():
        if found := next((one for one in spellings.split() if one in spelled), None):
            if spelled.count(found) > 1:
                raise FileError(f"{path} has two columns named {name}; give each curve its own rows, and a label.")
            places[name] = spelled.index(found)
    if len(places) < 2:
        raise FileError(f"{path} is not a gpudec results file: it is not HDF5, nor a table with {_NEEDED}.")
    lacking = [name for name in ("n", "k", "fer") if name not in places]
    if not places.keys() & _SCALES:
        lacking.append("SNR")
    if lacking:
        raise FileError(
            f"{path} is not HDF5, and as a published curve it has no {' or '.join(lacking)}: it needs {_NEEDED}."
        )
    return places


def _point(given: Mapping[str, str], percent: set[str], path: Path) -> PublishedPoint:
    n = _count(given, "n", 1, limits.MAX_BLOCK_LENGTH)
    k = _count(given, "k", 1, limits.MAX_BLOCK_LENGTH)
    if n is None or k is None:
        raise InputError("n or k is missing")
    if k > n:
        raise InputError(f"k = {k} message bits do not fit in n = {n} code bits")
    fer, uer = (_rate(given, name, name in percent) for name in ("fer", "uer"))
    frames, errors = _count(given, "frames", 1, 2**63), _count(given, "errors", 0, 2**63)
    if uer > fer:
        raise InputError(
            f"the undetected errors are among the frame errors, so uer cannot be {uer:g} where fer is {fer:g}"
        )
    if errors is not None and (bool(errors) != bool(fer) or (frames and not _agrees(errors, frames, fer))):
        raise InputError(f"{errors:,} errors{f' in {frames:,} frames' if frames else ''} are no FER of {fer:g}")
    channel, bits_per_symbol = _channel(given.get("channel", ""))
    named = ", ".join(given[name] for name in _NAMES_OF_A_CURVE if given.get(name))
    return PublishedPoint(
        block_length=n,
        message_length=k,
        snr_db=_snr_db(given, bits_per_channel_use(k, n, bits_per_symbol)),
        fer=fer,
        uer=uer,
        frames=frames,
        frame_errors=errors,
        channel=channel,
        label=checked_label(given.get("label") or named or path.stem),
        source=str(path),
    )


def _agrees(errors: int, frames: int, fer: float) -> bool:
    return errors <= frames and fer / _ROUNDED_RATE <= errors / frames <= fer * _ROUNDED_RATE


def _number(given: Mapping[str, str], name: str) -> float:
    """NaN where there is none."""
    if cells.is_missing(cell := given.get(name, "")):
        return math.nan
    if (value := cells.number(cell)) is None:
        raise InputError(f"{name} is {cell!r}, which is no number")
    return value


def _rate(given: Mapping[str, str], name: str, is_percent: bool) -> float:
    value = _number(given, name) / (100 if is_percent and "%" not in given.get(name, "") else 1)
    if value < 0 or value > 1:
        raise InputError(f"{name} is {given[name]}, and a rate lies between 0 and 1")
    return value


def _count(given: Mapping[str, str], name: str, lowest: int, highest: int) -> int | None:
    if cells.is_missing(cell := given.get(name, "")):
        return None
    has_decimals = all(re.search("[.,]0+$", given.get(size, "")) for size in ("n", "k"))
    value = cells.whole_number(cell, has_decimals=has_decimals)
    return limits.whole_number(name, cell if value is None else value, lowest, highest)


def _snr_db(given: Mapping[str, str], bits_per_use: float) -> float:
    values = {name: value for name in _SCALES if not math.isnan(value := _number(given, name))}
    if not values:
        raise InputError("the SNR is missing")
    snrs = {
        name: rounded_db(value) if name == "snr_db" else snr_of_ebn0(value, bits_per_use if name == "ebn0_db" else 1)
        for name, value in values.items()
    }
    (first, snr_db), *others = snrs.items()
    check_snr(snr_db)
    for name, other in others:
        if abs(other - snr_db) > _ROUNDED_DB:
            raise InputError(
                f"{first} = {values[first]:g} and {name} = {values[name]:g} are {abs(other - snr_db):.2f} dB apart, "
                "if snr_db is Es/N0 + 3.01 dB and Eb/N0 is for k message bits; keep only the one that you are sure of"
            )
    return snr_db


def _channel(name: str) -> tuple[str, int]:
    """One that gpudec does not know is like a user's own, and so has no bounds."""
    try:
        model = parse_channel(_CHANNELS.get(_letters(name), name))
    except InputError:
        return USER_PREFIX + name, 1
    return model.full_name, model.bits_per_symbol
