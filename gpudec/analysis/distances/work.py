"""Long work: how it reports progress, and how much of it is too much."""

from collections.abc import Callable

from gpudec.errors import InputError

Progress = Callable[[float], None] | None
"""Called now and then with the fraction that is done."""

MAX_OPERATIONS = 1e13
"""An operation is about a nanosecond of one core, so this is some hours."""

MINUTE = 1e11
"""The operations of about a minute of two cores."""

MAX_BYTES = 1.5 * 2**30
"""What a search may take over all its threads, so that it runs beside other work on a laptop."""

SMALLER_CODE = "choose a smaller memory, a shorter frame or a shorter CRC"
"""The advice where no option helps."""


class OutOfReachError(InputError):
    """A request would take too long or too much memory. The message is its cost, a semicolon, and advice."""

    def advising(self, advice: str) -> "OutOfReachError":
        """The same refusal, for a caller that has other options."""
        return OutOfReachError(f"{str(self).partition('; ')[0]}; {advice}.")


def part(progress: Progress, start: float, share: float) -> Progress:
    """The callback for a piece of work that begins at `start` of the whole and makes up `share` of it."""
    if progress is None:
        return None
    return lambda done: progress(min(start + share * min(done, 1.0), 1.0))


def check_reach(task: str, operations: float, advice: str, *, limit: float = MAX_OPERATIONS, memory: float = 0) -> None:
    if not operations <= limit:
        raise OutOfReachError(
            f"{task} takes about {operations:.0e} operations, and the limit is {limit:.0e}; {advice}."
        )
    if memory > MAX_BYTES:
        raise OutOfReachError(
            f"{task} takes about {memory / 2**30:.3g} GiB, and the limit is {MAX_BYTES / 2**30:g} GiB; {advice}."
        )
