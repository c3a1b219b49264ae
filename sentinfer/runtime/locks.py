"""One writer at a time in a result's folder.

The lock is the operating system's own, on a hidden file, so it ends with the process that held it.
"""

import errno
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from sentinfer.errors import InputError
from sentinfer.runtime.files import naming_errors
from sentinfer.runtime.workers import Progress

LOCK = ".lock"
_PATIENCE = 600  # Seconds.
# What file systems without locks answer. 524 is Linux's own ENOTSUPP, which has no name here.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524)


@contextmanager
def locked(folder: Path, progress: Progress | None = None, wait: bool = True) -> Iterator[bool]:
    """Hold the lock of a folder that exists. A thread that has it already may take it again.

    Gives whether it is held, which it is not on a file system that has no locks.
    """
    with naming_errors(folder):
        lock = None
        if folder.is_dir() and _has_locks(owner := _owner(folder.resolve())):
            lock = FileLock(owner / LOCK, is_singleton=True)
            _acquire(lock, folder, progress or Progress(), _PATIENCE * wait)
    try:
        yield lock is not None
    finally:
        if lock is not None:
            lock.release()


def _has_locks(folder: Path) -> bool:
    """It is tried on a file of its own, since `filelock` may take a refusal for another job."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder, prefix=".") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in _NO_LOCKS:
                return False
            raise
    return True


def _owner(folder: Path) -> Path:
    """A batch's fits go by the batch's lock, since its update replaces them all together."""
    batch = folder.parent.parent
    return batch if folder.parent.name == "fits" and (batch / "done").is_dir() else folder


def _acquire(lock: BaseFileLock, folder: Path, progress: Progress, seconds: float) -> None:
    for timeout in (0, seconds):
        try:
            lock.acquire(timeout)
            return
        except Timeout:
            if timeout < seconds:
                progress.note(f"Waiting for another job that is writing to {folder}.")
    raise InputError(f"another job is still writing to {folder}: try again when it has ended")
