"""Exchanges' holidays and hours, from `exchange_calendars`, and telling one from a series' days.

The library takes a tenth of a second or more to build each calendar. So it is imported only for a
series that has holidays, and asked only about exchanges whose fixed holidays the series keeps.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.runtime.arrays import ONE_DAY, Dates, Flags

# Holidays that fall on one date every year, as month and day. Any other exchange has to be named.
_FIXED = {
    "XNYS": "0101 0704 1225",
    "XPAR": "0101 0501 1225 1226",
    "XLON": "0101 1225 1226",
    "XETR": "0101 0501 1224 1225 1226 1231",
    "XTSE": "0101 0701 1225 1226",
    "XTKS": "0101 0102 0103 0211 0429 0503 0504 0505 1103 1123 1231",
    "XBOM": "0126 0414 0501 0815 1002 1225",
    "XSHG": "0101 0501 1001 1002 1003 1004 1005 1006 1007",
    "XHKG": "0101 0501 0701 1001 1225 1226",
    "XASX": "0101 0126 0425 1225 1226",
    "XIDX": "0101 0817 1225 1231",
    "XSWX": "0101 0102 0501 0801 1224 1225 1226 1231",
    "XMIL": "0101 0501 0815 1224 1225 1226 1231",
    "XSTO": "0101 0106 0501 0606 1224 1225 1226 1231",
    "XOSL": "0101 0501 0517 1224 1225 1226 1231",
    "XCSE": "0101 0605 1224 1225 1226 1231",
    "XHEL": "0101 0106 0501 1206 1224 1225 1226 1231",
    "XWAR": "0101 0501 0503 0815 1101 1111 1224 1225 1226",
    "XIST": "0101 0423 0519 0830 1029",
    "XJSE": "0101 0321 0427 0501 0616 0809 0924 1216 1225 1226",
    "XNZE": "0101 0102 0206 0425 1225 1226",
    "XTAI": "0101 0228 0501 1010",
    "XSES": "0101 0501 0809 1225",
    "XKLS": "0101 0501 0831 1225",
    "XBKK": "0101 0406 0413 0414 0415 0501 0812 1023 1205 1210 1231",
    "BVMF": "0101 0421 0501 0907 1012 1102 1115 1224 1225 1231",
    "XMEX": "0101 0501 0916 1102 1212 1225",
    "XKRX": "0101 0301 0501 0505 0606 0815 1003 1225 1231",
}
IN_EUROS = ("XPAR", "XETR", "XMIL", "XHEL")  # Of those that are recognised.
_WIDELY_KEPT = (101, 102, 501, 1224, 1225, 1226, 1231)
_FIRST_DAY, _LAST_DAY = np.datetime64("1970-01-01"), np.datetime64("2060-12-31")
_NEW_WEEK = np.datetime64("2026-01-05")  # From then on, Tel Aviv trades from Monday to Friday.
_RECENT = np.timedelta64(3 * 365, "D")
_FEWEST_HOLIDAYS, _MOST_TRIED = 3, 5
_MISMATCH = 0.2  # For each of an exchange's holidays. A file may lack a day, or have one too many.


@dataclass(frozen=True, eq=False)
class Exchange:
    """An exchange's sessions, and their hours.

    Attributes:
        known: The first and last days whose holidays are all known. Later sessions leave out only
            the holidays that follow a rule, such as New Year's Day.
        opens, closes, lunches: Times in `zone` since the midnight of the session's day, so an open
            on the evening before is negative. A lunch break has a start and an end, or is NaT.
    """

    name: str
    zone: str
    known: tuple[np.datetime64, np.datetime64]
    sessions: Dates
    opens: np.ndarray
    closes: np.ndarray
    lunches: np.ndarray

    def is_shut(self, days: Dates) -> Flags:
        """Which days have no session. A day that the calendar does not cover counts as open."""
        return self.covers(days) & (self.sessions[self._places(days)] != days)

    def covers(self, days: Dates) -> Flags:
        return (days >= self.known[0]) & (days <= _LAST_DAY)

    def knows(self, days: Dates) -> Flags:
        return (days >= self.known[0]) & (days <= self.known[1])

    def hours(self, days: Dates) -> tuple[np.ndarray, np.ndarray]:
        """The open and the close of each day's session, or of the nearest that follows it."""
        return self.opens[self._places(days)], self.closes[self._places(days)]

    def lunch(self, days: Dates) -> np.ndarray:
        """The start and the end of each day's break, as (2, day)."""
        return self.lunches[:, self._places(days)]

    def _places(self, days: Dates) -> np.ndarray:
        """Each day's session. One past the last takes the same weekday in the last November."""
        late = _LAST_DAY - (42 + (_LAST_DAY - days).astype(int) % 7).astype("m8[D]")
        places = np.searchsorted(self.sessions, np.where(days > _LAST_DAY, late, days))
        return np.minimum(places, len(self.sessions) - 1)


@cache
def exchange_named(name: str) -> Exchange:
    import exchange_calendars

    names = {each.upper(): each for each in exchange_calendars.get_calendar_names()}
    if (known := names.get(name.strip().upper())) is None:
        near = get_close_matches(name.upper(), names, 3) or ["XNYS", "XLON", "24/7"]
        raise InputError(f"there is no calendar {name!r:.40}: try {' or '.join(near)}")
    # The library says how far a calendar reaches only through its class.
    dispatcher = exchange_calendars.calendar_utils.global_calendar_dispatcher
    kind = dispatcher._calendar_factories[known := dispatcher.resolve_alias(known)]
    first, last = pd.Timestamp(_FIRST_DAY), pd.Timestamp(_LAST_DAY)
    first, last = max(kind.bound_min() or first, first), min(kind.bound_max() or last, last)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        calendar = kind(first, last)
        reach = np.datetime64(first, "D"), min(np.datetime64(last, "D"), _end_of_lists(calendar))
    days = calendar.sessions.to_numpy("datetime64[D]")
    moments = calendar.opens, calendar.closes, calendar.break_starts, calendar.break_ends
    zoned = (pd.DatetimeIndex(pd.to_datetime(x, utc=True)).tz_convert(calendar.tz) for x in moments)
    times = np.array([x.tz_localize(None).to_numpy("datetime64[s]") - days for x in zoned])
    later = _presumed_sessions(days, np.datetime64(last, "D"), calendar.weekmask)
    usual = len(days) - 21 + np.argsort(times[1, -21:] - times[0, -21:])[10]  # Not a half day.
    times = np.hstack([times, np.repeat(times[:, [usual]], len(later), axis=1)])
    sessions = np.append(days, later)
    return Exchange(known, str(calendar.tz), reach, sessions, times[0], times[1], times[2:])


def _end_of_lists(calendar: Any) -> np.datetime64:
    """The last day that its lists of moving holidays reach, such as those that follow the moon.

    A calendar may run on past them with no sign, except that its years then have far fewer.
    The share that marks this was set on the lists of Jakarta, Bangkok, Kuala Lumpur and Karachi.
    """
    years = pd.DatetimeIndex(list(calendar.adhoc_holidays)).unique().year
    counts = years.value_counts().reindex(range(2015, 2061), fill_value=0)
    usual, later = counts.loc[:2024].median(), counts.loc[2025:]
    lacking = later.index[later < 0.55 * usual]
    if usual < _FEWEST_HOLIDAYS or not len(lacking):
        return _LAST_DAY
    return np.datetime64(f"{lacking[0] - 1}-12-31")


def _presumed_sessions(sessions: Dates, last: np.datetime64, week: str) -> Dates:
    """The working days after `last`, without the dates that were shut in each of ten years."""
    days = np.arange(last + ONE_DAY, _LAST_DAY + ONE_DAY, ONE_DAY)
    recent = sessions[sessions > last - 3652 * ONE_DAY]
    kept = np.isin(_month_and_day(days), _month_and_day(recent))
    return days[np.is_busday(days, week) & (kept | (_month_and_day(days) == 229))]


def recognise(traded: Dates, doubtful: Dates | None = None) -> Exchange | None:
    """The exchange whose holidays are the weekdays that these days leave out, if one clearly is.

    Days that are `doubtful`, such as those that only repeat a price, may be of either kind.
    """
    traded = traded[traded >= traded[-1] - _RECENT]
    span = np.arange(traded[0], traded[-1])
    span = span[_is_working(span, traded)]
    absent = ~np.isin(span, traded)
    sure = absent & ~np.isin(span, traded[:0] if doubtful is None else doubtful)
    if (
        absent.sum() < _FEWEST_HOLIDAYS
        or absent.mean() > 0.25
        or _is_working(traded, traded).mean() < 0.98
    ):
        return None
    codes = _month_and_day(span)
    # Christmas and Easter alone, in a short series, could be those of many an exchange.
    telling = ~is_widely_kept(span) & ((codes < 320) | (codes > 426)) | (len(span) > 230)
    fitting = []
    names = list(_likely(codes, absent))[:_MOST_TRIED]
    if last_sunday(traded) is not None:
        names = ["XTAE"]
    elif traded[-1] > _NEW_WEEK and not absent[np.isin(codes, (101, 1225))].any():
        names.append("XTAE")  # It keeps no date every year, not even Christmas.
    for name in names:
        exchange = exchange_named(name)
        shut = exchange.is_shut(span) & exchange.knows(span)
        wrong = (shut & ~absent).sum() + (sure & ~shut & exchange.knows(span)).sum()
        enough = shut.sum() >= _FEWEST_HOLIDAYS and (shut & telling).any()
        if enough and wrong <= _MISMATCH * shut.sum():
            fitting.append((wrong, exchange))
            if wrong <= 0.25 * _MISMATCH * shut.sum():
                break
    return min(fitting, key=lambda each: each[0])[1] if fitting else None


def last_sunday(traded: Dates) -> np.datetime64 | None:
    """The last Sunday of a market whose week then ran from Sunday to Thursday, if this is one."""
    if not len(sundays := traded[np.is_busday(traded, "Sun")]):
        return None
    before = traded[traded <= sundays[-1]]
    weekends = np.is_busday(before, "Fri Sat").sum()
    return sundays[-1] if len(sundays) > max(0.1 * len(before), 5 * weekends, 2) else None


def has_left_sundays(traded: Dates) -> bool:
    """Whether its week has moved to Monday to Friday, as Dubai's and Tel Aviv's have."""
    sunday = last_sunday(traded)
    return sunday is not None and bool(np.is_busday(traded[traded > sunday], "Fri").any())


def _is_working(days: Dates, traded: Dates) -> Flags:
    """Which days are in the working week of a market that traded on those."""
    if (sunday := last_sunday(traded)) is None:
        return np.is_busday(days)
    moved = (days > sunday) & has_left_sundays(traded)
    return np.where(moved, np.is_busday(days), np.is_busday(days, "Sun Mon Tue Wed Thu"))


def is_widely_kept(days: Dates) -> Flags:
    return np.isin(_month_and_day(days), _WIDELY_KEPT)


def _month_and_day(days: Dates) -> np.ndarray:
    dates = pd.DatetimeIndex(days)
    return np.asarray(100 * dates.month + dates.day)


def _likely(codes: np.ndarray, absent: Flags) -> Iterator[str]:
    """The exchanges whose fixed holidays the series keeps, led by those that explain the most."""
    kept = {}
    for name, fixed in _FIXED.items():
        due = absent[np.isin(codes, list(map(int, fixed.split())))]
        if (~due).sum() <= 0.15 * len(due):
            kept[name] = due.sum()
    yield from sorted(kept, key=lambda name: (name != "XNYS", -kept[name]))
