"""Nested dataclasses of arrays, as plain named arrays in a NumPy archive. No pickle."""

import typing
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from itertools import count, takewhile
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from sentinfer.runtime.files import new_file


def flatten(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each array or number, named by its path, as in "/members/0/slopes"."""
    if is_dataclass(value):
        for each in fields(value):
            yield from flatten(getattr(value, each.name), f"{name}/{each.name}")
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from flatten(item, f"{name}/{index}")
    else:
        yield name, value


def rebuild(kind: Any, arrays: Mapping[str, Any], name: str = "") -> Any:
    """The inverse of `flatten`. The classes come from `kind`'s annotations, never from the file."""
    if isinstance(kind, type) and is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        return kind(*(rebuild(hints[f.name], arrays, f"{name}/{f.name}") for f in fields(kind)))
    if typing.get_origin(kind) is list:
        names = takewhile(
            lambda item: any(f"{key}/".startswith(f"{item}/") for key in arrays),
            (f"{name}/{index}" for index in count()),
        )
        return [rebuild(typing.get_args(kind)[0], arrays, item) for item in names]
    return kind(arrays[name]) if kind in (int, float) else arrays[name]


def read_arrays(path: Path) -> dict[str, Any]:
    """The archive's own checksums raise an error where it is damaged."""
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return dict(archive)


def saved_arrays(path: Path) -> dict[str, Any] | None:
    """None where there is no such archive, or a damaged one, which can then be made again."""
    try:
        return read_arrays(path)
    except (OSError, EOFError, ValueError, BadZipFile):
        return None


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    with new_file(path, overwrite=True) as stage:
        np.savez(stage, **arrays)
