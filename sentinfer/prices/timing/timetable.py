"""What span of time each row of a series covers, and which rows come next.

A row has one stamp, but runs from the close of the row before to its own close. A bar of a week or
a month may be stamped with its first day or its last, and a bar within a day likewise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sentinfer.prices.timing.exchanges import Exchange, exchange_named, has_left_sundays, recognise
from sentinfer.prices.timing.sessions import Schedule, Sessions, breaks
from sentinfer.runtime.arrays import DAY, ONE_DAY, Dates, Flags

STAMPS = ("start", "end")
_RECENT = 400  # Rows that show the present spacing.
_USUAL_CLOSE = np.timedelta64(16 * 3600, "s")
_SECOND = np.timedelta64(1, "s")
YEAR = 365.25 * DAY


@dataclass(frozen=True, eq=False)
class Timetable:
    """The conventions that these dates show. Its methods take any rows that follow them.

    Attributes:
        dates: At least two, on the clock that they were written in.
        utc, zone: Their instants and their time zone, where those are known.
        calendar, given_stamp: What the user said, with `--calendar` and `--stamped`.
    """

    dates: Dates
    utc: Dates | None = None
    zone: str | None = None
    calendar: str | None = None
    given_stamp: str | None = None

    @cached_property
    def step(self) -> float:
        """The usual time between stamps, in seconds."""
        return float(np.median(np.diff(self.dates[-_RECENT:]).astype(float)))

    @property
    def is_intraday(self) -> bool:
        return self.step < 0.8 * DAY

    @property
    def is_daily(self) -> bool:
        return not self.is_intraday and self.step <= 1.6 * DAY

    @cached_property
    def rows_per_day(self) -> float:
        return float(np.median(np.unique(self._trading_days, return_counts=True)[1]))

    @cached_property
    def rows_per_year(self) -> float:
        """How many rows a year has, leaving out long gaps in the data."""
        gaps = np.diff(self.dates).astype(float)
        if self.is_intraday:
            return self.rows_per_day * 365.25 * self.weekdays.mean()
        return YEAR / float(gaps[gaps <= max(12 * DAY, 3.5 * self.step)].mean())

    @cached_property
    def exchange(self) -> Exchange | None:
        """The exchange that was named or is recognised. Bars of a week or more show none."""
        if self.calendar:
            return exchange_named(self.calendar)
        return recognise(np.unique(self._trading_days)) if self.step <= 1.6 * DAY else None

    @cached_property
    def weekdays(self) -> Flags:
        """Whether it trades on each day of the week, from Monday."""
        if self.step > 1.6 * DAY:
            return np.arange(7) < (7 if self.calendar == "24/7" else 5)
        if has_left_sundays(days := np.unique(self._trading_days)[-_RECENT:]):
            return np.arange(7) < 5
        counts = np.bincount(_weekday(days), minlength=7)
        return (counts > 0.2 * counts.max()) | ((np.arange(7) < 5) & (counts.sum() < 7))

    def is_shut(self, days: Dates) -> Flags:
        off = ~self.weekdays[_weekday(days)]
        if exchange := self.exchange:
            return np.where(exchange.covers(days), exchange.is_shut(days), off)
        return off

    def knows_holidays(self, moment: np.datetime64) -> bool:
        """Whether an exchange's calendar has all the holidays of that time."""
        return bool(self.exchange and self.exchange.knows(_days(np.array([moment])))[0])

    def days_after(self, day: np.datetime64, count: int) -> Dates:
        """The next trading days."""
        days = day.astype("datetime64[D]") + np.arange(1, 8 * count + 30) * ONE_DAY
        return days[~self.is_shut(days)][:count]

    @cached_property
    def _shown_stamp(self) -> str | None:
        if self.is_intraday:
            return self._sessions.shown_stamp
        if self._months:
            day = self._days_into_month
            return "start" if day < 4 else "end" if day > 24 else None
        if self._is_weekly:
            return {0: "start", 4: "end", 5: "end"}.get(self._usual_weekday)
        return "end" if self.is_daily else None

    @property
    def stamped(self) -> str:
        """Whether a row's stamp is its "start" or its "end". A day's is simply that day."""
        assumed = "start" if self.is_intraday else "end"
        return "end" if self.is_daily else self.given_stamp or self._shown_stamp or assumed

    @property
    def note_on_stamps(self) -> str | None:
        if self.given_stamp or self._shown_stamp:
            return None
        other = "end" if self.stamped == "start" else "start"
        return (
            "The dates do not show whether a bar is stamped at its start or its end, so its "
            f"{self.stamped} was assumed. If that is wrong, give --stamped {other}."
        )

    def note_on_days(self, until: np.datetime64) -> str:
        """A sentence on where the dates of a forecast, up to `until`, come from."""
        if self.step > 1.6 * DAY:
            return "The dates follow the series' own spacing."
        if not (exchange := self.exchange):
            if self.weekdays.all():
                return "The series trades every day, and its dates go on so."
            return (
                "No exchange's calendar clearly fits the series, so its dates follow the weekdays "
                "that it trades on, with no holidays. To know those, give --calendar."
            )
        found = "" if self.calendar else ", which was recognised from the series' own dates"
        note = f"The dates follow the calendar {exchange.name}{found}."
        if self.knows_holidays(until):
            return note
        if until < exchange.known[0]:
            return f"{note} Its holidays before {exchange.known[0]} are not known."
        return (
            f"{note} Holidays after {exchange.known[1]} are not known, so the dates leave out only "
            "those that come every year by rule. A later exchange-calendars may have the rest."
        )

    def after(self, last: np.datetime64, count: int) -> Dates:
        """The stamps of the rows that follow the one at `last`."""
        steps, day = np.arange(1, count + 1), last.astype("datetime64[D]")
        if self.is_intraday:
            return self._schedule.after(last, count, self.days_after)
        if self.is_daily:
            days = self.days_after(last, count)
        elif self._months:
            months = day.astype("datetime64[M]") + steps * np.timedelta64(self._months, "M")
            days = self._stamps_in(months)
        else:
            days = self._period_stamps(day) + steps * np.timedelta64(round(self.step / DAY), "D")
        return (days + (last - day)).astype("datetime64[s]")

    @cached_property
    def following_own(self) -> Dates:
        """The stamp after each of its own. The last takes no calendar that was not named."""
        last = self.dates[-1]
        if self.is_daily and not self.calendar:
            day = np.busday_offset(
                last.astype("datetime64[D]"), 1, "backward", self.weekdays.tolist()
            )
            return np.append(self.dates[1:], day)
        return np.append(self.dates[1:], self.after(last, 1))

    def periods(self, dates: Dates) -> np.ndarray:
        """A key for each stamp, equal for two of one row, as for a week's bar and its revision."""
        if self._months and self._shown_stamp:
            return dates.astype("datetime64[M]").astype(np.int64) // self._months
        if self._is_weekly:
            return self._period_stamps(_days(dates)).astype(np.int64)
        return (dates if self.is_intraday else _days(dates)).astype(np.int64)

    def ends(self, dates: Dates, exact: bool = False) -> Dates:
        """When each row closes. Unless `exact`, an exchange's own hour is not looked up."""
        if self.is_intraday:
            ends = dates + round(self.step) * (self.stamped == "start") * _SECOND
            return self._schedule.cut_at_close(dates, ends) if exact else ends
        days = _days(dates)
        if self.stamped == "start" and self._months:
            first = days.astype("datetime64[M]")
            into = (days - first) * (self._shown_stamp != "start")
            days = first + np.timedelta64(self._months, "M") + into - ONE_DAY
        elif self.stamped == "start":
            days = self._period_stamps(days) + (round(self.step / DAY) - 1) * ONE_DAY
        if not self.is_daily:
            days = np.busday_offset(days, 0, "backward", self.weekdays.tolist())
        close = np.full(len(days), DAY * _SECOND if self.weekdays.all() else _USUAL_CLOSE)
        if exact and self.exchange:
            close = self.exchange.hours(days)[1]
        # "After the close" is written as a day's last second, so every day ends before that.
        return (days + np.minimum(close, ONE_DAY - 2 * _SECOND)).astype("datetime64[s]")

    def opens_session(self, dates: Dates) -> Flags:
        """Which bars within a day follow a night or a weekend. No longer bar does."""
        return breaks(dates, self.step) & self.is_intraday

    @property
    def clock(self) -> str | None:
        """The time zone that the ends of the rows are in, where that is known."""
        local = self.exchange.zone if self.exchange else None
        if not self.is_intraday:
            return local or self.zone
        return self._sessions.clock or local

    @cached_property
    def _sessions(self) -> Sessions:
        return Sessions(self.dates, self.utc, self.zone, self.step)

    @cached_property
    def _schedule(self) -> Schedule:
        return Schedule(self._sessions, self.exchange, self.stamped)

    @cached_property
    def _trading_days(self) -> Dates:
        """The day of each row, which for a bar within a day is that of its session."""
        return self._sessions.bars.days(self.dates) if self.is_intraday else _days(self.dates)

    @property
    def _months(self) -> int:
        return round(self.step / DAY / 30.44) if self.step >= 27 * DAY else 0

    @property
    def _is_weekly(self) -> bool:
        return round(self.step / DAY) == 7

    @cached_property
    def _usual_weekday(self) -> int:
        return int(np.bincount(_weekday(_days(self.dates[-_RECENT:]))).argmax())

    @property
    def _days_into_month(self) -> float:
        days = _days(self.dates[-_RECENT:])
        return float(np.median((days - days.astype("datetime64[M]")).astype(float)))

    def _period_stamps(self, days: Dates) -> Dates:
        """The usual stamp of each day's week, from which a holiday may move the real one."""
        if not self._is_weekly:
            return days
        late = (_weekday(days) - self._usual_weekday) % 7
        return days + (-late if self.stamped == "start" else -late % 7) * ONE_DAY

    def _stamps_in(self, months: Dates) -> Dates:
        """On the series' usual day of the month, or on the month's first or last."""
        into = self._days_into_month
        last_days = months + np.timedelta64(1, "M") - ONE_DAY
        return last_days if into > 24 else np.minimum(months + round(into) * ONE_DAY, last_days)


def _days(dates: Dates) -> Dates:
    return dates.astype("datetime64[D]")


def _weekday(days: Dates) -> np.ndarray:
    return np.asarray(pd.DatetimeIndex(np.atleast_1d(days)).day_of_week)
