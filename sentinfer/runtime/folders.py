"""The one way to write or replace a result, which is always wholly the old or wholly the new.

A new folder appears by one rename. Few systems can swap two folders, and no library replaces some
files of a folder as one step. So one that exists is replaced by redo logging, as in a database:

1. Every new file is written to a hidden folder inside, which is then renamed to `.replacement`.
2. One file, the index, moves from there into its place. That rename is the commit.
3. The other files follow, those that are outdated are removed, and `.replacement` goes last.

So a `.replacement` that still holds its index counts for nothing, and one without it is part of
the result. Readers look there first, and the next job to take the lock ends what was begun.
"""

import json
import os
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from sentinfer.errors import InputError
from sentinfer.runtime.files import check_writable, clear_partials, flush, naming_errors, stage_name
from sentinfer.runtime.locks import locked
from sentinfer.runtime.workers import Progress

_REPLACEMENT, _MANIFEST = ".replacement", ".manifest.json"
_DEEPEST = 3  # Folders from a result to its files, as in batch/fits/KO/summary.json.


class _Manifest(NamedTuple):
    committing: str
    outdated: list[str]


def check_folder(folder: Path, marker: str, overwrite: bool) -> None:
    """Refuse now a folder that `new_folder` would refuse later."""
    with naming_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder")
        if (folder / marker).exists():
            if not overwrite:
                raise InputError(
                    f"{folder} already holds a result: choose another --out, or add --overwrite"
                )
        elif folder.is_dir() and any(not item.name.startswith(".") for item in folder.iterdir()):
            raise InputError(f"{folder} holds other files: choose a new or empty folder")
        check_writable(folder)


@contextmanager
def new_folder(
    folder: Path,
    marker: str,
    overwrite: bool = False,
    outdated: Collection[str] = (),
    *,
    index: str | None = None,
    check: Callable[[], object] = lambda: None,
    is_cleared: bool = False,
) -> Iterator[Path]:
    """Give a hidden folder to write in, and make its files the result once all are written.

    Args:
        marker: The file by which a result of this kind is known.
        outdated: Glob patterns of the old result's files, which go unless the new one has them.
            Any other file is left alone.
        index: The file that commits the result, if that is not `marker`.
        check: Called under the lock, just before an old result is replaced. It may refuse.
        is_cleared: Whether the caller has already removed what killed jobs left in or beside it.
            To look again for each of many folders side by side would take quadratic time.
    """
    check_folder(folder, marker, overwrite)
    with naming_errors(folder):
        stage = (folder if folder.exists() else folder.parent) / stage_name()
        if not is_cleared:
            clear_partials(stage.parent)
        try:
            stage.mkdir(parents=True)
            yield stage
            if _renamed_to_new(stage, folder):
                return
            with writing(folder):
                check_folder(folder, marker, overwrite)  # Another job may have got there first.
                check()
                _replace(stage, folder, index or marker, outdated)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def _renamed_to_new(stage: Path, folder: Path) -> bool:
    """Give the stage the folder's name if there is no such folder, and say whether it did."""
    if folder.exists():
        return False
    try:
        stage.rename(folder)
    except OSError:
        if not folder.exists():
            raise
        return False
    return True


@contextmanager
def writing(folder: Path, progress: Progress | None = None) -> Iterator[None]:
    """Hold the folder's lock, with any replacement that was left unfinished there ended."""
    with locked(folder, progress):
        for holder in _holders(folder):
            with locked(holder, progress):
                _end_replacement(holder)
        yield


def _replace(stage: Path, folder: Path, index: str, outdated: Collection[str]) -> None:
    old = {str(path.relative_to(folder)) for pattern in outdated for path in folder.glob(pattern)}
    manifest = _Manifest(index, sorted(name for name in old if not (stage / name).exists()))
    (stage / _MANIFEST).write_text(json.dumps(manifest._asdict()), encoding="utf-8")
    if (folder / index).exists():
        for path in _files_in(stage):
            flush(path)
    try:
        stage.rename(folder / _REPLACEMENT)
        (folder / _REPLACEMENT / index).replace(folder / index)
        _end_replacement(folder)
    except BaseException:
        with suppress(InputError):
            _end_replacement(folder)
        raise


def _end_replacement(folder: Path) -> None:
    """Finish a replacement that was committed, or else drop it. It may be stopped and repeated."""
    pending = folder / _REPLACEMENT
    if not pending.exists():
        return
    stuck: dict[str, str | None] = {}
    if manifest := _committed(folder):
        new = [str(path.relative_to(pending)) for path in _files_in(pending)]
        for name in (*(name for name in new if name != _MANIFEST), *manifest.outdated):
            try:
                _put(pending / name, folder / name)
            except OSError as error:
                stuck[name] = error.strerror
    if stuck:
        name, why = stuck.popitem()
        raise InputError(
            f"the result in {folder} is saved and opens, but the old {name} could not be replaced "
            f"({why}). Close any program that has it open: the next command there will replace it"
        )
    with naming_errors(folder):
        # Removed where it stands, it could lose its index first, and then pass for committed.
        pending.rename(dropped := folder / stage_name())
    shutil.rmtree(dropped, ignore_errors=True)


def _put(new: Path, target: Path) -> None:
    """Move the new file into place. With none, remove the old, and any folder so emptied."""
    if new.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        new.replace(target)
        return
    target.unlink(missing_ok=True)
    with suppress(OSError):
        target.parent.rmdir()


def _committed(folder: Path) -> _Manifest | None:
    """The manifest of the folder's unfinished replacement, if that has been committed."""
    pending = folder / _REPLACEMENT
    try:
        manifest = _Manifest(**json.loads((pending / _MANIFEST).read_text(encoding="utf-8")))
        # A result may have come from anyone, so it cannot name a file outside its own folder.
        inside = [
            n for n in manifest.outdated if folder.resolve() in (folder / n).resolve().parents
        ]
        return (
            None if (pending / manifest.committing).exists() else manifest._replace(outdated=inside)
        )
    except (OSError, TypeError, ValueError):
        return None


def _files_in(folder: Path) -> list[Path]:
    return sorted(Path(at, name) for at, _, names in os.walk(folder) for name in names)


def _holders(folder: Path) -> list[Path]:
    """This folder and those around it, where they have a replacement that has not ended."""
    folder = folder.resolve()
    near = [folder, *folder.parents][:_DEEPEST]
    return [each for each in near if os.path.lexists(each / _REPLACEMENT)]


def is_being_replaced(folder: Path) -> bool:
    return bool(_holders(folder))


def settle(folder: Path) -> None:
    """For a reader: end any unfinished replacement, if the folder's lock can be had at once.

    Without the lock, the job that began it may still be at work.
    """
    for holder in _holders(folder):
        with suppress(InputError), locked(holder, wait=False) as held:
            if held:
                _end_replacement(holder)


def current(folder: Path, name: str) -> Path:
    """Where one of a result's files is now, which may be in a replacement that has not ended."""
    for holder in _holders(folder):
        waiting = holder / _REPLACEMENT / folder.resolve().relative_to(holder) / name
        if waiting.exists() and _committed(holder):
            return waiting
    return folder / name
