"""The file in which a CRC design keeps what it has counted, so that it can go on from there.

It is a NumPy .npz archive. `header` is JSON: the format, its version, the design, and the tasks done of each tally.
Tally i has the arrays `candidates_i` and `missed_i`.
"""

import json
import time
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from gpudec.errors import FileError
from gpudec.system import atomic
from gpudec.system.paths import PathLike, user_path

_FORMAT, _VERSION = "gpudec design", 1
_SECONDS_BETWEEN_SAVES = 20.0  # the most that a crash loses; the largest files take seconds to write


@dataclass(frozen=True)
class Misses:
    """The paths of one weight that some candidates miss, after `done` tasks. Candidates with none are left out."""

    done: int = 0
    tasks: str = ""
    """A digest of the list of tasks, without which `done` means nothing. Empty once all are done."""
    candidates: npt.NDArray[np.uint32] = field(default_factory=lambda: np.zeros(0, np.uint32))
    missed: npt.NDArray[np.unsignedinteger[Any]] = field(default_factory=lambda: np.zeros(0, np.uint64))


class DesignFile:
    """The tallies of one design, by a key that names their weight and their candidates."""

    def __init__(self, path: PathLike, design: str) -> None:
        self._path, self._design = user_path(path), design
        self.tallies = _read(self._path, design) if _has_content(self._path) else {}
        self.save()  # a file that cannot be written is better found now

    @property
    def due(self) -> bool:
        return time.monotonic() - self._saved >= _SECONDS_BETWEEN_SAVES

    def save(self) -> None:
        states = [[key, misses.done, misses.tasks] for key, misses in self.tallies.items()]
        header = {"format": _FORMAT, "version": _VERSION, "design": self._design, "tallies": states}
        arrays: dict[str, Any] = {"header": np.array(json.dumps(header))}
        for index, misses in enumerate(self.tallies.values()):
            arrays[f"candidates_{index}"] = misses.candidates
            arrays[f"missed_{index}"] = misses.missed.astype(np.min_scalar_type(misses.missed.max(initial=0)))
        with atomic.replacing(self._path) as temporary, temporary.open("wb") as stream:
            np.savez(stream, **arrays)
        self._saved = time.monotonic()


def _has_content(path: Path) -> bool:
    try:
        return path.is_file() and path.stat().st_size > 0
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error


def _read(path: Path, design: str) -> dict[str, Misses]:
    atomic.check_expendable(path)
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
            header = json.loads(str(archive["header"]))
            if header["format"] != _FORMAT:
                raise KeyError("format")
            version, stored = header["version"], header["design"]
            if (version, stored) == (_VERSION, design):
                return {
                    key: Misses(
                        done, tasks, archive[f"candidates_{index}"], archive[f"missed_{index}"].astype(np.uint64)
                    )
                    for index, (key, done, tasks) in enumerate(header["tallies"])
                }
    except PermissionError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error
    except (OSError, EOFError, zipfile.BadZipFile, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise FileError(f"{path} is not the file of a CRC design, or it is damaged; choose another output.") from error
    if version != _VERSION:
        raise FileError(f"{path} has version {version} of the design format, and this gpudec reads version {_VERSION}.")
    raise FileError(f"{path} holds the design of {stored}, not of {design}; choose another output.")
