"""Reading a vendor's export, or a pandas object, as one price series.

The way is bytes, text, cells, table, columns, series. Each stage decides from the whole of
what it is given, and stops with the option to use when the file does not settle a question.
"""

import os
from dataclasses import replace
from typing import IO, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.cells.grid import Grid
from sentinfer.prices.cells.numerals import find_decimal, is_missing
from sentinfer.prices.rows import extract
from sentinfer.prices.rows.oddities import oddities
from sentinfer.prices.series import DateLike, PriceSeries
from sentinfer.prices.sources.files import file_grids
from sentinfer.prices.sources.frames import Frame, object_grid
from sentinfer.prices.table.behaviour import guess_columns
from sentinfer.prices.table.columns import (
    date_columns,
    listing,
    numeric_columns,
    price_columns,
    rows_by_ticker,
)
from sentinfer.prices.table.layout import Column, find_table
from simulator.errors import named

PriceSource: TypeAlias = (
    str
    | os.PathLike[str]
    | IO[bytes]
    | IO[str]
    | pd.Series
    | pd.DataFrame
    | Frame
    | np.ndarray
    | PriceSeries
)


class ReadOptions(TypedDict, total=False):
    """The options of `read_prices`, for functions that pass them on."""

    ticker: str | None
    column: str | int | None
    date_column: str | int | None
    date_format: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    start: DateLike | None
    end: DateLike | None


def read_prices(
    source: PriceSource,
    *,
    ticker: str | None = None,
    column: str | int | None = None,
    date_column: str | int | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
) -> PriceSeries:
    """Read one series of prices. The options are needed only where the source is ambiguous.

    Args:
        source: A path ("-" for standard input), an open file, a pandas object or an array.
        ticker: Which series to take from a table of several.
        column: The price column's header, or its position counting from 1.
        date_column: Likewise for the dates.
        date_format: How the dates are written, as for `strptime`: "%d/%m/%Y".
        decimal: The decimal mark, "." or ",".
        encoding: The text encoding, such as "cp1251".
        sheet: Which sheet of a workbook to read.
        start: The first date to use.
        end: The last date to use.

    Raises:
        InputError: With the cause, and the line or the option that settles it.
    """
    options = ReadOptions(
        column=column,
        date_column=date_column,
        date_format=date_format,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    if isinstance(source, PriceSeries) and ticker is None and not any(options.values()):
        return source.between(start, end)
    return PriceFile(source, options).series(ticker, start, end)


class PriceFile:
    """A source whose table has been found, from which each ticker's series can be taken."""

    def __init__(self, source: PriceSource, given: ReadOptions) -> None:
        if unknown := set(given) - set(ReadOptions.__annotations__):
            raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
        options = {name: str(value) for name, value in given.items() if value is not None}
        if options.get("decimal", ".") not in (".", ","):
            raise InputError(f"--decimal must be . or , and not {options['decimal']!r}")
        self.name, self._options = _name_of(source), options
        with named(self.name):
            self._grid = _choose_sheet(
                _grids(source, options.get("encoding")), options.get("sheet")
            )
            self._table = table = find_table(self._grid)
            self._dates = date_columns(table, options.get("date_column"))
            self._long = rows_by_ticker(table, self._dates)
            self._wide = None
            if table.has_header or "column" in options:
                self._wide = price_columns(table, self._dates, options.get("column"))
            if len(self._long) > 1 and self._wide and len(self._wide.prices) > 1:
                names = listing(column.name for column in self._wide.prices.values())
                raise InputError(f"the price may be any of {names}: choose one with --column")

    @property
    def tickers(self) -> list[str]:
        """The series in the table. A lone one may have no name, and is then ""."""
        wide = list(self._wide.prices) if self._wide else [""]
        return wide if len(wide) > 1 else list(self._long) or wide

    def series(
        self, ticker: str | None, start: DateLike | None, end: DateLike | None
    ) -> PriceSeries:
        chosen = {"ticker": ticker, "start": start, "end": end}
        options = self._options | {k: str(v) for k, v in chosen.items() if v is not None}
        with named(self.name):
            series = self._extract(self._find_ticker(ticker), start, end)
        return replace(series, warnings=(*series.warnings, *oddities(series)), options=options)

    def count(self, ticker: str | None) -> int:
        """How many rows have a price, which is quicker to tell than what the prices are."""
        with named(self.name):
            ticker = self._find_ticker(ticker)
        rows, (price, _) = self._long.get(ticker, self._table.rows), self._labelled(ticker)
        return sum(not is_missing(row.at(price.index)) for row in rows) if price else len(rows)

    def _labelled(self, ticker: str) -> tuple[Column | None, Column | None]:
        """The ticker's price and volume columns, where a header or an option names them."""
        if self._wide is None:
            return None, None
        key = ticker if len(self._wide.prices) > 1 else next(iter(self._wide.prices))
        return self._wide.prices[key], self._wide.volumes.get(key)

    def _find_ticker(self, ticker: str | None) -> str:
        tickers = self.tickers
        if ticker is None and len(tickers) == 1:
            return tickers[0]
        if ticker is None:
            raise InputError(
                f"it holds {len(tickers):,} series ({listing(tickers)}): choose one with --ticker"
            )
        matches = [name for name in tickers if name.casefold() == str(ticker).strip().casefold()]
        if ticker in tickers or len(matches) == 1:
            return ticker if ticker in tickers else matches[0]
        held = f"it holds {listing(tickers)}" if any(tickers) else "it names none, so omit --ticker"
        raise InputError(f"it has no ticker {ticker!r}: {held}")

    def _extract(self, ticker: str, start: DateLike | None, end: DateLike | None) -> PriceSeries:
        table, notes = (
            self._table,
            extract.lines_note("of notes below the table", self._table.notes_below),
        )
        rows = self._long.get(ticker, table.rows)
        timeline = extract.in_time_order(rows, self._dates, self._options.get("date_format"), notes)
        timeline = extract.within(timeline, start, end)
        numeric = numeric_columns(table, self._dates)
        price, volume = self._labelled(ticker)
        if price is None and not numeric:
            raise InputError("it holds dates, but no prices")
        price = price or numeric[0]
        decimal = self._options.get("decimal") or find_decimal(
            [row.at(price.index) for row in rows],
            (row.at(column.index) for row in table.rows[:2000] for column in numeric),
            self._grid.delimiter,
        )
        if not self._wide:
            values = np.transpose([extract.numbers(timeline.rows, c, decimal) for c in numeric[:8]])
            close, traded = guess_columns(values)
            price, volume = numeric[close], None if traded is None else numeric[traded]
            if len(numeric) > 1:
                notes.append(
                    f"There is no header: {price.name} was taken as the close (see --column)."
                )
        elif (
            price.meaning is None
            and len(self._wide.prices) == 1 < len(numeric)
            and "column" not in self._options
        ):
            notes.append(f"No header says close: {price.name!r} was taken as it (see --column).")
        timeline, prices = extract.priced(timeline, price, decimal, notes)
        if any(column.label == "true_psi" for column in table.columns):
            notes.append("These prices are simulated: the table has a true_psi column.")
        return PriceSeries(
            prices,
            timeline.dates,
            None if volume is None else extract.numbers(timeline.rows, volume, decimal),
            source=self.name,
            price_column=price.name,
            warnings=tuple(notes),
        )


def _name_of(source: PriceSource) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return f"the {type(source).__name__}"


def _grids(source: PriceSource, encoding: str | None) -> list[Grid]:
    if isinstance(source, str | os.PathLike):
        return file_grids(os.fspath(source), encoding)
    if hasattr(type(source), "to_pandas") or isinstance(source, pd.Series | pd.DataFrame):
        return [object_grid(source)]  # Even with a column called "read".
    if hasattr(source, "read"):
        return file_grids(source, encoding)  # type: ignore[arg-type]
    return [object_grid(source)]


def _choose_sheet(grids: list[Grid], sheet: str | None) -> Grid:
    if sheet is not None:
        chosen = [grid for grid in grids if grid.sheet == sheet]
        if not chosen:
            names = listing(grid.sheet for grid in grids if grid.sheet) or "none"
            raise InputError(f"it has no sheet {sheet!r}; its sheets are: {names}")
        return chosen[0]
    longest = max(grids, key=lambda grid: len(grid.rows), default=Grid([]))
    tables = [grid for grid in grids if len(grid.rows) >= min(60, len(longest.rows))]
    if len(tables) > 1 and longest.rows:  # Sheets too short to fit are covers and notes.
        names = listing(grid.sheet or "" for grid in tables)
        raise InputError(f"several sheets hold tables ({names}): choose one with --sheet")
    return longest
