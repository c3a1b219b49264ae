"""Short lists that go with prices, as tables: their rows, their tickers, and counts of shares."""

import math
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Cell, Grid, Row, as_text
from sentinfer.prices.cells.kinds import Kind, kind_of
from sentinfer.prices.cells.numerals import is_missing, to_number
from sentinfer.prices.cells.vocabulary import Meaning, fold, meaning
from sentinfer.prices.list_headers import named_columns, value_column
from sentinfer.prices.sources.files import file_grids
from sentinfer.prices.sources.frames import frame_grid
from sentinfer.prices.sources.records import NoTableError
from sentinfer.prices.table.layout import NoRowsError, Values, find_table
from sentinfer.prices.table.model import Column, Table, listing
from sentinfer.prices.tickers import ticker_key
from simulator.errors import named

# What a list's other columns and its header make of the cells in one column, for these rows.
InContext = Callable[[Table, Column, list[Row]], list[Cell]]

_TOTAL = re.compile(r"\b((sub)?total[es]?|sum|summe|gesamt\w*)\b")
_UNITS = {
    1e3: re.compile(r"thousand|(?<![\d,.])000s?\b|\(k\)|\bshrout\b"),  # CRSP's is in thousands.
    1e6: re.compile(r"million|\(m\)|\b(mm|mn|mio|mil|mln)\b"),
    1e9: re.compile(r"billion|\(b\)|\b(bn|bil|bln|mrd)\b"),
}


def is_table(given: Any) -> bool:
    return isinstance(given, str | os.PathLike | pd.DataFrame)


def name_of(given: Any, otherwise: str) -> str:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else otherwise


def _one_table(
    given: Any, read: Callable[[Grid], Table], is_list: Callable[[Table], bool]
) -> Table:
    """The only sheet that holds such a list. With none, the longest, whose fault will show."""
    frame = isinstance(given, pd.DataFrame)
    grids = [frame_grid(given)] if frame else file_grids(os.fspath(given), None)
    lists = []
    for grid in grids if grids[1:] else ():
        with suppress(InputError):
            lists += [grid] if is_list(read(grid)) else []
    if len(lists) > 1:
        names = listing(grid.sheet or "" for grid in lists)
        raise InputError(f"several sheets hold lists ({names}): save the one to use by itself")
    return read(max(lists or grids, key=lambda grid: len(grid.rows), default=Grid([])))


def _under_first_row(grid: Grid) -> Table:
    """For a list whose rows are then refused, each for its own fault."""
    columns = [Column(k, Kind.TEXT, as_text(x)) for k, x in enumerate(grid.rows[0].cells)]
    return Table(columns, grid.rows[1:], True, [], [], [], grid.delimiter)


def list_table(given: Any, values: Values, is_list: Callable[[Table], bool]) -> Table:
    """With any odd rows around the data among its rows, since a list has no warnings."""
    return _one_table(given, lambda grid: _table_in(grid, values), is_list)


def _table_in(grid: Grid, values: Values) -> Table:
    try:
        table = _by_row_of_tickers(find_table(grid, values))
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
        for name, cell in cells_by_ticker(given, "shares", convert, _in_units):
            with named(name):
                if not is_missing(cell) and counts.setdefault(name, convert(cell)) != convert(cell):
                    raise InputError("it has two counts: keep one")
    return counts


def _in_units(table: Table, column: Column, rows: list[Row]) -> list[Cell]:
    """The counts, by the unit in their header, and by the decimal mark that any of them shows."""
    label = fold(column.label).replace("_", " ")
    unit = next((unit for unit, words in _UNITS.items() if words.search(label)), None)
    cells = [row.at(column.index) for row in rows]
    bare = [cell for cell in cells if not re.search("[a-z]$", fold(str(cell)))]  # Unlike 3.1B.
    unread = {mark: sum(to_number(cell, mark) is None for cell in bare) for mark in ".,"}
    decimal = min(unread, key=unread.__getitem__)
    if unit is None and decimal == ".":
        return cells
    unclear = [cell for cell in bare if to_number(cell, ".") != to_number(cell, ",")]
    if unclear and unread["."] == unread[","] and table.delimiter == ";":
        raise InputError(
            f"{unclear[0]} may have a decimal mark or a thousands separator: write whole counts"
        )
    numbers = {cell: to_number(cell, decimal) for cell in bare}
    return [cell if (x := numbers.get(cell)) is None else x * (unit or 1) for cell in cells]


def cells_by_ticker(
    given: Any, header: str, convert: Callable[[Any], float], in_context: InContext | None = None
) -> list[tuple[str, Cell]]:
    """From a mapping, or from the table's column with this header. `convert` knows its values.

    A row of totals is left out. So is any other with no ticker, which `in_context` still sees.
    """
    if not is_table(given):
        return [(str(name), "" if pd.isna(value) else value) for name, value in given.items()]

    def kind_with_values(cell: Cell) -> Kind:
        try:
            convert(cell)
        except ValueError:
            return Kind.NUMBER if cell and is_missing(cell) else kind_of(cell)
        return Kind.NUMBER

    def read(grid: Grid) -> Table:
        table = _table_in(grid, Values(kind_of=kind_with_values))
        if not table.has_header and [c.kind for c in table.columns] == [Kind.TEXT, Kind.NUMBER]:
            names = zip(table.columns, ("ticker", header), strict=True)
            return replace(table, columns=[replace(c, label=name) for c, name in names])
        # A faulty first row of data may have passed for the header.
        return table if ticker_column(table) else _under_first_row(grid)

    table = _one_table(given, read, lambda x: bool(ticker_column(x) and named_columns(x, header)))
    ticker = ticker_column(table)
    if ticker is None or named_columns(table, header) in ([], [ticker]):
        labels = listing(column.label for column in table.columns)
        raise InputError(f"it needs the columns ticker and {header}, not {labels}")
    others = [c for c in table.columns if c is not ticker]
    column = value_column(replace(table, columns=others), header)
    _refuse_cut_numbers(table, column)
    rows = _without_totals(table.rows, ticker, column, convert)
    cells = in_context(table, column, rows) if in_context else [x.at(column.index) for x in rows]
    named_cells = zip(tickers_of(rows, ticker), cells, strict=True)
    return [(name, cell) for name, cell in named_cells if not is_blank(name)]


def _by_row_of_tickers(table: Table) -> Table:
    """In a header of several rows, the labels are in that which names the tickers."""
    for k, level in enumerate(zip(*(column.tags for column in table.columns), strict=True)):
        if not ticker_column(table) and Meaning.TICKER in map(meaning, level):
            columns = [
                replace(c, label=c.tags[k], tags=(*c.tags[:k], c.label, *c.tags[k + 1 :]))
                for c in table.columns
            ]
            return replace(table, columns=columns)
    return table


def is_blank(ticker: Cell) -> bool:
    """Whether it is empty, or a dash or the like. NA is a real ticker."""
    return not any(map(str.isalnum, as_text(ticker))) or fold(as_text(ticker)) == "n/a"


def _refuse_cut_numbers(table: Table, column: Column) -> None:
    for row in table.rows if table.delimiter == "," else ():
        text = f"{row.at(column.index)},{row.at(column.index + 1)}"
        if re.fullmatch(r"\d{1,3},\d{3}", text):
            raise InputError(
                f"line {row.line}: {text} may be one number or two columns: a number that contains "
                "commas must be in quotes"
            )


def _without_totals(
    rows: list[Row], ticker: Column, column: Column, convert: Callable[[Any], float]
) -> list[Row]:
    """A company may be called Total, so in place of a ticker that word must come with the sum."""

    def value(row: Row) -> float:
        with suppress(ValueError):
            return convert(row.at(column.index))
        return 0.0

    def says_total(cell: Cell) -> bool:
        return bool(_TOTAL.search(text := fold(as_text(cell)))) and "cash" not in text

    def is_total(row: Row) -> bool:
        name, words = row.at(ticker.index), [x for x in row.cells if kind_of(x) is Kind.TEXT]
        if is_blank(name) and words:
            return any(map(says_total, words))
        sums_up = math.isclose(2 * value(row), total, rel_tol=0.003)
        # Where all the weights sum to 1, this row is one half of them, and no total.
        return (is_blank(name) or says_total(name)) and sums_up and round(total, 2) not in (1, 100)

    total = sum(map(value, rows))
    return [row for row in rows if not is_total(row)]
