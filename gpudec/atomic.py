"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from gpudec.errors import FileError, GpudecError
from gpudec.paths import PathLike, user_path


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield an empty file beside `path`, and rename it over `path` once it is written and on the disk.

    After an error or a kill, `path` is as it was. The temporary file has the same extension.
    """
    target = user_path(path).resolve()  # writing through a link keeps the link
    temporary = target.with_name(f".{target.stem[:100]}.{secrets.token_hex(4)}.tmp{target.suffix}")
    try:
        if target.exists() and not target.is_file():
            raise FileError(f"Cannot write {path}: it is not a regular file.")
        if target.exists() and not os.access(target, os.W_OK):
            raise FileError(f"Cannot write {path}: it is read-only.")
        temporary.touch(exist_ok=False)
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        _sync(temporary)
        temporary.replace(target)
        with contextlib.suppress(OSError):  # not every file system can sync a folder
            _sync(target.parent)
    except GpudecError:
        raise
    except OSError as error:
        raise FileError(f"Cannot write {path}: {os.strerror(error.errno) if error.errno else error}.") from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
