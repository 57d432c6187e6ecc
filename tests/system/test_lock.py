"""Every release locks `.NAME.lock` with flock, so runs of different releases keep each other out."""

import errno
import fcntl

import pytest

from gpudec import FileError
from gpudec.system.lock import writer_lock


def flock(stream):
    fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_another_release_keeps_us_out(tmp_path):
    with (tmp_path / ".run.h5.lock").open("w") as theirs:
        flock(theirs)
        with pytest.raises(FileError, match="Another run"), writer_lock(tmp_path / "run.h5"):
            pass
        assert (tmp_path / ".run.h5.lock").exists()


def test_we_keep_another_release_out(tmp_path):
    with writer_lock(tmp_path / "run.h5") as locked, (tmp_path / ".run.h5.lock").open() as theirs:
        assert locked
        with pytest.raises(BlockingIOError):
            flock(theirs)


def test_where_only_a_shared_lock_is_granted_it_still_shows_a_writer(tmp_path, monkeypatch):
    def as_on_nfs(descriptor, kind, real=fcntl.flock):
        if kind & fcntl.LOCK_EX:
            raise OSError(errno.EBADF, "Bad file descriptor")
        real(descriptor, kind)

    with (tmp_path / ".run.h5.lock").open("w") as theirs:
        flock(theirs)
        monkeypatch.setattr(fcntl, "flock", as_on_nfs)
        with pytest.raises(FileError, match="Another run"), writer_lock(tmp_path / "run.h5"):
            pass
    with writer_lock(tmp_path / "run.h5") as locked:
        assert not locked
