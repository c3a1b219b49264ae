"""Adding one run's rows to those that a batch has already."""

import errno
import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from sentinfer.errors import InputError
from sentinfer.jobs.batching.table import (
    Row,
    parsed_rows,
    recorded_rows,
    unlisted_fits,
    update_cells,
)
from sentinfer.store import storage


def earlier_rows(folder: Path) -> list[Row]:
    """The rows of the batch in this folder, whatever has happened to its `batch.csv`."""
    if (rows := recorded_rows(folder)) is not None:
        return rows
    rows = []
    with suppress(InputError):
        rows = parsed_rows(folder)
    rows += unlisted_fits(folder, rows)
    for row in (row for row in rows if row["folder"]):
        with suppress(InputError):
            row |= update_cells(row["name"], storage.read_record(folder / row["folder"]))
    return rows


def merged(earlier: list[Row], new: list[Row], files: Collection[str]) -> list[Row]:
    """A series' new rows take the place of its earlier ones, and any other series stays.

    The row of a file that could not be read goes once it is among `files`, the names of those that
    were read now. That of a file that did not exist goes at once, since it may have been mistyped.
    """
    by_name: dict[str, list[Row]] = {}
    for row in earlier:
        missing = (row.get("error") or "").endswith(os.strerror(errno.ENOENT))
        if row.get("rows") or not (missing or row["name"] in files):
            by_name.setdefault(row["name"], []).append(row)
    replacing: dict[str, list[Row]] = {}
    for row in new:
        replacing.setdefault(row["name"], []).append(row)
    by_name = replacing if by_name.keys() <= replacing.keys() else by_name | replacing
    return [row for rows in by_name.values() for row in rows]
