"""Bars within a day: the sessions that they fall in, on the series' clock and the exchange's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sentinfer.prices.timing.exchanges import Exchange
from sentinfer.prices.timing.hours import BarTimes, ExchangeBars
from sentinfer.runtime.arrays import Dates, Flags

_SHORTEST_NIGHT = 4 * 3600  # Seconds. A break for lunch is no new session.


def breaks(dates: Dates, step: float) -> Flags:
    """Which rows follow a time when the market was shut."""
    gaps = np.diff(dates, prepend=dates[:1]).astype(float)
    return (gaps >= _SHORTEST_NIGHT) & (gaps > 1.5 * step)


def to_clock(utc: Dates, zone: str) -> Dates:
    return pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy("M8[s]")


def to_utc(local: Dates, zone: str) -> Dates:
    """Local times in UTC. An hour that a clock change repeats is taken at its first time."""
    summer = np.ones(len(local), bool)
    zoned = pd.DatetimeIndex(local).tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
    return zoned.tz_convert(None).to_numpy("M8[s]")


@dataclass(frozen=True, eq=False)
class Sessions:
    """Bars within a day: their stamps, any UTC times and zone, and their length in seconds."""

    dates: Dates
    utc: Dates | None
    zone: str | None
    step: float

    @property
    def clock(self) -> str | None:
        """The time zone that the dates are written in, where that is known."""
        in_utc = self.utc is not None and (self.utc == self.dates).all()
        return self.zone or ("UTC" if in_utc else None)

    @cached_property
    def bars(self) -> BarTimes:
        return BarTimes(self.dates, np.timedelta64(max(round(self.step), 1), "s"))

    @property
    def shown_stamp(self) -> str | None:
        """Which end of a bar the stamps mark, given that sessions open and close on a half hour."""
        times = self.bars.usual.astype(int)
        opens, closes = (time % 1800 == 0 for time in times[[0, -1]])
        if self.step == 3600 and times[0] % 3600 == 1800:  # Hours from 9:30 end with a short one.
            return "start" if times[-1] % 3600 == 1800 else "end"
        return None if opens == closes else "start" if opens else "end"


@dataclass(frozen=True, eq=False)
class Schedule:
    """The bars of sessions to come. They keep an exchange's hours, on whatever clock."""

    sessions: Sessions
    exchange: Exchange | None
    stamped: str

    def after(
        self, last: np.datetime64, count: int, days_after: Callable[[np.datetime64, int], Dates]
    ) -> Dates:
        (local,) = self._local(np.array([last]))
        (today,) = self._bars.days(np.array([local]))
        days = np.append(today, days_after(today, 2 * (count // len(self._bars.usual)) + 3))
        if self._followed:
            stamps = self._followed.stamps_on(days)
        else:
            stamps = (days[:, None] + self._bars.usual).ravel()
        return self._own(stamps[stamps > local][:count].astype("M8[s]"))

    def cut_at_close(self, dates: Dates, ends: Dates) -> Dates:
        """The `ends` of these bars, where the close cuts a session's last one short."""
        closes = self._followed.closes(self._local(dates)) if self._followed else None
        if closes is None:
            return ends
        closes = self._own(closes)
        return np.where(dates < closes, np.minimum(ends, closes), ends)

    @cached_property
    def _zones(self) -> tuple[str, str] | None:
        """The time zones of the series and of the exchange, where both are known."""
        own = self.sessions.clock
        known = self.sessions.utc is not None
        return (own, self.exchange.zone) if self.exchange and own and known else None

    def _local(self, dates: Dates) -> Dates:
        return to_clock(to_utc(dates, self._zones[0]), self._zones[1]) if self._zones else dates

    def _own(self, dates: Dates) -> Dates:
        return to_clock(to_utc(dates, self._zones[1]), self._zones[0]) if self._zones else dates

    @cached_property
    def _bars(self) -> BarTimes:
        own, utc = self.sessions.bars, self.sessions.utc
        if not self._zones or utc is None:
            return own
        return BarTimes(to_clock(utc, self._zones[1]), own.step)

    @cached_property
    def _followed(self) -> ExchangeBars | None:
        return ExchangeBars(self._bars, self.exchange, self.stamped) if self.exchange else None
