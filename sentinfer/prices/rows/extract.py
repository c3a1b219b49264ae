"""From chosen rows and columns to a clean series."""

from dataclasses import dataclass

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.cells.dates import parse_dates
from sentinfer.prices.cells.grid import Row, as_text
from sentinfer.prices.cells.kinds import Kind, kind_of
from sentinfer.prices.cells.numerals import is_missing, to_number
from sentinfer.prices.given import Dates
from sentinfer.prices.series import DateLike, window
from sentinfer.prices.table.layout import Column


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows in order of time. `instants` tells apart the two hours that a clock change repeats."""

    rows: list[Row]
    dates: Dates | None = None
    instants: Dates | None = None

    def where(self, keep: np.ndarray) -> "Timeline":
        rows = [self.rows[k] for k in np.arange(len(self.rows))[keep]]
        if self.dates is None or self.instants is None:
            return Timeline(rows)
        return Timeline(rows, self.dates[keep], self.instants[keep])


def lines_note(what: str, rows: list[Row]) -> list[str]:
    if not rows:
        return []
    first = min(row.line for row in rows)
    count, where = ("1 row", "") if len(rows) == 1 else (f"{len(rows):,} rows", "the first is ")
    return [f"Dropped {count} {what} ({where}line {first})."]


def in_time_order(
    rows: list[Row], columns: list[Column], date_format: str | None, notes: list[str]
) -> Timeline:
    if not columns:
        notes.append("There are no dates, so the prices are taken to run from oldest to newest.")
        return Timeline(rows)

    def is_dated(row: Row) -> bool:
        """A remark among the rows is dropped. With a number in it, it may be a damaged row."""
        cell = row.at(columns[0].index)
        if as_text(cell)[:1].isdigit():
            return True
        remark = kind_of(cell) is Kind.TEXT and Kind.NUMBER not in map(kind_of, row.cells)
        return not (is_missing(cell) or remark)

    dated = [is_dated(row) for row in rows]
    notes += lines_note(
        "with no date", [row for row, ok in zip(rows, dated, strict=True) if not ok]
    )
    rows = [row for row, ok in zip(rows, dated, strict=True) if ok]
    if not rows:
        raise InputError(f"its column {columns[0].name!r} holds no dates: try --date-column")
    texts = [_date_text(row, columns) for row in rows]
    if date_format and len(columns) == 2 and "%M" not in date_format:
        texts = [as_text(row.at(columns[0].index)) for row in rows]
    dates, offsets = parse_dates(texts, [row.line for row in rows], date_format)
    gaps = np.diff(np.unique(dates)).astype(float)
    if len(gaps) and np.median(gaps) > 20 * 3600:  # Daily or slower: the hour is of no account.
        dates = instants = dates.astype("datetime64[D]").astype("datetime64[s]")
    else:
        instants = dates - offsets.astype("timedelta64[s]")
    steps = np.diff(instants).astype(float)
    if (steps > 0).any() and (steps < 0).any():
        notes.append("The rows were out of order, and have been sorted by date.")
    return Timeline(rows, dates, instants).where(np.argsort(instants, kind="stable"))


def _date_text(row: Row, columns: list[Column]) -> str:
    parts = [as_text(row.at(column.index)) for column in columns]
    if len(parts) == 3:
        return "-".join(parts)
    if len(parts) == 2 and parts[1].isdecimal():
        clock = parts[1].zfill(6) if len(parts[1]) > 4 else parts[1].zfill(4) + "00"
        parts[1] = f"{clock[:2]}:{clock[2:4]}:{clock[4:]}"
    if len(parts) == 2:  # A workbook's date cell carries a midnight of its own.
        parts[0] = parts[0].removesuffix("T00:00:00")
    return " ".join(parts).strip()


def within(timeline: Timeline, start: DateLike | None, end: DateLike | None) -> Timeline:
    if start is None and end is None:
        return timeline
    return timeline.where(window(timeline.dates, start, end))


def numbers(rows: list[Row], column: Column, decimal: str) -> np.ndarray:
    """The column's values, with NaN wherever one cannot be read."""
    return np.array([to_number(row.at(column.index), decimal) for row in rows], float)


def priced(
    timeline: Timeline, column: Column, decimal: str, notes: list[str]
) -> tuple[Timeline, np.ndarray]:
    """The rows that have a price, once each, and those prices."""
    missing = np.array([is_missing(row.at(column.index)) for row in timeline.rows], bool)
    notes += lines_note("with no price", timeline.where(missing).rows)
    timeline = timeline.where(~missing)
    if not timeline.rows:
        raise InputError(f"its column {column.name!r} holds no prices")
    prices = numbers(timeline.rows, column, decimal)
    if not (good := (prices > 0) & np.isfinite(prices)).all():
        row = min(timeline.where(~good).rows)
        cell = row.at(column.index)
        fault = "is not a price above 0: mend it, or leave it out with --start or --end"
        if to_number(cell, decimal) is None:
            fault = (
                f"is not a number with {decimal!r} as its decimal mark (see --decimal, --column)"
            )
        raise InputError(f"line {row.line}: {as_text(cell)!r:.60} in {column.name!r} {fault}")
    if timeline.instants is None:
        return timeline, prices
    repeated = np.append(False, timeline.instants[1:] == timeline.instants[:-1])
    for k in np.flatnonzero(repeated):
        if not np.isclose(prices[k], prices[k - 1], rtol=1e-9, atol=0):
            raise InputError(
                f"lines {timeline.rows[k - 1].line} and {timeline.rows[k].line} give different "
                f"prices for one date, {prices[k - 1]:g} and {prices[k]:g}: remove one of them"
            )
    notes += lines_note("repeating an earlier date and price", timeline.where(repeated).rows)
    return timeline.where(~repeated), prices[~repeated]
