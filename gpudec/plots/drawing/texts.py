"""The words in a picture. A caller's own may hold mathtext, and those from a file stay plain."""

import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from gpudec.errors import InputError
from gpudec.results.collection import Curve, several
from gpudec.results.labels import plot_text, printable
from gpudec.results.published.point import PublishedPoint

Labels = str | Sequence[str] | Callable[[Any], str] | None

_MATHS = re.compile(r"(?<!\\)\$.*?(?<!\\)\$")
_GLUE = "\0"


def own_text(text: object, stored: Iterable[str] = ()) -> str:
    """A caller's text, in which $…$ is maths, except within the `stored` texts that it quotes."""
    from matplotlib.cbook import is_math_text
    from matplotlib.mathtext import MathTextParser

    marked = str(text)
    for part in stored:
        marked = marked.replace(part, part.replace("$", r"\$")) if part else marked
    marked = "\n".join(map(printable, marked.split("\n")))
    try:
        for line in filter(is_math_text, marked.split("\n")):
            MathTextParser("path").parse(line)
    except ValueError:
        warnings.warn(f"{text!r} is not valid mathtext, so it is shown as it is.", stacklevel=2)
        return plot_text(str(text))
    return "\N{ZERO WIDTH SPACE}" + marked if marked.startswith("_") else marked


def legend_texts(label: Labels, subjects: Sequence[Any], defaults: Sequence[str]) -> list[str]:
    """An entry for each curve, of which `subjects` holds the first record."""
    if label is None:
        return list(map(plot_text, defaults))
    texts = list(map(label, subjects)) if callable(label) else several(label)
    if len(texts) != len(subjects):
        raise InputError(f"There are {len(texts)} label(s) for {len(subjects)} curve(s).")
    return [
        own_text(text, [getattr(subject, field, "") for field in ("label", "channel")])
        for text, subject in zip(texts, subjects, strict=True)
    ]


def curve_titles(curves: Sequence[Curve]) -> list[str]:
    """A user's label, or else as much of the key as tells the curves apart."""
    method = any(curve.method not in ("ml", PublishedPoint.method) for curve in curves)
    seed = len({curve.seed for curve in curves}) > 1
    titles = []
    for curve in curves:
        title = curve.title(method=method, seed=seed)
        is_enough = curve.kind != PublishedPoint.kind and sum(other.label == curve.label for other in curves) == 1
        if curve.label and is_enough:
            titles.append(curve.label)
        else:
            titles.append(f"{curve.label}: {title}" if curve.label else title)
    return titles


def wrapped(text: str, width: int) -> str:
    """Lines of about this many characters, with no break inside maths or an escape."""
    pieces = _MATHS.findall(text)
    # Maths is about a third as wide as its source, and stands aside as a word of that length.
    words = _MATHS.sub(lambda maths: _GLUE + "\1" * (len(maths[0]) // 3), text).replace(r"\$", "\2")
    lines = "\n".join(textwrap.fill(line, width, break_on_hyphens=False) for line in words.split("\n"))
    return re.sub(_GLUE, lambda _: pieces.pop(0), lines.replace("\1", "")).replace("\2", r"\$")
