"""The fits of a batch, however it was handed over: by its folder, its table or a mapping."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.jobs.batching.table import is_batch, read_rows
from sentinfer.jobs.result import FitResult, as_fit


class Members(NamedTuple):
    """By name: each fit or its folder, and the reason for each series that has none."""

    fits: dict[str, Any]
    errors: dict[str, str]

    def open(self, name: str) -> FitResult:
        return as_fit(self.fits[name])


def is_many(given: Any) -> bool:
    if isinstance(given, str | os.PathLike):
        return is_batch(Path(given))
    return isinstance(given, pd.DataFrame | Mapping)


def members_of(given: Any) -> Members:
    """Of a series' rolling windows, the last. A table's rows may be only some of the batch's."""
    if isinstance(given, Mapping):
        return Members({str(name): fit for name, fit in given.items()}, {})
    if isinstance(given, pd.DataFrame):
        if "batch" not in given.attrs or not {"name", "folder", "error"} <= set(given):
            raise InputError("this is not a whole table from batch: pass the batch's folder")
        folder = Path(given.attrs["batch"])
        rows = given.astype(object).where(given.notna(), None).to_dict("records")
    else:
        rows = read_rows(folder := Path(given))
    last = {row["name"]: row for row in rows}
    return Members(
        {name: folder / row["folder"] for name, row in last.items() if row["folder"]},
        {name: row["error"] for name, row in last.items() if not row["folder"]},
    )
