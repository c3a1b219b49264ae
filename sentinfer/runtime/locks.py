"""One writer at a time in a result's folder, by `filelock`.

The lock is the operating system's own, on a hidden file, so it ends with the process that held it.
Only the policy is ours: whose lock a folder takes, how long to wait, and what to do with no locks.
"""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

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
    with ExitStack() as stack:
        with naming_errors(folder):
            held = folder.is_dir() and _acquire(stack, folder, progress or Progress(), wait)
        yield held


def _acquire(stack: ExitStack, folder: Path, progress: Progress, wait: bool) -> bool:
    # The library's fallback is a marker file, which would outlive a job that is killed.
    lock = FileLock(_owner(folder.resolve()) / LOCK, is_singleton=True, fallback_to_soft=False)
    for timeout in (0, _PATIENCE) if wait else (0,):
        if timeout:
            progress.note(f"Waiting for another job that is writing to {folder}.")
        try:
            stack.enter_context(lock.acquire(timeout))
            return True
        except Timeout:
            continue
        except OSError as error:
            if error.errno in _NO_LOCKS:
                return False
            raise
    raise InputError(f"another job is still writing to {folder}: try again when it has ended")


def _owner(folder: Path) -> Path:
    """A batch's fits go by the batch's lock, since its update replaces them all together."""
    batch = folder.parent.parent
    return batch if folder.parent.name == "fits" and (batch / "done").is_dir() else folder
