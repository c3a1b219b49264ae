"""Carrying every fit of a batch on through later prices."""

import shutil
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from sentinfer.batching.items import BatchSource
from sentinfer.batching.table import PLOTS, TABLE, read_rows, table_of, update_cells, write_table
from sentinfer.errors import FitError, InputError
from sentinfer.prices import PriceSeries
from sentinfer.prices.provenance import Medium
from sentinfer.prices.read import ReadOptions
from sentinfer.prices.several import labelled
from sentinfer.prices.sources.examples import located
from sentinfer.prices.tickers import for_ticker
from sentinfer.runtime.console import progress_bars
from sentinfer.runtime.files import PathLike, can_write
from sentinfer.runtime.folders import check_folder, current, new_folder, writing
from sentinfer.store import storage
from sentinfer.store.journal import SETTINGS
from sentinfer.store.record import FitRecord
from sentinfer.updating import updated
from sentinfer.updating.later import LaterSource, OtherTickerError, pieces_for

_ALL_FILES = (*PLOTS, "done/*.json", *storage.files_within("fits/*"))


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
        folder: The batch. It is not changed, unless it is also `out`.
        out: Gets the updated batch, which can be updated in its turn.
        sources: As for `batch`. A fit takes every file of its name, and its ticker's rows in any
            other, in order of date. By default, the files that were fitted.
        overwrite: Replace an earlier batch at `out`.
        progress: As for `fit`.
        **reading: Options of `read_prices`, in place of those that the batch was read with.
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
        later = _LaterPrices(sources, reading, latest)
        outdated = () if in_place else _ALL_FILES
        with new_folder(out, SETTINGS, overwrite, outdated, index=TABLE) as stage:
            if not in_place:
                _copy(folder, stage, [row["folder"] for row in rows if row["folder"]])
            bars.start("Updating series", len(latest))
            for row in latest.values():
                if record := _update_row(row, folder / row["folder"], later):
                    _write_fit(record, folder / row["folder"], stage / row["folder"])
                bars.advance()
            table = table_of([{"new_rows": None} | row for row in rows], rows[0])
            write_table(table, stage)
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


def _update_row(row: dict[str, Any], folder: Path, later: "_LaterPrices") -> FitRecord | None:
    """Fill in the row. Gives the updated fit, or None where it stays as it was."""
    row |= {"new_rows": 0, "update_error": None}
    try:
        old = storage.read_record(folder)
        row |= {"fitted_until": old.fitted_series.describe()["last_date"], "route": old.route}
        row |= update_cells(row["name"], old)
        new = updated(old, later.pieces_for(row["name"], old.series))
    except (InputError, FitError) as error:
        row["update_error"] = str(error)
        return None
    row |= update_cells(row["name"], new) | {"new_rows": len(new.series) - len(old.series)}
    return None if new is old else new


class _LaterPrices:
    """Finds each fit's later rows: in a source of its name, or under its ticker in any other."""

    def __init__(
        self, sources: BatchSource | None, reading: ReadOptions, names: Collection[str]
    ) -> None:
        self._reading, self._given = reading, sources is not None
        self._named: dict[str, list[Any]] = {name: [] for name in names}
        # These are kept once they are parsed, since each may serve every fit.
        self._unnamed: list[LaterSource] = []
        self._all: list[LaterSource] = []
        self._own: tuple[str, LaterSource] | None = None
        seen = Counter[str]()
        for label, source in () if sources is None else labelled(sources):
            seen[label] += 1
            self._all.append(LaterSource(source))
            # `batch` numbers the series that have one name, in their order.
            numbered = f"{label} ({seen[label]})"
            if (own := self._named.get(numbered, for_ticker(self._named, label))) is None:
                self._unnamed.append(self._all[-1])
            else:
                own.append(source)

    def pieces_for(self, name: str, past: PriceSeries) -> list[PriceSeries]:
        def read(sources: Iterable[LaterSource], must_name: str | None) -> list[PriceSeries]:
            return pieces_for(past, sources, self._reading, must_name)

        if not self._given:
            # A fit that was one of several in its file takes no rows that do not name it.
            return read([self._own_file(past)], past.options.get("ticker"))
        if own := self._named[name]:
            pieces = read(map(LaterSource, own), None)
            for source in self._unnamed:
                with suppress(InputError):  # Another stock's damaged file is no concern of its.
                    pieces += read([source], name)
            return pieces
        with suppress(OtherTickerError):
            return read(self._unnamed, name)
        return read(self._all, name)

    def _own_file(self, past: PriceSeries) -> LaterSource:
        if past._provenance.medium is not Medium.FILE or not located(past.source).is_file():
            raise InputError(f"it was read from {past.source}, which is not here: name the files")
        if not self._own or self._own[0] != past.source:
            self._own = past.source, LaterSource(past.source)
        return self._own[1]
