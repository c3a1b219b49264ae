"""A column of dates.

Every reading that could apply is tried on the whole column. Of those that give real dates, the
right one looks like a market's calendar: evenly spaced, in order, and shut at weekends. If that
leaves more than one, the user is asked.
"""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.table.dates import (
    EPOCH,
    EXCEL_EPOCH,
    REMEMBERED,
    Written,
    from_number,
    from_text,
)
from sentinfer.runtime.arrays import Dates

Readings = dict[str, list[datetime | None]]

ERA, SWAP = "years-from-1911", "swap-day-month"
# The day that each count starts from, and the counts that give a likely year.
_DAY_COUNTS = {
    "days-from-1900": (EXCEL_EPOCH, 10_000, 80_000),
    "days-from-1960": (datetime(1960, 1, 1), -30_000, 30_000),
    "days-from-1970": (EPOCH, -30_000, 26_000),
}
_UNIX_UNITS = {"seconds-from-1970": 1, "milliseconds-from-1970": 1000}
NAMED_FORMATS = (*_DAY_COUNTS, *_UNIX_UNITS, ERA, SWAP)
REMARKS = {
    "days-from-1960": "The dates were read as days from 1960, as Stata and SAS count them",
    "days-from-1970": "The dates were read as days from 1970, as R counts them",
    ERA: "The years were read as counted from 1911, as in Taiwan",
}
_ORDERS = {"dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y", "ymd": "%y/%m/%d"}
_SECOND = timedelta(seconds=1)
_SHORT_NUMBER = re.compile(r"-?[0-9]{1,7}(\.[0-9]*)?")
_YEAR_OR_MONTH = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])?(\.0)?")


@lru_cache(REMEMBERED)
def spelled_date(text: str) -> Written | None:
    return from_number(text) or from_text(text)


def are_short_numbers(texts: Sequence[str]) -> bool:
    """Whether these are like 210301 or 22340, which one at a time could be anything."""
    if all(map(_YEAR_OR_MONTH.fullmatch, texts)):
        return False
    six = sum(text.isdecimal() and len(text) in (6, 7) for text in texts)
    return 2 * six > len(texts) or all(map(_SHORT_NUMBER.fullmatch, texts))


def unix_readings(texts: Sequence[str], named: str | None) -> Readings:
    """Near 1970, a Unix time looks like any other number. Only its steps of whole hours tell."""
    if not all(re.fullmatch(r"-?[0-9]{1,13}(\.0*)?", text) for text in texts):
        return {}
    values = np.array(texts, float)
    steps = np.abs(np.diff(np.unique(values)))
    step = np.median(steps) if len(steps) > 1 else 1
    unit = _UNIX_UNITS.get(named or "", 1000 if step % 3_600_000 == 0 else 1)
    name = next(name for name, size in _UNIX_UNITS.items() if size == unit)
    near_1970 = step % 3600 == 0 and values.min() < 1e8 * unit and not named
    if name != named and not near_1970:
        return {}
    return {name: [EPOCH + timedelta(seconds=v) if abs(v) < 1e10 else None for v in values / unit]}


def written_readings(written: Sequence[Written], named: str | None = None) -> Readings:
    orders = dict.fromkeys(o for date in written if len(date.orders) > 1 for o in date.orders)
    readings = {order: [date.read(order) for date in written] for order in orders or ["ymd"]}
    years = [date.numbers[0] if "ymd" in date.orders else 0 for date in written]
    # Up to 2010 such years have two digits, and 98/03/02 is a Monday in 1998 and 2009 alike.
    if min(years) > 0 and max(years) < 200 and (named == ERA or max(years) >= 100):
        readings[ERA] = [date.read("ymd", 1911) for date in written]
    return readings


def number_readings(texts: Sequence[str], named: str | None = None) -> Readings:
    values = [float(text) if _SHORT_NUMBER.fullmatch(text) else np.nan for text in texts]
    readings: Readings = {}
    for name, (epoch, least, most) in _DAY_COUNTS.items():
        # Only spreadsheets give the time as a fraction, and small numbers only count rows.
        possible = epoch is EXCEL_EPOCH or (all(v % 1 == 0 for v in values) and max(values) > 999)
        if name == named:
            possible, least, most = True, -100_000, 100_000
        readings[name] = [
            epoch + timedelta(seconds=round(86_400 * v)) if possible and least < v < most else None
            for v in values
        ]
    counted = real(readings).get("days-from-1900")
    if counted is None or (len(texts) >= 10 and not _is_even(counted)):
        long = any(v > 10_000 for v in values)  # Beside those, 103 may be 000103.
        digits = [int(v) if long and v % 1 == 0 and v > 0 else 0 for v in values]
        parts = [(n // 10_000, n // 100 % 100, n % 100) for n in digits]
        orders = tuple(_ORDERS) if max(digits) < 10**6 else ("ymd",)
        readings |= written_readings([Written(three, orders) for three in parts], named)
    return readings


def real(readings: Readings) -> dict[str, Dates]:
    return {name: _as_array(dates) for name, dates in readings.items() if all(dates)}


def _as_array(dates: list[datetime | None]) -> Dates:
    """NumPy's own conversion takes several times as long."""
    seconds = [(date - EPOCH) // _SECOND for date in dates if date]
    return np.array(seconds, np.int64).astype("datetime64[s]")


def likeliest(readings: dict[str, Dates], example: str) -> str:
    for keep in (_is_even, _is_sorted, _shuts_at_weekends, _shuts_on_sundays):
        if len(readings) == 1:
            break
        readings = {name: dates for name, dates in readings.items() if keep(dates)} or readings
    first, *others = readings
    if all(np.array_equal(readings[first], readings[other]) for other in others):
        return first
    mark = next((char for char in example if char in "/.-"), "" if example.isdecimal() else "/")
    year = "%Y" if mark and re.search(r"\d{4}", example) else "%y"
    choices = [repr(_ORDERS.get(n, n).replace("/", mark).replace("%Y", year)) for n in readings]
    raise InputError(
        f"dates such as {example!r} can be read in more than one way, and the column does not "
        f"tell which: add --date-format {' or '.join(choices)}"
    )


def swapped(dates: Dates) -> Dates:
    """The dates with day and month exchanged, wherever the day could be a month."""
    months, days = dates.astype("datetime64[M]"), dates.astype("datetime64[D]")
    month, day = months.astype(int) % 12, (days - months).astype(int)
    other = months + (day - month).astype("timedelta64[M]")
    other = other.astype("datetime64[D]") + month.astype("timedelta64[D]")
    return np.where(day < 12, other + (dates - days), dates)


def look_swapped(dates: Dates) -> bool:
    """Whether they make a better calendar swapped, as after a spreadsheet of another country."""
    if len(_days(dates)) < 8:
        return False
    other = swapped(dates)
    if _shuts_at_weekends(other) and np.sum(~np.is_busday(_days(dates))) >= 3:
        return True
    if not _is_sorted(other):
        return False
    now, then = ({test for test in (_is_even, _is_sorted) if test(d)} for d in (dates, other))
    return now < then


def keeps_time(dates: Dates) -> bool:
    """Whether these run one way in like steps, as a price or a volume would not."""
    steps = np.diff(dates).astype(float)
    steps = steps[steps != 0]
    if len(steps) < 2:
        return False
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) <= 0.2 * abs(usual)) > 0.6)


def _days(dates: Dates) -> Dates:
    return np.unique(dates.astype("datetime64[D]"))


def _is_even(dates: Dates) -> bool:
    gaps = np.diff(_days(dates)).astype(float)
    return len(gaps) > 1 and bool(gaps.mean() < 3 * np.median(gaps))


def _is_sorted(dates: Dates) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())


def _shuts_at_weekends(dates: Dates, week: str = "1111100") -> bool:
    days = _days(dates)
    return len(days) >= 15 and bool(np.is_busday(days, week).mean() > 0.99)


def _shuts_on_sundays(dates: Dates) -> bool:
    return _shuts_at_weekends(dates, "1111110")
