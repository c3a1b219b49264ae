"""A driver's values and their dates, from a file or a pandas object."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.rows.timeline import lines_note
from sentinfer.prices.table import (
    Column,
    Contents,
    Numbers,
    Table,
    find_dating,
    read_dates,
    read_table,
)
from sentinfer.prices.table.cells import Cell, Kind, Row, as_text, is_missing, kind_of
from sentinfer.prices.table.dating import Dating, counts_rows
from sentinfer.prices.table.model import listing
from sentinfer.prices.table.vocabulary import PRICES, Meaning
from sentinfer.prices.tickers import matching
from sentinfer.runtime.arrays import Dates, Floats

FILE_OPTIONS = ("sheet", "date_column", "date_format", "decimal", "encoding")
UNDER_ONE = 0.5  # What stands for the "<1" of search trends, and for a count of 0 under a log.
_FLAGS = re.compile(r"--(column|sheet|date-column|date-format|decimal|encoding)\b")


@dataclass(frozen=True, eq=False)
class Readings:
    """A driver's values, oldest first.

    Attributes:
        values: Finite if they have stamps. Otherwise there is one a row, with NaN for a gap.
        stamps: Their dates, on the clock that they were written in; or None.
        utc: Their instants, where a zone or an offset gave them.
    """

    values: Floats
    stamps: Dates | None = None
    utc: Dates | None = None

    def where(self, keep: np.ndarray | slice) -> "Readings":
        times = (None if each is None else each[keep] for each in (self.stamps, self.utc))
        return Readings(self.values[keep], *times)

    def in_order(self) -> "Readings":
        return self.where(np.argsort(self.instants, kind="stable"))

    @property
    def instants(self) -> Dates:
        return np.asarray(self.stamps if self.utc is None else self.utc)


@dataclass(frozen=True, eq=False)
class Found:
    """One series of a table. `column` is its header, or None if it has none."""

    readings: Readings
    column: str | None
    ticker: str | None = None
    notes: tuple[str, ...] = ()


class DriverTable:
    """The table of a driver, from which its one series, or each ticker's, can be taken."""

    def __init__(self, source: Any, options: Mapping[str, str]) -> None:
        source, self.has_periods = _prepared(source)
        self._options, self._is_series = options, isinstance(source, pd.Series)
        self._length = len(source) if isinstance(source, pd.Series | pd.DataFrame) else None
        with _in_a_drivers_words():
            sheet, encoding = options.get("sheet"), options.get("encoding")
            table = read_table(source, Contents(kind_of=_kind_of), sheet=sheet, encoding=encoding)
            self._table = table = replace(table, rows=list(map(_with_bounds_read, table.rows)))
            if self._is_series:  # Its values are never its dates, whatever they look like.
                table = replace(table, columns=table.columns[:-1])
            self._dating = find_dating(table, options.get("date_column"))
        self._ticker_column = _ticker_column(table, self._dating)
        self._groups: dict[str, list[Row]] = {}
        if self._ticker_column:
            for row in self._table.rows:
                self._groups.setdefault(as_text(row.at(self._ticker_column.index)), []).append(row)
            self._groups.pop("", None)

    @property
    def tickers(self) -> list[str]:
        """The tickers of a long table, which has a column of them. Any other table has none."""
        return list(self._groups)

    @property
    def time_zone(self) -> str | None:
        return self._table.time_zone

    def ticker_among(self, names: Sequence[str]) -> str | None:
        """The ticker that the first of these names to match any stands for."""
        matches = (matching(name, self._groups, lambda ticker: [ticker]) for name in names)
        return next((found[0] for found in matches if len(found) == 1), None)

    def only(self, ticker: str) -> "DriverTable":
        """The table of one ticker's rows."""
        part, rows = copy(self), self._groups[ticker]
        part._table, part._groups = replace(self._table, rows=rows), {ticker: rows}
        return part

    def has_column(self, name: str) -> bool:
        return bool(self._table.matching(name))

    def find(self, column: str | None, ticker: str | None, stock: Sequence[str] = ()) -> Found:
        """One series. Without a `ticker`, a long table gives that of the `stock` of these names."""
        rows, own = self._table.rows, None
        if self._groups and (ticker or len(self._groups) > 1):
            if (own := self.ticker_among([ticker] if ticker else stock)) is None:
                fault = f"it has no ticker {ticker!r}" if ticker else "it has several tickers"
                raise InputError(f"{fault}: choose one of {listing(self._groups)} with ticker=")
            rows = self._groups[own]
        with _in_a_drivers_words():
            chosen = self._column(column)
            decimal = self._options.get("decimal") or self._table.series_decimal(chosen, rows)
            values = Numbers(rows, decimal).checked(chosen)
            if np.isnan(values).all():
                raise InputError(f"its column {chosen.name!r} holds no numbers")
            notes: list[str] = []
            if self._dating.day:
                readings = self._dated(rows, values, notes)
            else:
                readings = self._undated(rows, values)
        return Found(readings, self._label(chosen) if chosen.label else None, own, tuple(notes))

    def _label(self, column: Column) -> str:
        """The part of its header that picks it out, or else its position."""
        labels = (self._lowest_header(column), column.name, *column.tags)
        return next((x for x in labels if x and self._headed(x) == [column]), str(column.index + 1))

    def _lowest_header(self, column: Column) -> str:
        titles = self._table.titles
        return as_text(titles[-1].at(column.index)) if titles else ""

    def _headed(self, name: str) -> list[Column]:
        """The columns of this name. In a stacked header, the row next to the values decides."""
        found, wanted = self._table.matching(name), name.strip().casefold()
        return [c for c in found if self._lowest_header(c).casefold() == wanted] or found

    def _column(self, name: str | None) -> Column:
        table = self._table
        if self._is_series:
            return table.columns[-1]
        if name is not None:
            found = self._headed(name) or table.named(name, "--column")
            if len(found) > 1:
                places = listing(str(column.index + 1) for column in found)
                raise InputError(f"{name!r} heads several columns: give column= one of {places}")
            if found[0] in self._dating.columns:
                raise InputError(f"its column {name!r} holds the dates, and not values")
            return found[0]
        taken = (*self._dating.columns, self._ticker_column)
        numeric = [c for c in table.columns if c.kind is Kind.NUMBER and c not in taken]
        numeric = [c for c in numeric if not counts_rows(table, c)] or numeric
        if len(numeric) == 1:
            return numeric[0]
        if not numeric:
            raise InputError("it holds no column of numbers beside its dates")
        if close := _close_of_bars(numeric):
            return close
        names = listing(map(self._label, numeric))
        raise InputError(f"it has several columns of numbers: choose one of {names} with column=")

    def _undated(self, rows: list[Row], values: Floats) -> Readings:
        if self._length is None or self._groups:
            return Readings(values)
        placed = np.full(self._length, np.nan)  # A frame's empty rows are not in its table.
        placed[[row.line - 1 for row in rows]] = values
        return Readings(placed)

    def _dated(self, rows: list[Row], values: Floats, notes: list[str]) -> Readings:
        dated = np.array([not is_missing(row.at(self._dating.day[0].index)) for row in rows])
        lost = [rows[k] for k in np.flatnonzero(~dated & ~np.isnan(values))]
        notes += lines_note("with no date", lost)
        keep = dated & ~np.isnan(values)
        if not keep.any():
            raise InputError("no row holds both a date and a value")
        # Rows with no value still help to tell how the dates are written.
        used = dated & (
            keep | [as_text(r.at(self._dating.day[0].index))[:1].isdigit() for r in rows]
        )
        rows = [rows[k] for k in np.flatnonzero(used)]
        stamps, offsets = read_dates(rows, self._dating, self._options.get("date_format"), notes)
        utc = None if np.isnan(offsets).any() else stamps - offsets.astype("timedelta64[s]")
        readings = Readings(values[used], stamps, utc).where(keep[used])
        return _without_repeats(readings, np.array([row.line for row in rows])[keep[used]])


def _without_repeats(readings: Readings, lines: np.ndarray) -> Readings:
    """In order, with each date once. Values with a time of day, as of posts, may share it."""
    order = np.argsort(readings.instants, kind="stable")
    readings, lines = readings.where(order), lines[order]
    stamps, values = np.asarray(readings.stamps), readings.values
    repeated = np.append(False, np.diff(readings.instants).astype(int) == 0)
    clashes = repeated & (values != np.roll(values, 1))
    if clashes.any() and len(np.unique(stamps - stamps.astype("datetime64[D]"))) <= 2:
        k = clashes.argmax()
        raise InputError(
            f"lines {lines[k - 1]} and {lines[k]} give different values for one date, "
            f"{values[k - 1]:g} and {values[k]:g}: remove one of them"
        )
    return readings.where(~repeated | clashes)


def _prepared(source: Any) -> tuple[Any, bool]:
    """The source with each pandas period as its first moment, and whether it had periods."""
    if isinstance(source, np.ndarray | list | tuple):
        if np.ndim(source) != 1:
            raise InputError("an array must have one dimension, with one value for each price")
        source = pd.Series(source)
    if not isinstance(source, pd.Series | pd.DataFrame):
        return source, False
    frame = source.to_frame() if isinstance(source, pd.Series) else source.copy()
    if has_periods := isinstance(frame.index, pd.PeriodIndex):
        frame.index = frame.index.start_time
    for k, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.PeriodDtype):
            frame.isetitem(k, frame.iloc[:, k].dt.start_time)
            has_periods = True
        elif pd.api.types.is_bool_dtype(dtype):
            frame.isetitem(k, frame.iloc[:, k].astype(float))
    if isinstance(source, pd.DataFrame):
        return frame, has_periods
    return frame.iloc[:, 0].rename("series" if source.name is None else source.name), has_periods


def _is_under_one(cell: Cell) -> bool:
    return cell in ("<1", "< 1", "<1%")


def _kind_of(cell: Cell) -> Kind:
    return Kind.NUMBER if _is_under_one(cell) else kind_of(cell)


def _with_bounds_read(row: Row) -> Row:
    return Row(row.line, [UNDER_ONE if _is_under_one(cell) else cell for cell in row.cells])


def _ticker_column(table: Table, dating: Dating) -> Column | None:
    """The column headed as the ticker. Where dates repeat, names or unheaded text serve too."""
    others = [c for c in table.columns if c not in dating.columns and c.kind is not Kind.MISSING]
    named = [
        c for c in others if c.meaning is Meaning.TICKER and (c.is_plain or c.kind is Kind.TEXT)
    ]
    if not named and dating.day and _repeats_dates(table, dating):
        named = [
            c for c in others if c.kind is Kind.TEXT and (c.meaning is Meaning.NAME or not c.label)
        ]
    return named[0] if named else None


def _repeats_dates(table: Table, dating: Dating) -> bool:
    stamps = zip(dating.day_texts(table.rows), dating.clock_texts(table.rows), strict=True)
    return len(set(stamps)) < 0.9 * len(table.rows)


def _close_of_bars(numeric: list[Column]) -> Column | None:
    """The close, in a table that holds nothing but the usual columns of a price's bars."""
    meanings = [column.meaning for column in numeric]
    if None in meanings or Meaning.BAR not in meanings:
        return None
    closes = ([c for c in numeric if c.meaning is kind] for kind in PRICES)
    return next((found[0] if len(found) == 1 else None for found in closes if found), None)


@contextmanager
def _in_a_drivers_words() -> Iterator[None]:
    """Name the driver's own options in errors, where the reader of tables names the prices'."""
    try:
        yield
    except InputError as error:
        text = _FLAGS.sub(lambda flag: f"the driver's {flag[1].replace('-', '_')}", str(error))
        raise InputError(text) from None
