"""Writing single files so that none is ever half-written. `folders` does so for whole results.

A file is written under a hidden name, and renamed. Unlike those of `tempfile`, the name tells which
process made it, so that what a killed job leaves can be cleared while other jobs are at work.
"""

import json
import math
import os
import platform
import re
import shutil
import tempfile
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from simulator.errors import InputError

PathLike = str | os.PathLike[str]

_HOST = f"{zlib.crc32(platform.node().encode()):x}"  # A folder may be shared between machines.


def fresh_folder(name: str) -> Path:
    """An unused path under `results/`, named after `name` and the time."""
    stem = f"{safe_name(name)}-{datetime.now():%Y%m%d-%H%M%S}"
    return Path("results") / f"{stem}-{uuid.uuid4().hex[:4]}"


def safe_name(text: str) -> str:
    """`text` cut down to something that is one harmless part of a path on any system."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")[:60] or "series"


def check_writable(folder: Path) -> None:
    """Raise an error unless the folder takes new files, or could be made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.exists():
        raise InputError(f"{nearest} is a link to something that does not exist")
    tempfile.TemporaryFile(dir=nearest).close()


def can_write(folder: Path) -> bool:
    try:
        check_writable(folder)
    except (InputError, OSError):
        return False
    return True


def stage_name() -> str:
    """A new hidden name for a file or a folder that is still being written."""
    return f".partial-{_HOST}-{os.getpid()}-{uuid.uuid4().hex}"


def clear_partials(folder: Path) -> None:
    """Remove what killed runs left half-written here. Those of running ones are left alone."""
    for path in folder.glob(".partial-*"):
        match = re.fullmatch(r"\.partial-(?:(\w+)-(\d+)-)?[0-9a-f]{32}(\.\w+)?", path.name)
        with suppress(OSError):
            if match and (not match[1] or _is_abandoned(path, match[1], int(match[2]))):
                shutil.rmtree(path) if path.is_dir() else path.unlink()


def _is_abandoned(path: Path, host: str, process: int) -> bool:
    if host == _HOST and os.name == "posix":
        try:
            os.kill(process, 0)  # This sends nothing.
        except ProcessLookupError:
            return True
    return time.time() - path.stat().st_mtime > 86_400


def check_file(path: Path, overwrite: bool) -> None:
    """Refuse now a path that `new_file` would refuse later."""
    with naming_errors(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists: choose another --out, or add --overwrite")
        if path.is_symlink() and not path.exists():
            raise InputError(f"{path} is a link to something that does not exist")
        check_writable(path.parent)


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Give a hidden file to write, and move it to `path` once it is whole."""
    check_file(path, overwrite)
    with naming_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        stage = path.with_name(stage_name() + path.suffix)
        try:
            yield stage
            if path.exists():
                flush(stage)
            stage.replace(path)
        finally:
            stage.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Put a file on the disk, so that a power cut cannot empty it after it has replaced another."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def json_values(value: Any) -> Any:
    """A copy with lists for tuples, and None for the NaN and infinity that JSON lacks."""
    if isinstance(value, dict):
        return {key: json_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_values(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, value: Any) -> None:
    with new_file(path, overwrite=True) as stage:
        stage.write_text(json.dumps(json_values(value), indent=2) + "\n", encoding="utf-8")


@contextmanager
def naming_errors(path: Path) -> Iterator[None]:
    """Turn an `OSError` into an `InputError` that says which path cannot be written."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
