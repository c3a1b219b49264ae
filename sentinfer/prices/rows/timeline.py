"""A series' rows in order of time, without those that hold no price of their own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.columns.behaviour import ENOUGH
from sentinfer.prices.table import Column, Numbers, read_dates
from sentinfer.prices.table.cells import Cell, Kind, Row, as_text, is_missing, kind_of
from sentinfer.prices.table.dating import Dating
from sentinfer.prices.timing.exchanges import exchange_named, is_widely_kept, recognise
from sentinfer.prices.timing.timetable import Timetable
from sentinfer.runtime.arrays import Dates, Flags, Floats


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
        rows = [self.rows[k] for k in np.arange(len(self.rows))[keep].tolist()]
        times = self.dates, self.instants, self.utc
        return Timeline(rows, *(None if each is None else each[keep] for each in times))

    def without(self, drop: Flags, why: str, notes: list[str]) -> "Timeline":
        notes += lines_note(why, self.where(drop).rows)
        return self.where(~drop) if drop.any() else self


def lines_note(what: str, rows: Sequence[Row]) -> list[str]:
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
        """False for a blank or a remark. A row with a number in it may be a damaged one."""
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
    """The day of each stamp. A bar of midnight is stamped 23:00 while a clock change lasts."""
    days = stamps.astype("datetime64[D]")
    hours = (stamps - days) / np.timedelta64(1, "h")
    early = (hours == 23) & ((hours == 0).sum() > 2)
    return (days + early.astype("timedelta64[D]")).astype("datetime64[s]")


def with_values(
    timeline: Timeline, column: Column, numbers: Numbers, returns: bool, notes: list[str]
) -> Timeline:
    """Drop the rows that have no value, and those that repeat the row before."""

    def is_absent(cell: Cell) -> bool:
        """Whether a cell has no value. A letter may say why there is no return."""
        return is_missing(cell) or (returns and len(text := as_text(cell)) == 1 and text.isalpha())

    values = numbers.of_rows(timeline.rows).checked(column, is_absent)
    missing, what = np.isnan(values), "return" if returns else "price"
    if missing.all():
        raise InputError(f"its column {column.name!r} holds no {what}s")
    if returns and (first := missing.argmin()):
        missing[first - 1] = False  # The first return starts from this row.
    timeline, values = timeline.without(missing, f"with no {what}", notes), values[~missing]
    if timeline.instants is None:
        return timeline
    repeated = np.append(False, timeline.instants[1:] == timeline.instants[:-1])
    clashes = np.flatnonzero(repeated & ~np.isclose(values, np.roll(values, 1), rtol=1e-9, atol=0))
    if count := len(np.unique(timeline.instants[clashes])):
        k = clashes[0]
        more = f". In all, {count:,} dates have more than one {what}" if count > 1 else ""
        raise InputError(
            f"lines {timeline.rows[k - 1].line} and {timeline.rows[k].line} give different "
            f"{what}s for one date, {values[k - 1]:g} and {values[k]:g}: remove one of them{more}"
        )
    return timeline.without(repeated, f"repeating an earlier date and {what}", notes)


def without_closed_days(
    timeline: Timeline, column: Column, numbers: Numbers, notes: list[str]
) -> Timeline:
    """Drop the days of the week that only ever carry the last price forward.

    They need not be Saturday and Sunday, since a bar may be stamped on the evening before.
    """
    if timeline.dates is None:
        return timeline
    still = np.diff(numbers.of_rows(timeline.rows)[column]) == 0
    weekdays = timeline.dates[1:].astype("datetime64[D]").astype(int) % 7
    closed = ~np.isin(weekdays, weekdays[~still])
    if closed.sum() < ENOUGH or closed.mean() > 0.35 or still[~closed].mean() > 0.5:
        return timeline
    why = "that only fill a weekend with the last price"
    return timeline.without(np.append(False, closed), why, notes)


def without_holidays(
    timeline: Timeline, values: Floats, idle: Flags, calendar: str | None, notes: list[str]
) -> Timeline:
    """Drop the daily rows that carry the last price through a holiday of their exchange.

    Unless it is named, the calendar is looked up only if some such row is `idle` or on a date that
    most exchanges keep.
    """
    still = np.append(False, np.diff(values) == 0)
    if timeline.dates is None or not still.any() or not Timetable(timeline.dates).is_daily:
        return timeline
    days = timeline.dates.astype("datetime64[D]")
    if not (calendar or (still & (idle | is_widely_kept(days))).any()):
        return timeline
    exchange = exchange_named(calendar) if calendar else recognise(days[~still], days[still])
    if exchange is None:
        return timeline
    why = f"that only fill a holiday of {exchange.name} with the last price"
    return timeline.without(still & exchange.is_shut(days), why, notes)
