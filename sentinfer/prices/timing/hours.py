"""The times of day that a series' bars keep to, and how those follow an exchange's hours.

A session belongs to one day, though it may begin on the evening before, or end after midnight.
Times are counted from that day's midnight.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sentinfer.prices.timing.exchanges import Exchange
from sentinfer.runtime.arrays import Dates, Flags

_RECENT_DAYS = 15
_NONE, _HOUR, _DAY = (np.timedelta64(3600 * hours, "s") for hours in (0, 1, 24))


@dataclass(frozen=True, eq=False)
class BarTimes:
    """What the recent stamps of bars within a day show. `step` is the length of a bar."""

    dates: Dates
    step: np.timedelta64

    def days(self, dates: Dates) -> Dates:
        """The day of each stamp's session."""
        return (dates - self._day_start).astype("M8[D]")

    @cached_property
    def recent(self) -> tuple[Dates, np.ndarray]:
        """The session's day and the time of each recent bar."""
        dates = self.dates[_is_recent(self.days(self.dates))]
        return self.days(dates), dates - self.days(dates)

    @cached_property
    def usual(self) -> np.ndarray:
        return _usual(self.recent[1])

    @cached_property
    def _day_start(self) -> np.timedelta64:
        """When a session's day begins: in the longest daily pause, or else when the week does."""
        dates = self.dates[_is_recent(self.dates.astype("M8[D]"))]
        times = _usual(dates - dates.astype("M8[D]"))
        pauses = np.diff(times, append=times[0] + _DAY)
        if pauses.max() > max(1.5 * self.step, _HOUR / 2):
            if pauses[-1] == pauses.max():
                return _NONE
            start = times[pauses.argmax()] + pauses.max() // 2
        else:
            saturdays = np.is_busday((dates - 12 * _HOUR).astype("M8[D]"), "Sat")
            saturdays &= np.is_busday(dates.astype("M8[D]"), "Sat")
            weeks = dates[1:][np.diff(dates) > 36 * _HOUR]
            if saturdays.any() or not len(weeks):
                return _NONE
            start = (weeks[-1] - weeks[-1].astype("M8[D]") - self.step // 2) % _DAY
        # Of the two days that a session touches, its own is the one that is never at a weekend.
        return min(
            (start, start - _DAY),
            key=lambda x: (np.sum(~np.is_busday((dates - x).astype("M8[D]"))), abs(x)),
        )


@dataclass(frozen=True, eq=False)
class ExchangeBars:
    """Bars that keep their distance from an exchange's open and close, as those change."""

    bars: BarTimes
    exchange: Exchange
    stamped: str

    def stamps_on(self, days: Dates) -> Dates:
        """The stamps of all the bars in these days' sessions, in order."""
        step, (lead, lag) = self.bars.step, self._margins
        opens, closes = (times[:, None] for times in self.exchange.hours(days))
        if not -2 * step - _HOUR / 2 < lag - lead < 12 * _HOUR:  # It keeps hours of its own.
            times, within = self.bars.usual, lead >= -step and lag <= step
            kept = (times < closes + step * (self.stamped == "end")) | (not within)
            return (days[:, None] + times)[kept]
        times, kept = self._grid(days)
        kept &= times > opens + lead - step // 2
        if abs(lag) < step or lag == -step:  # The last bar is the one that holds the close.
            kept &= times < closes + step * int(lag > _NONE)
        else:
            kept &= times <= closes + lag
        stamps = (days[:, None] + times)[kept]
        return np.union1d(stamps, days + closes[:, 0]) if lag == _NONE else stamps

    def closes(self, dates: Dates) -> Dates | None:
        """The close of each stamp's session, if the last bar is stamped before it and holds it."""
        lead, lag = self._margins
        if not (-self.bars.step <= lag < _NONE and abs(lead) < self.bars.step):
            return None
        days = self.bars.days(dates)
        return days + self.exchange.hours(days)[1]

    @cached_property
    def _margins(self) -> tuple[np.timedelta64, np.timedelta64]:
        """The times from the open to a session's first stamp, and from the close to its last."""
        days, times = self.bars.recent
        opens, closes = self.exchange.hours(days)
        firsts = np.unique(days, return_index=True)[1]
        leads = np.sort((times - opens)[firsts])
        lags = np.sort((times - closes)[np.append(firsts[1:], len(days)) - 1])
        if self._is_one_session:
            shift = self.bars.step * (self.stamped == "end")
            return min(leads[0], shift), max(lags[0], shift - self.bars.step)
        return leads[len(leads) // 4], lags[-1 - len(lags) // 4]

    @property
    def _is_one_session(self) -> bool:
        days = self.bars.recent[0]
        return bool(days[0] == days[-1])

    def _grid(self, days: Dates) -> tuple[np.ndarray, Flags]:
        """The usual times, with more on either side for the days whose hours are longer."""
        seen_days, seen = self.bars.recent
        seen_opens, seen_closes = self.exchange.hours(seen_days)
        # A stamp at the close itself moves with it, and may lie between the others.
        regular = (seen != seen_closes) | (self._margins[1] != _NONE)
        usual = _usual(seen[regular] if regular.any() else seen)
        steps = self.bars.step * np.arange(1, _DAY // self.bars.step + 1)
        times = np.concatenate([usual[0] - steps[::-1], usual, usual[-1] + steps])
        opens, closes = (each[:, None] for each in self.exchange.hours(days))
        earlier = (opens < seen_opens[seen == usual[0]].max()) | self._is_one_session
        later = (closes > seen_closes[seen == usual[-1]].min()) | self._is_one_session
        starts = times - self.bars.step * (self.stamped == "end")
        begins, ends = self.exchange.lunch(days)[..., None]
        more = ((times < usual[0]) & earlier) | ((times > usual[-1]) & later)
        return times, np.isin(times, usual) | (more & ~((starts >= begins) & (starts < ends)))


def _is_recent(days: Dates) -> Flags:
    return days >= np.unique(days)[-_RECENT_DAYS:][0]


def _usual(times: np.ndarray) -> np.ndarray:
    times, seen = np.unique(times, return_counts=True)
    return times[seen >= 0.3 * seen.max()]
