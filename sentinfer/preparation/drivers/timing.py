"""When each value of a driver became known, and which rows of the prices may therefore use it.

This is an as-of join. A row takes the mean of the values that became known after the close of the
row before, up to its own close. So Monday has the mean of Saturday, Sunday and Monday: the last
value alone would lose the weekend, and a sum would treble a count. A row with no new value keeps
that of the row before.

Times here are whole numbers: seconds on one clock, or positions where there are no dates.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sentinfer.errors import InputError
from sentinfer.preparation.drivers.reading import Readings
from sentinfer.prices import PriceSeries
from sentinfer.prices.rows.mending import SIMULATED
from sentinfer.prices.timing.sessions import to_clock
from sentinfer.prices.timing.timetable import Timetable
from sentinfer.runtime.arrays import DAY, ONE_DAY, Dates, Flags, Floats

Times = NDArray[np.int64]

_MONTH = 30.44 * DAY
_CARRIED_ROWS, _CARRIED_PERIODS = 5, 2  # A gap is small if it is within either.
_SLOWER_RUN = 4  # So many long and equal gaps in a row are a spacing, and no accident.
_FAR_WEST = (
    3 * 3600
)  # A day that begins this much later than the market's runs well past its close.


def publication(known: object) -> tuple[bool, int]:
    """From a driver's `known`: whether a value is known from its stamp, and a delay in seconds."""
    text = "0" if known is None else "".join(str(known).lower().split())
    found = re.fullmatch(r"(stamp)|(stamp\+)?(\d{1,3}(?:\.\d*)?)", text)
    if not found:
        raise InputError(
            'known must be a number of days after its period ends, from 0 to 999, or "stamp", or '
            f'days after the stamp, as in "stamp+2", and not {known!r:.40}'
        )
    return bool(found[1] or found[2]), round(float(found[3] or 0) * DAY)


@dataclass(frozen=True)
class Spacing:
    """How often a driver has a value.

    Attributes:
        step: The usual time between stamps in seconds, or 0 for irregular times within a day.
        stamped: Whether a stamp is its period's "start" or its "end", or that is "unclear".
        weekends: Whether a daily driver has values at weekends.
    """

    step: int
    stamped: str = "unclear"
    weekends: bool = False

    @classmethod
    def of(cls, stamps: Dates, are_starts: bool = False) -> "Spacing":
        """What these stamps show. `are_starts` says that each is known to begin its period."""
        stamps = np.unique(stamps)
        gaps = np.diff(stamps).astype(np.int64)
        if not len(gaps):
            raise InputError("it has only one date")
        step, dates = int(np.median(gaps)), pd.DatetimeIndex(stamps)
        if step < 0.8 * DAY:
            return cls(step if np.mean(gaps == step) > 0.7 else 0)
        if np.quantile(gaps, 0.25) < 1.5 * DAY:
            return cls(DAY, "start", bool(np.mean(dates.day_of_week > 4) > 0.05))
        stamped = "unclear"
        if step >= 27 * DAY:
            closes_period = step < 45 * DAY or (dates.month % 3 == 0).all()
            if np.mean(dates.day <= 4) > 0.9:
                stamped = "start"
            elif np.mean(dates.day >= 25) > 0.9 and closes_period:
                stamped = "end"
        elif round(step / DAY) == 7:
            weekday = int(np.bincount(dates.day_of_week).argmax())
            stamped = {6: "start", 0: "start", 4: "end", 5: "end"}.get(weekday, stamped)
        else:  # Such as halves of a month, of which the longest must have ended.
            step = int(gaps[gaps < 1.5 * step].max())
        if stamped == "end" and has_times(stamps):  # It may be another zone's next midnight.
            stamped = "unclear"
        return cls(round(step / DAY) * DAY, "start" if are_starts else stamped)

    def refuse_slower_part(self, stamps: Dates) -> None:
        """Refuse a run of longer periods, whose values would be used before they had ended."""
        stamps = np.unique(stamps)
        gaps = np.diff(stamps).astype(np.int64)
        if len(gaps) < _SLOWER_RUN:
            return
        runs = np.lib.stride_tricks.sliding_window_view(gaps, _SLOWER_RUN)
        shortest = runs.min(axis=1)
        slower = (shortest > max(2.5 * self.step, 6 * DAY)) & (runs.max(axis=1) < 1.2 * shortest)
        if slower.any():
            raise InputError(
                f"its spacing changes: from {stamps[slower.argmax()].astype('M8[D]')} it has a "
                f"value only every {shortest[slower.argmax()] // DAY} days or so. Fit rows in "
                "which it keeps one spacing, with --start and --end"
            )

    @property
    def months(self) -> int:
        return round(self.step / _MONTH) if self.step >= 27 * DAY else 0

    @property
    def period(self) -> str:
        """What the time that one value covers is called."""
        if self.months:
            return {1: "month", 3: "quarter", 12: "year"}.get(self.months, "period")
        return {DAY: "day", 7 * DAY: "week"}.get(self.step, "period")

    def following(self, stamps: Dates) -> Dates:
        """The earliest stamp that is expected after each of these."""
        days = stamps.astype("M8[D]")
        if self.step == DAY and not self.weekends:
            return np.busday_offset(days, 1, "backward") + (stamps - days)
        if not self.months:
            return stamps + np.timedelta64(self.step, "s")
        if self.stamped == "unclear":
            next_days = pd.DatetimeIndex(stamps + ONE_DAY)  # So that a last day gives a last day.
            return (next_days + pd.DateOffset(months=self.months)).to_numpy("M8[s]") - ONE_DAY
        if self.stamped == "start":
            return _month_after(days, self.months)
        last_days = _month_after(days, self.months + 1).astype("M8[D]") - ONE_DAY
        return np.busday_offset(last_days, 0, "backward").astype("M8[s]")

    def ended(self, stamps: Dates) -> Dates:
        """The first moment after each period of more than a day."""
        days = stamps.astype("M8[D]")
        if self.months and self.stamped != "unclear":
            return _month_after(days, 1 if self.stamped == "end" else self.months)
        if self.stamped == "end":
            return (days + ONE_DAY).astype("M8[s]")
        return self.following(stamps)


def _month_after(days: Dates, months: int) -> Dates:
    return (days.astype("M8[M]") + np.timedelta64(months, "M")).astype("M8[s]")


class Rows(NamedTuple):
    """A driver on the rows of the prices.

    Attributes:
        raw: In the user's units, with NaN before the first value and far into a gap.
        observed: Whether the row has a value that is up to date, and not one carried over a gap.
    """

    raw: Floats
    observed: Flags


@dataclass(frozen=True, eq=False)
class Arrivals:
    """A driver's values and the rows' closes, on one clock.

    Attributes:
        known: When each value became known, in order.
        due: When the value after each was expected.
        closes: Those of the rows, led by as many earlier ones as the lag needs, and one more.
        step: The usual time between values.
    """

    values: Floats
    known: Times
    due: Times
    closes: Times
    step: int

    def count_by(self, close: int) -> int:
        """How many values were known at the close with this position."""
        return int(np.searchsorted(self.known, self.closes[close], "right"))

    def latest(self, rows: int) -> Floats:
        """The one latest value at each of the first rows, where `on_rows` takes a mean."""
        counts = np.searchsorted(self.known, self.closes[1 : rows + 1], "right")
        return np.append(np.nan, self.values)[counts]

    def on_rows(self, rows: int, as_of: int | None = None) -> Rows:
        """The first rows. With `as_of`, the position of a close, only what was known by then."""
        closes = self.closes[: rows + 1]
        counts = np.searchsorted(self.known, closes, "right")
        if as_of is not None:
            counts = np.minimum(counts, self.count_by(as_of))
        if not counts[-1]:
            return Rows(np.full(rows, np.nan), np.zeros(rows, bool))
        new, latest, places = np.diff(counts), counts[1:] - 1, np.arange(rows)
        sums = np.bincount(np.repeat(places, new), self.values[counts[0] : counts[-1]], rows)
        last_new = np.maximum.accumulate(np.where(new > 0, places, -1))
        means = (sums / np.maximum(new, 1))[last_new]
        raw = np.where(last_new >= 0, means, self.values[latest])
        overdue = closes[1:] - self.due[latest]
        observed = (latest >= 0) & ((new > 0) | (overdue < 0))
        last_observed = np.maximum.accumulate(np.where(observed, places, -_CARRIED_ROWS - 1))
        small = (places - last_observed <= _CARRIED_ROWS) | (overdue < _CARRIED_PERIODS * self.step)
        return Rows(np.where((latest >= 0) & small, raw, np.nan), observed)


def arrivals(
    readings: Readings,
    spacing: Spacing | None,
    known: str | None,
    series: PriceSeries,
    lag: int,
    ahead: Dates | int = 0,
) -> Arrivals:
    """When the values became known. `ahead` has the dates of later rows, or their number."""
    if readings.stamps is None or spacing is None:
        places = np.flatnonzero(~np.isnan(readings.values))
        count = len(series) + (ahead if isinstance(ahead, int) else len(ahead))
        return Arrivals(readings.values[places], places, places + 1, np.arange(-lag - 1, count), 1)
    table = timetable_of(series)
    dates = table.dates if isinstance(ahead, int) else np.append(table.dates, ahead)
    timed = has_times(readings.stamps)
    # An exchange's hours take a second to look up, and whole days do not need them.
    exact = timed or table.is_intraday or publication(known)[1] % DAY > 0
    closes = table.ends(dates.astype("M8[s]"), exact)
    closes = np.append(_earlier_closes(closes[0], table, lag + 1), closes)
    if spacing.step > DAY and not publication(known)[0]:
        timed = False  # A change of clock must not move a stamp into another week or month.
    stamps, late = _on_clock(readings, table, timed)
    times = [
        _known_at(each, spacing, known, table.is_intraday) + late
        for each in (stamps, spacing.following(stamps))
    ]
    if table.is_intraday and table.utc is not None:  # A local clock repeats an hour each autumn.
        offsets = table.dates - table.utc
        places = np.clip(np.arange(len(closes)) - lag - 1, 0, len(offsets) - 1)
        closes = closes - offsets[places]
        if timed and readings.utc is not None:
            times = [each - (stamps - readings.utc) for each in times]
        else:
            times = [each - _offsets_at(each, table.dates, offsets) for each in times]
    first, due, ends = (
        np.maximum.accumulate(x.astype("M8[s]").astype(np.int64)) for x in (*times, closes)
    )
    return Arrivals(readings.values, first, due, ends, spacing.step)


def timetable_of(series: PriceSeries) -> Timetable:
    if series._timetable is None:
        raise InputError(
            f"it has dates, and {series.source} has none: give it without dates, with one value "
            "for each price"
        )
    return series._timetable


def has_times(stamps: Dates) -> bool:
    return bool((stamps != stamps.astype("M8[D]")).any())


def _known_at(stamps: Dates, spacing: Spacing, known: str | None, intraday: bool) -> Dates:
    at_stamp, delay = publication(known)
    if at_stamp:
        times = stamps
    elif spacing.step > DAY:
        times = spacing.ended(stamps)
    elif spacing.step < DAY:
        times = spacing.following(stamps)
    else:  # A day's value belongs to that day's row, but to none of the bars within it.
        times = (stamps.astype("M8[D]") + ONE_DAY).astype("M8[s]") if intraday else stamps
    return times + np.timedelta64(delay, "s")


def _on_clock(readings: Readings, table: Timetable, timed: bool) -> tuple[Dates, np.ndarray]:
    """The stamps on the rows' clock, and a day's delay for dates of a zone far to the west."""
    stamps = np.asarray(readings.stamps)
    none = np.zeros(len(stamps), "m8[s]")
    if readings.utc is None:
        return stamps, none
    if table.clock:
        local = to_clock(readings.utc, table.clock)
    elif table.is_intraday and table.utc is not None:
        local = readings.utc + _offsets_at(readings.utc, table.utc, table.dates - table.utc)
    else:
        return stamps, none
    if timed:
        return local, none
    behind = local - stamps
    if table.is_intraday:
        return stamps, np.maximum(behind, none)
    return stamps, (behind.astype(np.int64) > _FAR_WEST) * ONE_DAY


def _offsets_at(times: Dates, rows: Dates, offsets: np.ndarray) -> np.ndarray:
    """The offset from UTC of the first row at or after each time."""
    places = np.searchsorted(np.maximum.accumulate(rows), times)
    return offsets[np.minimum(places, len(rows) - 1)]


def _earlier_closes(first: np.datetime64, table: Timetable, count: int) -> Dates:
    """The closes that rows before the first would have had, holidays and nights aside."""
    back, day = np.arange(-count, 0), first.astype("M8[D]")
    if table.is_daily:
        return np.busday_offset(day, back, "forward", table.weekdays.tolist()) + (first - day)
    return first + back * np.timedelta64(round(table.step), "s")


def timing_notes(
    readings: Readings, spacing: Spacing, known: str | None, series: PriceSeries
) -> list[str]:
    """What was assumed about its stamps. Each note follows the driver's name."""
    table, notes = timetable_of(series), []
    unplaced = readings.utc is not None and not (table.is_intraday and table.utc is not None)
    if unplaced and has_times(np.asarray(readings.stamps)) and not table.clock:
        _refuse_utc(readings, series)
        notes.append(
            "has a time zone, and the prices have none, so its times were taken as the market's "
            "own. To convert them, give --calendar."
        )
    at_stamp, delay = publication(known)
    if at_stamp or not spacing.step or (spacing.step == DAY and not table.is_intraday):
        return notes
    period = spacing.period
    if spacing.step == DAY or spacing.stamped != "unclear":
        which = "last" if spacing.stamped == "end" else "first"
        stamp = "" if spacing.step == DAY else f", taken to be stamped with its {which} day"
        opening = f"has a value for each {period}{stamp}."
    else:
        opening = (
            f"does not show whether a stamp begins or ends its {period}. It was taken to begin "
            "it, which cannot leak the future."
        )
    when = f"{delay / DAY:g} days after" if delay else "only after"
    return [
        *notes,
        f"{opening} Each value is used {when} its {period} has ended. If it was known at its "
        "stamp, give known=stamp, and if it was published later, give known= the delay in days.",
    ]


def _refuse_utc(readings: Readings, series: PriceSeries) -> None:
    """Refuse times in UTC beside a market whose clock is unknown, and may be many hours off.

    A market that never shuts is usually dated in UTC, and a simulated one keeps its driver's clock.
    """
    is_made_up = SIMULATED in series.warnings or np.ptp(series.prices) == 0
    in_utc = np.array_equal(np.asarray(readings.utc), np.asarray(readings.stamps))
    if in_utc and not (is_made_up or timetable_of(series).weekdays.all()):
        raise InputError(
            f"its times are in UTC, and nothing shows the time zone of {series.source}, so a "
            "value could count before it was known: name the exchange with --calendar, or give "
            "24/5 if the prices are in UTC too"
        )
