"""The paths that users give. Every reader and writer takes them through `user_path`."""

import errno
import os
from pathlib import Path

from gpudec.errors import FileError, InputError

PathLike = str | os.PathLike[str]


def user_path(path: object, *, folder: PathLike = "") -> Path:
    """A user's path, with `~` expanded, on which `resolve` is safe. The file need not exist.

    Args:
        path: A string or a path object.
        folder: Where a relative path starts, if not in the working directory.

    Returns:
        The path, with its links as they are.

    Raises:
        InputError: If `path` is no path.
        FileError: If its symbolic links form a loop.

    Examples:
        >>> user_path("~/run.h5", folder="study") == Path.home() / "run.h5"
        True
        >>> str(user_path("run.h5", folder="study"))
        'study/run.h5'
    """
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"{path!r} is not the path of a file.")
    result = Path(folder, os.path.expanduser(text))  # noqa: PTH111  (Path.expanduser raises for "~$notes.csv")
    if str(result).startswith("~"):  # Path drops the "./" that kept this from being a home folder
        result = result.absolute()
    for spelling in (result, Path(os.path.realpath(result))):  # they differ for "missing/../loop"
        try:
            spelling.stat()
        except OSError as error:  # any other cause is for the reader or the writer to name
            if error.errno == errno.ELOOP:
                raise FileError(f"Cannot use {text}: its symbolic links form a loop.") from error
    return result
