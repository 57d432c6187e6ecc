"""`python -m tests.system.like_windows COMMAND` runs gpudec without the calls that Windows lacks, and by its rules.

This shows what gpudec asks of the system, not that it runs there. filelock has Windows code of its own, so it keeps
its POSIX calls here.
"""

import contextlib
import errno
import fcntl
import importlib
import os
import signal
import stat
import sys
from pathlib import Path

MISSING_MODULES = "fcntl grp pty pwd resource termios tty"
MISSING_NAMES = {
    os: "O_NOFOLLOW chown fchmod fork getuid geteuid getxattr listxattr pread pwrite removexattr sched_getaffinity "
    "setxattr",
    signal: "SIGALRM SIGHUP SIGKILL SIGPIPE SIGQUIT SIGUSR1 alarm pthread_sigmask setitimer",
}


def is_open(path):
    for entry in os.listdir("/proc/self/fd"):  # noqa: PTH208
        with contextlib.suppress(OSError):
            if os.path.samestat(os.fstat(int(entry)), Path(path).stat()):
                return True
    return False


def refusing_open_files(call):
    def refusing(*paths, **options):
        if any(map(is_open, paths)):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return call(*paths, **options)

    return refusing


def sync_only_writable_files(descriptor, sync=os.fsync):
    is_read_only = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
    if is_read_only or stat.S_ISDIR(os.fstat(descriptor).st_mode):
        raise OSError(errno.EBADF, "Bad file descriptor")
    sync(descriptor)


def become_like_windows():
    # These choose their calls by the system's name, which stays Linux.
    for library in ("filelock", "h5py", "matplotlib.pyplot", "typer"):
        importlib.import_module(library)
    sys.modules.update(dict.fromkeys(MISSING_MODULES.split()))
    for module, names in MISSING_NAMES.items():
        for name in names.split():
            delattr(module, name)
    os.replace, os.unlink = refusing_open_files(os.replace), refusing_open_files(os.unlink)
    os.fsync = sync_only_writable_files
    importlib.import_module("gpudec.system.open_files").OPEN_FILES_ARE_PINNED = True


if __name__ == "__main__":
    become_like_windows()
    importlib.import_module("gpudec.cli").main()
