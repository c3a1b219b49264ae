"""Bars within a day: the sessions that they fall in, and the times of day that they keep to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sentinfer.runtime.arrays import Dates, Flags
from sentinfer.timing.exchanges import Exchange

_SHORTEST_NIGHT = 4 * 3600  # Seconds. A break for lunch is no new session.
_RECENT_DAYS = 15


def breaks(dates: Dates, step: float) -> Flags:
    """Which rows follow a time when the market was shut."""
    gaps = np.diff(dates, prepend=dates[:1]).astype(float)
    return (gaps >= _SHORTEST_NIGHT) & (gaps > 1.5 * step)


def to_clock(utc: Dates, zone: str) -> Dates:
    return pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy("M8[s]")


def to_utc(local: Dates, zone: str) -> Dates:
    """An hour that a clock change repeats is taken at its first time."""
    summer = np.ones(len(local), bool)
    zoned = pd.DatetimeIndex(local).tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
    return zoned.tz_convert(None).to_numpy("M8[s]")


@dataclass(frozen=True, eq=False)
class Sessions:
    """As in `Timetable`."""

    dates: Dates
    utc: Dates | None
    zone: str | None
    step: float

    @property
    def clock(self) -> str | None:
        """The time zone that the dates are written in, where that is known."""
        in_utc = self.utc is not None and (self.utc == self.dates).all()
        return self.zone or ("UTC" if in_utc else None)

    @property
    def shown_stamp(self) -> str | None:
        """Sessions open and close on the hour or the half hour, and a stamp marks one of those."""
        times = _usual_times(self.dates).astype(int)
        opens, closes = (time % 1800 == 0 for time in times[[0, -1]])
        if self.step == 3600 and times[0] % 3600 == 1800:  # Hours from 9:30 end with a short one.
            return "start" if times[-1] % 3600 == 1800 else "end"
        return None if opens == closes else "start" if opens else "end"

    def after(
        self,
        last: np.datetime64,
        count: int,
        days_after: Callable[[np.datetime64, int], Dates],
        exchange: Exchange | None,
    ) -> Dates:
        """A session keeps its exchange's hours, whatever clock the series is written in."""
        own = self.clock
        if not (exchange and own and self.utc is not None):
            return _after(self.dates, last, count, days_after, exchange)
        (local,) = to_clock(to_utc(np.array([last]), own), exchange.zone)
        ahead = _after(to_clock(self.utc, exchange.zone), local, count, days_after, exchange)
        return to_clock(to_utc(ahead, exchange.zone), own)


def _after(
    dates: Dates,
    last: np.datetime64,
    count: int,
    days_after: Callable[[np.datetime64, int], Dates],
    exchange: Exchange | None,
) -> Dates:
    times, today = _usual_times(dates), last.astype("M8[D]")
    days = np.append(today, days_after(today, 2 * (count // len(times)) + 2))
    stamps, kept = days[:, None] + times, np.ones((len(days), len(times)), bool)
    if exchange:
        opens, closes = exchange.hours(days)
        usual = np.sort(exchange.closes[-250:])[125]
        if times[0] >= opens.min() and times[-1] <= usual:  # So it keeps to half days too.
            kept = times <= closes[:, None] - (usual - times[-1])
            kept |= (closes >= usual)[:, None]
    return stamps[kept & (stamps > last)][:count].astype("M8[s]")


def _usual_times(dates: Dates) -> np.ndarray:
    days = dates.astype("M8[D]")
    recent = days >= np.unique(days)[-_RECENT_DAYS:][0]
    times, seen = np.unique((dates - days)[recent], return_counts=True)
    return times[seen >= 0.3 * seen.max()]
