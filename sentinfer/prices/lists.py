"""Short lists that go with prices, as tables: their rows, their tickers, and counts of shares."""

import os
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Cell, Grid, Row, as_text
from sentinfer.prices.cells.kinds import Kind, kind_of
from sentinfer.prices.cells.numerals import is_missing
from sentinfer.prices.cells.vocabulary import Meaning, fold
from sentinfer.prices.sources.files import file_grids
from sentinfer.prices.sources.frames import frame_grid
from sentinfer.prices.sources.records import NoTableError
from sentinfer.prices.table.layout import NoRowsError, Values, find_table
from sentinfer.prices.table.model import Column, Table, listing
from sentinfer.prices.tickers import ticker_key
from simulator.errors import named


def is_table(given: Any) -> bool:
    return isinstance(given, str | os.PathLike | pd.DataFrame)


def name_of(given: Any, otherwise: str) -> str:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else otherwise


def _grid_of(given: Any) -> Grid:
    if isinstance(given, pd.DataFrame):
        return frame_grid(given)
    return max(file_grids(os.fspath(given), None), key=lambda x: len(x.rows), default=Grid([]))


def _under_first_row(grid: Grid) -> Table:
    """For a list whose rows are then refused, each for its own fault."""
    columns = [Column(k, Kind.TEXT, as_text(x)) for k, x in enumerate(grid.rows[0].cells)]
    return Table(columns, grid.rows[1:], True, [], [], [], grid.delimiter)


def list_table(given: Any, values: Values) -> Table:
    """With any odd rows around the data among its rows, since a list has no warnings."""
    return _table_in(_grid_of(given), values)


def _table_in(grid: Grid, values: Values) -> Table:
    try:
        table = find_table(grid, values)
    except (NoRowsError, NoTableError):
        return _under_first_row(grid)
    labels = [column.label for column in table.columns if column.label]
    header = [k for k, row in enumerate(table.titles) if labels and set(labels) <= set(row.cells)]
    below_header = table.titles[header[-1] + 1 :] if header else []
    rows = [*below_header, *table.strays, *table.rows, *table.notes_below]
    return Table(table.columns, rows, table.has_header, [], [], [], table.delimiter)


def ticker_column(table: Table) -> Column | None:
    ranks = (Meaning.TICKER, Meaning.NAME)
    return next((c for rank in ranks for c in table.columns if c.meaning is rank), None)


def tickers_of(rows: list[Row], column: Column | None) -> list[str]:
    """Each row's, as it was first written. Another spelling does not make another ticker."""
    first: dict[str, str] = {}
    names = ("" if column is None else as_text(row.at(column.index)) for row in rows)
    return [first.setdefault(ticker_key(name), name) for name in names]


def read_shares(given: Any, convert: Callable[[Any], float]) -> dict[str, float]:
    """Each ticker's count, from a mapping or a table. A ticker with none is left out."""
    counts: dict[str, float] = {}
    with named(name_of(given, "shares")):
        for name, cell in cells_by_ticker(given, "shares", convert):
            with named(name):
                if not is_missing(cell) and counts.setdefault(name, convert(cell)) != convert(cell):
                    raise InputError("it has two counts: keep one")
    return counts


def cells_by_ticker(
    given: Any, header: str, convert: Callable[[Any], float]
) -> list[tuple[str, Cell]]:
    """From a mapping, or from the table's column with this header. `convert` knows its values."""
    if not is_table(given):
        return [(str(name), "" if pd.isna(value) else value) for name, value in given.items()]

    def kind_with_values(cell: Cell) -> Kind:
        try:
            convert(cell)
        except ValueError:
            return Kind.NUMBER if cell and is_missing(cell) else kind_of(cell)
        return Kind.NUMBER

    table = _table_in(grid := _grid_of(given), Values(kind_of=kind_with_values))
    if ticker_column(table) is None:  # A faulty first row of data may have passed for the header.
        table = _under_first_row(grid)
    stem = header.removesuffix("s")
    ticker, found = ticker_column(table), [c for c in table.columns if stem in fold(c.label)]
    found = [column for column in found if fold(column.label) == header] or found
    if ticker is None or len(found) != 1 or found[0] is ticker:
        labels = listing(column.label for column in table.columns)
        raise InputError(f"it needs the columns ticker and {header}, not {labels}")
    at, rows = found[0].index, [row for row in table.rows if row.at(ticker.index) != ""]
    for row in rows if table.delimiter == "," else ():
        if re.fullmatch(r"\d{1,3},\d{3}", text := f"{row.at(at)},{row.at(at + 1)}"):
            raise InputError(
                f"line {row.line}: {text} may be one number or two columns: a number that contains "
                "commas must be in quotes"
            )
    return list(zip(tickers_of(rows, ticker), (row.at(at) for row in rows), strict=True))
