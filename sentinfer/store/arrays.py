"""Named arrays in a NumPy archive. No pickle."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from sentinfer.runtime.files import new_file


def read_arrays(path: Path) -> dict[str, Any]:
    """Read every array. The archive's own checksums raise an error where it is damaged."""
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return dict(archive)


def saved_arrays(path: Path) -> dict[str, Any] | None:
    """The archive's arrays, or None if it is missing or damaged, and must be made again."""
    try:
        return read_arrays(path)
    except (OSError, EOFError, ValueError, BadZipFile):
        return None


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    with new_file(path, overwrite=True) as stage:
        np.savez(stage, **arrays)
