"""One writer at a time in a result's folder.

The lock is the operating system's own, on a hidden file, so it ends with the process that held it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from sentinfer.errors import InputError
from sentinfer.runtime.files import naming_errors
from sentinfer.runtime.workers import Progress

LOCK = ".lock"
_PATIENCE = 600  # Seconds.


@contextmanager
def locked(folder: Path, progress: Progress | None = None, wait: bool = True) -> Iterator[None]:
    """Hold the lock of a folder that exists. A thread that has it already may take it again."""
    if not folder.is_dir():
        yield
        return
    lock = FileLock(_owner(folder.resolve()) / LOCK, is_singleton=True)
    with naming_errors(folder):
        held = _acquire(lock, folder, progress or Progress(), _PATIENCE * wait)
    try:
        yield
    finally:
        if held:
            lock.release()


def _owner(folder: Path) -> Path:
    """A batch's fits go by the batch's lock, since its update replaces them all together."""
    batch = folder.parent.parent
    return batch if folder.parent.name == "fits" and (batch / "done").is_dir() else folder


def _acquire(lock: BaseFileLock, folder: Path, progress: Progress, seconds: float) -> bool:
    """False on a file system that has no locks."""
    for timeout in (0, seconds):
        try:
            lock.acquire(timeout)
            return True
        except NotImplementedError:
            return False
        except Timeout:
            if timeout < seconds:
                progress.note(f"Waiting for another job that is writing to {folder}.")
    raise InputError(f"another job is still writing to {folder}: try again when it has ended")
