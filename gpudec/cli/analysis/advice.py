"""The library's advice, in the words of the command line."""

import contextlib
import re
from collections.abc import Iterator

from gpudec import InputError

_OPTIONS = {
    r"max_weight=": "--max-weight ",
    r"a max_weight of ": "--max-weight ",
    r"(?<= )max_weight|^max_weight": "--max-weight",
    r"patient=True": "--patient",
    r"bits_per_symbol": "--bits-per-symbol",
    r"give a length\b": "give a --length",
    r"(?<=use )the sieve|(?<=or )the sieve": "--search sieve",
    r"a lower degree": "a lower --degree",
}


@contextlib.contextmanager
def naming_options() -> Iterator[None]:
    """A refusal names the function's arguments, and each of those is an option of its command."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for argument, option in _OPTIONS.items():
            message = re.sub(argument, option, message)
        raise InputError(message) from None
