"""Short lists that go with prices: known dates, and a value for each ticker."""

import os
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Cell, Grid, Row, as_text, to_rows
from sentinfer.prices.cells.kinds import Kind, kind_of
from sentinfer.prices.cells.numerals import is_missing
from sentinfer.prices.cells.vocabulary import Meaning, fold, meaning
from sentinfer.prices.rows.timeline import read_dates
from sentinfer.prices.sources.files import file_grids
from sentinfer.prices.sources.frames import frame_grid
from sentinfer.prices.sources.records import NoTableError
from sentinfer.prices.table.dating import Dating
from sentinfer.prices.table.layout import NoRowsError, Values, find_table
from sentinfer.prices.table.model import Column, listing
from sentinfer.prices.tickers import for_ticker, ticker_key
from sentinfer.runtime.arrays import Dates
from simulator.errors import named

_NO_DATES = np.array([], "datetime64[s]")
_DATES = Values(frozenset({Kind.DATE, Kind.NUMBER}))


def is_table(given: Any) -> bool:
    return isinstance(given, str | os.PathLike | pd.DataFrame)


def read_events(given: Any, date_format: str | None = None) -> dict[str, Dates]:
    """Dates by ticker, from a file, a table or a mapping. A plain list's ticker is ""."""
    if isinstance(given, Mapping):
        return {
            str(name): events_of(read_events(each, date_format), str(name))
            for name, each in given.items()
        }
    if isinstance(given, date | np.datetime64) or (
        isinstance(given, str) and kind_of(given) is Kind.DATE
    ):
        given = [given]
    if not (is_table(given) or isinstance(given, Iterable)):
        raise InputError(f"events must be a file or a list of dates, not {given!r:.40}")
    with named(os.fspath(given) if isinstance(given, str | os.PathLike) else "events"):
        if is_table(given):
            header, rows = _header_and_rows(given, _DATES)
        else:
            header, rows = [], to_rows(enumerate(([each] for each in given), 1))
        if not rows:
            return {"": _NO_DATES}
        dated = [k for k, cell in enumerate(rows[0].cells) if kind_of(cell) is Kind.DATE]
        said = [k for k, label in enumerate(header) if meaning(label) is Meaning.DATE]
        at = next(iter([k for k in said if k in dated] or said or dated), 0)
        rows = [row for row in rows if not is_missing(row.at(at))]
        dates = _dates(rows, at, date_format)
        ticker = _ticker_column(header)
        names = np.array(_tickers(rows, ticker))
        return {name: np.unique(dates[names == name]) for name in dict.fromkeys(names.tolist())}


def events_of(by_ticker: Mapping[str, Dates], *names: str | None) -> Dates:
    """The dates of the series that goes by one of these names."""
    if (found := for_ticker(by_ticker, *names)) is None and len(by_ticker) > 1:
        raise InputError(
            f"the events are of {listing(by_ticker)}, and none is named for "
            f"{next(filter(None, names))}: keep one ticker's dates"
        )
    return next(iter(by_ticker.values())) if found is None else found


def _dates(rows: list[Row], at: int, date_format: str | None) -> Dates:
    """The prices' own format is tried only where the list does not settle its reading."""
    dating = Dating((Column(at, Kind.DATE),))
    try:
        return read_dates(rows, dating, None, [])[0] if rows else _NO_DATES
    except InputError:
        if date_format is None:
            raise
        return read_dates(rows, dating, date_format, [])[0]


def read_shares(given: Any, convert: Callable[[Any], float]) -> dict[str, float]:
    """Each ticker's count, from a mapping or a table. A ticker with none is left out."""
    pairs, counts = [], dict[str, float]()

    def kind_with_counts(cell: Cell) -> Kind:
        try:
            convert(cell)
        except ValueError:
            return kind_of(cell)
        return Kind.NUMBER

    with named(os.fspath(given) if isinstance(given, str | os.PathLike) else "shares"):
        if is_table(given):
            header, rows = _header_and_rows(given, Values(kind_of=kind_with_counts))
            ticker = _ticker_column(header)
            at = [k for k, label in enumerate(header) if "share" in fold(label)]
            at = [k for k in at if fold(header[k]) == "shares"] or at
            if ticker is None or len(at) != 1:
                raise InputError(f"it needs the columns ticker and shares, not {listing(header)}")
            rows = [row for row in rows if row.at(ticker) != ""]
            pairs = list(zip(_tickers(rows, ticker), (row.at(at[0]) for row in rows), strict=True))
        else:
            pairs = [(str(name), "" if pd.isna(count) else count) for name, count in given.items()]
        for name, cell in pairs:
            with named(name):
                if not is_missing(cell) and counts.setdefault(name, convert(cell)) != convert(cell):
                    raise InputError("it has two counts: keep one")
    return counts


def _header_and_rows(given: Any, values: Values) -> tuple[list[str], list[Row]]:
    """With any odd rows around the data, which a list has no warnings to tell of."""
    if isinstance(given, pd.DataFrame):
        grid = frame_grid(given)
    else:
        grids = file_grids(os.fspath(given), None)
        grid = max(grids, key=lambda each: len(each.rows), default=Grid([]))
    try:
        table = find_table(grid, values)
    except (NoRowsError, NoTableError):  # Any rows are then refused, each for its own fault.
        return [as_text(cell) for cell in grid.rows[0].cells], grid.rows[1:]
    header = [column.label for column in table.columns] if table.has_header else []
    return header, [*table.strays, *table.rows, *table.notes_below]


def _tickers(rows: list[Row], column: int | None) -> list[str]:
    """Each row's, as it was first written. Another spelling does not make another ticker."""
    first: dict[str, str] = {}
    names = ("" if column is None else as_text(row.at(column)) for row in rows)
    return [first.setdefault(ticker_key(name), name) for name in names]


def _ticker_column(header: list[str]) -> int | None:
    meanings = [meaning(label) for label in header]
    return next((meanings.index(m) for m in (Meaning.TICKER, Meaning.NAME) if m in meanings), None)
