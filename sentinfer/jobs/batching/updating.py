"""Carrying every fit of a batch on through later prices."""

import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from sentinfer.errors import FitError, InputError
from sentinfer.jobs.batching.items import BatchSource
from sentinfer.jobs.batching.later import LaterPrices
from sentinfer.jobs.batching.table import (
    PLOTS,
    TABLE,
    in_folder,
    read_rows,
    table_of,
    update_cells,
    write_table,
)
from sentinfer.jobs.updating import Alongside, updated
from sentinfer.jobs.updating.benchmark import LaterIndex
from sentinfer.jobs.updating.driver_sources import LaterValues
from sentinfer.jobs.updating.drivers import LaterDrivers
from sentinfer.options.declaring import takes_options
from sentinfer.options.reading import ReadOptions
from sentinfer.prices import PriceSource
from sentinfer.prices.rows.mending import DoubtfulJumpError
from sentinfer.runtime.console import progress_bars
from sentinfer.runtime.files import PathLike, can_write
from sentinfer.runtime.folders import check_folder, current, new_folder, writing
from sentinfer.store import storage
from sentinfer.store.journal import SETTINGS
from sentinfer.store.record import FitRecord

_ALL_FILES = (*PLOTS, "done/*.json", *storage.files_within("fits/*"))


@takes_options
def update_batch(
    folder: PathLike,
    out: PathLike,
    sources: BatchSource | None = None,
    *,
    benchmark: PriceSource | None = None,
    drivers: LaterValues | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    **reading: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Update each fit of a batch, as `FitResult.update` does, and return the batch's new table.

    A series that cannot be updated is kept as it was, with its reason in `update_error`. Of a
    series' rolling windows, the last is updated. `attrs["updated"]` names those that gained rows or
    were corrected. Options for reading take the place of those that the batch was read with.

    Args:
        folder: The batch. It is not changed, unless it is also `out`.
        out: Gets the updated batch, which can be updated in its turn.
        sources: As for `batch`. A fit takes every file of its name, and its ticker's rows in any
            other, in order of date. By default, the files that were fitted.
        benchmark: As for `FitResult.update`.
        drivers: As for `FitResult.update`, or a mapping from tickers to any of those. From a table
            with a column of tickers, each fit takes its own rows.
        overwrite: Replace an earlier batch at `out`.
        progress: As for `fit`.
    """
    folder, out = Path(folder), Path(out)
    read_rows(folder)  # Refuses what is no batch, before anything is locked or made.
    check_folder(out, SETTINGS, overwrite)
    in_place = out.exists() and out.samefile(folder)
    with progress_bars(progress) as bars, ExitStack() as stack:
        for each in sorted({folder.resolve(), out.resolve()}):  # One order, so none can deadlock.
            if each == out.resolve() or can_write(each):
                stack.enter_context(writing(each, bars))
        rows = read_rows(folder)
        latest = {row["name"]: row for row in rows if row["folder"]}
        later = LaterPrices(sources, reading, latest)
        alongside = Alongside(LaterIndex(benchmark), LaterDrivers(drivers, [*latest]))
        outdated = () if in_place else _ALL_FILES
        with new_folder(out, SETTINGS, overwrite, outdated, index=TABLE) as stage:
            if not in_place:
                _copy(folder, stage, [row["folder"] for row in rows if row["folder"]])
            bars.start("Updating series", len(latest))
            changed = []
            for row in latest.values():
                if record := _update_row(row, folder / row["folder"], later, alongside):
                    _write_fit(record, folder / row["folder"], stage / row["folder"])
                    changed.append(row["name"])
                bars.advance()
            table = table_of([{"new_rows": None} | row for row in rows], rows[0])
            write_table(table, stage)
    table = in_folder(table, out)
    table.attrs["updated"] = changed
    return table


def _copy(batch: Path, stage: Path, fits: list[str]) -> None:
    """With any files of the user's own that lie beside a fit's."""
    inner = [path for name in ("done", *fits) for path in (batch / name).rglob("[!.]*")]
    for name in (SETTINGS, *PLOTS, *(str(path.relative_to(batch)) for path in inner)):
        if (path := current(batch, name)).is_file() and "/." not in Path(name).as_posix():
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, stage / name)


def _write_fit(record: FitRecord, old: Path, new: Path) -> None:
    """A batch draws no reports, but one that `diagnose` has drawn is kept current."""
    new.mkdir(parents=True, exist_ok=True)
    storage.write_record(record, new)
    if (old / storage.REPORT).exists():
        from sentinfer.report.page import write_report_files

        write_report_files(record, new)


def _update_row(
    row: dict[str, Any], folder: Path, later: LaterPrices, alongside: Alongside
) -> FitRecord | None:
    """Fill in the row. Gives the updated fit, or None where it stays as it was."""
    row |= {"new_rows": 0, "update_error": None}
    try:
        old = storage.read_record(folder)
        row |= {"fitted_until": old.fitted_series.describe()["last_date"], "route": old.route}
        row |= update_cells(row["name"], old)
        pieces = later.pieces_for(row["name"], old.series)
        new = updated(old, pieces, alongside._replace(name=row["name"]))
    except DoubtfulJumpError as error:
        row["update_error"] = error.for_one_of_many(row["name"])
        return None
    except (InputError, FitError) as error:
        row["update_error"] = str(error)
        return None
    row |= update_cells(row["name"], new) | {"new_rows": len(new.series) - len(old.series)}
    return None if new is old else new
