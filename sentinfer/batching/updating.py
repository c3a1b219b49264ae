"""Carrying every fit of a batch on through later prices."""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack, cast

import pandas as pd

from sentinfer.batching.items import BatchSource, Item, find_items
from sentinfer.batching.table import TABLE, describe_series, write_table
from sentinfer.errors import FitError, InputError
from sentinfer.prices.read import ReadOptions
from sentinfer.runtime.console import progress_bars
from sentinfer.runtime.files import PathLike, new_folder
from sentinfer.store import storage
from sentinfer.store.journal import SETTINGS, entry_in
from sentinfer.store.record import FitRecord
from sentinfer.updating import updated

_ADDED = ["fitted_until", "new_rows", "later_news", "var_95", "reasons_to_refit", "update_error"]


def is_batch(folder: Path) -> bool:
    return (folder / SETTINGS).is_file() and (folder / TABLE).is_file()


def update_batch(
    folder: PathLike,
    out: PathLike,
    sources: BatchSource | None = None,
    *,
    overwrite: bool = False,
    progress: bool | None = None,
    **reading: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Update each fit of a batch, as `FitResult.update` does, and return the batch's new table.

    A series that cannot be updated is kept as it was, with its reason in `update_error`. Of a
    series' rolling windows, the last is updated.

    Args:
        folder: The batch. It is not changed.
        out: Gets the updated batch, which can be updated in its turn.
        sources: As for `batch`, and matched by name. By default, the files that were fitted.
        overwrite: Replace an earlier batch at `out`.
        progress: As for `fit`.
        **reading: Options of `read_prices`, in place of those that the batch was read with.
    """
    folder, rows = Path(folder), _rows(Path(folder))
    latest = {row["name"]: row for row in rows if row.get("folder")}
    later = _LaterPrices(sources, reading)
    with progress_bars(progress) as bars, new_folder(Path(out), SETTINGS, overwrite) as stage:
        bars.start("Updating series", len(latest))
        for row in rows:
            if not row.get("folder"):
                continue
            old, new, record = folder / row["folder"], stage / row["folder"], None
            if latest[row["name"]] is row:
                record = _update_row(row, old, later)
                bars.advance()
            if record:
                new.mkdir(parents=True)
                storage.write_record(record, new)
            elif old.is_dir():
                shutil.copytree(old, new)
        shutil.copytree(folder / "done", stage / "done")
        for path in (folder / SETTINGS, *folder.glob("*.png")):
            shutil.copy(path, stage)
        table = pd.DataFrame(rows)
        table = table.reindex(columns=[*table.columns.drop(_ADDED, errors="ignore"), *_ADDED])
        table = table.astype(dict.fromkeys(("rows", "new_rows"), "Int64"))
        write_table(table, stage)
    return table


def _rows(folder: Path) -> list[dict[str, Any]]:
    """The rows of the table. Names come from the journal, where no spreadsheet is guarded for."""
    if not is_batch(folder):
        raise InputError(f"{folder} is not a finished batch: it has no {TABLE}")
    try:
        texts = dict.fromkeys(("name", "folder", "warnings", "first_date", "last_date"), str)
        table = pd.read_csv(folder / TABLE, dtype=texts, keep_default_na=False, na_values=[""])
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        for row in (row for row in rows if row["folder"]):
            if not re.fullmatch(r"fits/[\w-]+", row["folder"]):
                raise ValueError(f"{row['folder']!r} is no folder of a fit")
            row["name"] = (entry_in(folder, Path(row["folder"]).name) or row)["name"]
    except (KeyError, OSError, ValueError) as error:
        raise InputError(f"the batch in {folder} is damaged: {TABLE}: {error}") from None
    return rows


def _update_row(row: dict[str, Any], folder: Path, later: "_LaterPrices") -> FitRecord | None:
    """Fill in the row. Gives the updated fit, or None where it stays as it was."""
    row |= {"new_rows": 0, "update_error": None}
    try:
        old = storage.read_record(folder)
        row["fitted_until"] = old.fitted_series.describe()["last_date"]
        new = updated(old, later.series_for(row["name"], old), {})
    except (InputError, FitError) as error:
        row["update_error"] = str(error)
        return None
    if new is old or not new.since_fit:
        return None
    labels = new.series.labels
    row |= describe_series(row["name"], new.series) | {
        "warnings": " ".join(new.warnings),
        "new_rows": len(new.series) - len(old.series),
        "later_news": " ".join(labels[k] for k in new.later_news()),
        "var_95": new.since_fit.var_95,
        "reasons_to_refit": " ".join(new.since_fit.reasons_to_refit),
    }
    return new


class _LaterPrices:
    """Finds each fit's series. A file of many tickers is read once."""

    def __init__(self, sources: BatchSource | None, reading: ReadOptions) -> None:
        self._sources, self._reading = sources, reading
        self._file: str | None = None
        self._items: list[Item] = []

    def series_for(self, name: str, record: FitRecord) -> Any:
        past = record.series
        file = past.source if self._sources is None else None
        if file and not (file.startswith("example:") or Path(file).is_file()):
            raise InputError(f"it was read from {file}, which is not here: name the files")
        if file != self._file or not self._items:
            own = {k: v for k, v in past.options.items() if k not in ("ticker", "start", "end")}
            reading = cast(ReadOptions, own | dict(self._reading))
            sources = past.source if self._sources is None else self._sources
            self._file, self._items = file, find_items(sources, None, None, reading)
        names = [name, past.options.get("ticker")]
        alone = self._items if file and len(self._items) == 1 else []
        if (item := _first_named(self._items, names) or next(iter(alone), None)) is None:
            raise InputError("no later prices have its name")
        if item.series is None:
            raise InputError(item.error)
        return item.series


def _first_named(items: list[Item], names: Iterable[str | None]) -> Item | None:
    return next((item for name in names for item in items if item.name == name), None)
