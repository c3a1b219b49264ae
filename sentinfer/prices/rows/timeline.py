"""Rows put in order of time, and the count of any that are dropped."""

from dataclasses import dataclass

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.cells import calendar
from sentinfer.prices.cells.dates import Written, from_format, from_text
from sentinfer.prices.cells.grid import Row, as_text
from sentinfer.prices.cells.kinds import Kind, kind_of
from sentinfer.prices.cells.numerals import is_missing
from sentinfer.prices.table.dating import Dating
from sentinfer.runtime.arrays import Dates, Flags

_UNREADABLE = "is not a date that can be read: check it, or add --date-format or --date-column"


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows in order of time.

    Attributes:
        instants: As `dates`, but they tell apart the two hours that a clock change repeats.
        utc: Each row's time as written, less its offset. It keeps the hour of a daily row.
            It is None unless every row states its offset.
    """

    rows: list[Row]
    dates: Dates | None = None
    instants: Dates | None = None
    utc: Dates | None = None

    def where(self, keep: np.ndarray) -> "Timeline":
        rows = [self.rows[k] for k in np.arange(len(self.rows))[keep]]
        times = self.dates, self.instants, self.utc
        return Timeline(rows, *(None if each is None else each[keep] for each in times))

    def without(self, drop: Flags, why: str, notes: list[str]) -> "Timeline":
        notes += lines_note(why, self.where(drop).rows)
        return self.where(~drop)


def lines_note(what: str, rows: list[Row]) -> list[str]:
    if not rows:
        return []
    first = min(row.line for row in rows)
    count, where = ("1 row", "") if len(rows) == 1 else (f"{len(rows):,} rows", "the first is ")
    return [f"Dropped {count} {what} ({where}line {first})."]


def in_time_order(
    rows: list[Row], dating: Dating, date_format: str | None, notes: list[str]
) -> Timeline:
    if not dating.day:
        notes.append("There are no dates, so the prices are taken to run from oldest to newest.")
        return Timeline(rows)

    def is_dated(row: Row) -> bool:
        """A remark among the rows is dropped. With a number in it, it may be a damaged row."""
        cell = row.at(dating.day[0].index)
        if as_text(cell)[:1].isdigit():
            return True
        remark = kind_of(cell) is Kind.TEXT and Kind.NUMBER not in map(kind_of, row.cells)
        return not (is_missing(cell) or remark)

    undated = np.array([not is_dated(row) for row in rows], bool)
    rows = Timeline(rows).without(undated, "with no date", notes).rows
    if not rows:
        raise InputError(f"its column {dating.day[0].name!r} holds no dates: try --date-column")
    dates, offsets = read_dates(rows, dating, date_format, notes)
    instants = dates - np.nan_to_num(offsets).astype("timedelta64[s]")
    utc = None if np.isnan(offsets).any() else instants
    gaps = np.diff(np.unique(dates)).astype(float)
    if len(gaps) and np.median(gaps) > 20 * 3600:  # Daily or slower: the hour is of no account.
        dates = instants = _days(dates)
    steps = np.diff(instants).astype(float)
    if (steps > 0).any() and (steps < 0).any():
        notes.append("The rows were out of order, and have been sorted by date.")
    return Timeline(rows, dates, instants, utc).where(np.argsort(instants, kind="stable"))


def _days(stamps: Dates) -> Dates:
    """Bars that start at midnight start at 23:00 the day before, while a clock change lasts."""
    days = stamps.astype("datetime64[D]")
    hours = (stamps - days) / np.timedelta64(1, "h")
    early = (hours == 23) & ((hours == 0).sum() > 2)
    return (days + early.astype("timedelta64[D]")).astype("datetime64[s]")


def read_dates(
    rows: list[Row], dating: Dating, date_format: str | None, notes: list[str]
) -> tuple[Dates, np.ndarray]:
    """Each date on the clock it was written in, and any offset from UTC in seconds, or NaN."""
    texts, clocks = dating.day_texts(rows), dating.clock_texts(rows)
    named = date_format if date_format in calendar.NAMED_FORMATS else None
    offsets = np.zeros(len(rows))
    if date_format == named and (unix := calendar.unix_readings(texts, named)):
        readings = unix
    elif date_format == named and calendar.are_short_numbers(texts):
        readings, offsets = calendar.number_readings(texts, named), offsets + np.nan
    else:
        written = _spelled(rows, texts, clocks, None if named else date_format)
        readings = calendar.written_readings(written, named)
        offsets = np.array([date.offset for date in written], float)
    dates = _chosen(readings, rows, texts, date_format, notes)
    for k, clock in enumerate(clocks):
        if clock and not is_missing(clock) and dates[k] == dates[k].astype("datetime64[D]"):
            if (time := from_text(f"2000-01-01 {clock}")) is None:
                raise InputError(f"line {rows[k].line}: {clock!r:.60} is not a time of day")
            dates[k] += np.timedelta64(time.seconds, "s")
            offsets[k] = offsets[k] if time.offset is None else time.offset
    return dates, offsets


def _spelled(
    rows: list[Row], texts: list[str], clocks: list[str], date_format: str | None
) -> list[Written]:
    if not date_format:
        found, fault = calendar.spell(texts), _UNREADABLE
    else:  # It may or may not take in the column of times.
        fault = f"does not match {date_format!r}"
        found = [
            from_format(text, date_format) or from_format(f"{text} {clock}", date_format)
            for text, clock in zip(texts, clocks, strict=True)
        ]
    if None in found:
        bad = found.index(None)
        raise InputError(f"line {rows[bad].line}: {texts[bad]!r:.60} {fault}")
    return list(filter(None, found))


def _chosen(
    readings: calendar.Readings,
    rows: list[Row],
    texts: list[str],
    date_format: str | None,
    notes: list[str],
) -> Dates:
    if date_format in calendar.NAMED_FORMATS and date_format != calendar.SWAP:
        readings = {date_format: readings.get(date_format, [None])}
    if not (valid := calendar.real(readings)):
        bad = min(readings.values(), key=lambda dates: dates.count(None)).index(None)
        raise InputError(
            f"line {rows[bad].line}: {texts[bad]!r:.60} is not a real date, read as the other "
            "dates are (see --date-format, --date-column)"
        )
    name = calendar.likeliest(valid, texts[0])
    if date_format:
        return calendar.swapped(valid[name]) if date_format == calendar.SWAP else valid[name]
    if calendar.look_swapped(valid[name]):
        raise InputError(
            "the day and month seem to be swapped wherever the day is 12 or less, as a "
            f"spreadsheet set to another country does: add --date-format {calendar.SWAP} to swap "
            "them back, or give the dates' format to keep them"
        )
    if name in calendar.REMARKS:
        notes.append(f"{calendar.REMARKS[name]} (see --date-format).")
    return valid[name]
