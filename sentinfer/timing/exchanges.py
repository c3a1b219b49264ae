"""Exchanges' holidays and hours, from `exchange_calendars`, and telling one from a series' days.

The library takes a tenth of a second or more to build each calendar. So it is imported only for a
series that has holidays, and asked only about exchanges whose fixed holidays the series keeps.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.runtime.arrays import Dates, Flags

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
_WIDELY_KEPT = (101, 102, 501, 1224, 1225, 1226, 1231)
_RECENT = np.timedelta64(3 * 365, "D")
_FEWEST_HOLIDAYS, _MOST_TRIED = 3, 5
_MISMATCH = 0.2  # For each of an exchange's holidays. A file may lack a day, or have one too many.


@dataclass(frozen=True, eq=False)
class Exchange:
    """Its sessions from `known[0]` to `known[1]`. Their times are since midnight in `zone`."""

    name: str
    zone: str
    known: tuple[np.datetime64, np.datetime64]
    sessions: Dates
    opens: np.ndarray
    closes: np.ndarray

    def is_shut(self, days: Dates) -> Flags:
        """False for a day that it knows nothing of."""
        return self.knows(days) & (self.sessions[self._places(days)] != days)

    def knows(self, days: Dates) -> Flags:
        return (days >= self.known[0]) & (days <= self.known[1])

    def hours(self, days: Dates) -> tuple[np.ndarray, np.ndarray]:
        """Those of each day's session, or of the nearest that follows it."""
        return self.opens[self._places(days)], self.closes[self._places(days)]

    def _places(self, days: Dates) -> np.ndarray:
        return np.minimum(np.searchsorted(self.sessions, days), len(self.sessions) - 1)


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
    first, last = pd.Timestamp("1970-01-01"), pd.Timestamp("2060-12-31")
    first, last = max(kind.bound_min() or first, first), min(kind.bound_max() or last, last)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        calendar = kind(first, last)
    days = calendar.sessions.to_numpy("datetime64[D]")
    opens, closes = (
        times.dt.tz_convert(calendar.tz).dt.tz_localize(None).to_numpy("datetime64[s]") - days
        for times in (calendar.opens, calendar.closes)
    )
    reach = np.datetime64(first, "D"), np.datetime64(last, "D")
    return Exchange(known, str(calendar.tz), reach, days, opens, closes)


def recognise(traded: Dates, doubtful: Dates | None = None) -> Exchange | None:
    """The exchange whose holidays are the weekdays that these days leave out, if one clearly is.

    Days that are `doubtful`, such as those that only repeat a price, may be of either kind.
    """
    traded = traded[traded >= traded[-1] - _RECENT]
    span = np.arange(traded[0], traded[-1])
    span = span[np.is_busday(span)]
    absent = ~np.isin(span, traded)
    sure = absent & ~np.isin(span, traded[:0] if doubtful is None else doubtful)
    if (
        absent.sum() < _FEWEST_HOLIDAYS
        or absent.mean() > 0.25
        or np.is_busday(traded).mean() < 0.98
    ):
        return None
    codes = _month_and_day(span)
    # Christmas and Easter alone, in a short series, could be those of many an exchange.
    telling = ~is_widely_kept(span) & ((codes < 320) | (codes > 426)) | (len(span) > 230)
    fitting = []
    for name in list(_likely(codes, absent))[:_MOST_TRIED]:
        exchange = exchange_named(name)
        shut = exchange.is_shut(span)
        wrong = (shut & ~absent).sum() + (sure & ~shut & exchange.knows(span)).sum()
        enough = shut.sum() >= _FEWEST_HOLIDAYS and (shut & telling).any()
        if enough and wrong <= _MISMATCH * shut.sum():
            fitting.append((wrong, exchange))
            if wrong <= 0.25 * _MISMATCH * shut.sum():
                break
    return min(fitting, key=lambda each: each[0])[1] if fitting else None


def is_widely_kept(days: Dates) -> Flags:
    return np.isin(_month_and_day(days), _WIDELY_KEPT)


def _month_and_day(days: Dates) -> np.ndarray:
    dates = pd.DatetimeIndex(days)
    return np.asarray(100 * dates.month + dates.day)


def _likely(codes: np.ndarray, absent: Flags) -> Iterator[str]:
    """Those whose fixed holidays the series keeps, led by those that explain the most."""
    kept = {}
    for name, fixed in _FIXED.items():
        due = absent[np.isin(codes, list(map(int, fixed.split())))]
        if (~due).sum() <= 0.15 * len(due):
            kept[name] = due.sum()
    yield from sorted(kept, key=lambda name: (name != "XNYS", -kept[name]))
