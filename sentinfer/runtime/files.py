"""Writing files and folders so that nothing is half-written, and nothing is lost."""

import json
import math
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from simulator.errors import InputError

PathLike = str | os.PathLike[str]


def fresh_folder(name: str) -> Path:
    """An unused path under `results/`, named after `name` and the time."""
    stem = f"{safe_name(name)}-{datetime.now():%Y%m%d-%H%M%S}"
    return Path("results") / f"{stem}-{uuid.uuid4().hex[:4]}"


def safe_name(text: str) -> str:
    """`text` cut down to something that is one harmless part of a path on any system."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")[:60] or "series"


def check_folder(folder: Path, marker: str, overwrite: bool) -> None:
    """Refuse now a folder that `new_folder` would refuse later."""
    with _naming_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder")
        if (folder / marker).exists():
            if not overwrite:
                raise InputError(
                    f"{folder} already holds a result: choose another --out, or add --overwrite"
                )
        elif folder.is_dir() and any(not item.name.startswith(".") for item in folder.iterdir()):
            raise InputError(f"{folder} holds other files: choose a new or empty folder")
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=existing).close()


@contextmanager
def new_folder(
    folder: Path, marker: str, overwrite: bool = False, outdated: Collection[str] = ()
) -> Iterator[Path]:
    """Give a hidden folder to write in, and put its files in place once all are written.

    A new folder appears in one step. In one that exists, `marker` goes first and comes last,
    so it never stands beside a mix of old and new files; `outdated` files are removed, and
    any others are left alone.
    """
    check_folder(folder, marker, overwrite)
    with _naming_errors(folder):
        stage = (folder if folder.exists() else folder.parent) / f".partial-{uuid.uuid4().hex}"
        stage.mkdir(parents=True)
        try:
            yield stage
            check_folder(folder, marker, overwrite)  # Another run may have got there first.
            if not folder.exists():
                stage.rename(folder)
                return
            for name in (marker, *outdated):
                (folder / name).unlink(missing_ok=True)
            for path in sorted(stage.iterdir(), key=lambda path: path.name == marker):
                _move(path, folder / path.name)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    if source.is_dir() and target.is_dir():
        for item in source.iterdir():
            _move(item, target / item.name)
    else:
        source.replace(target)


def check_file(path: Path, overwrite: bool) -> None:
    with _naming_errors(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists: choose another --out, or add --overwrite")


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Give a hidden file to write, and move it to `path` once it is whole."""
    check_file(path, overwrite)
    with _naming_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        stage = path.with_name(f".partial-{uuid.uuid4().hex}{path.suffix}")
        try:
            yield stage
            stage.replace(path)
        finally:
            stage.unlink(missing_ok=True)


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
def _naming_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
