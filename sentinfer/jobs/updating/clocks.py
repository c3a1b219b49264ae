"""Putting later rows on the clock of the series that they join."""

from dataclasses import replace

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.series import PriceSeries
from sentinfer.prices.timing.sessions import to_clock, to_utc
from sentinfer.prices.timing.timetable import Timetable
from sentinfer.runtime.arrays import ONE_DAY, Dates

_FEWEST_FOR_SPACING = 7
_HOUR = np.timedelta64(3600, "s")


def on_the_same_clock(past: PriceSeries, later: PriceSeries, table: Timetable) -> PriceSeries:
    """The later rows with their dates on the past's clock. `table` is that of the fitted rows."""
    if past.dates is None or later.dates is None:
        return later
    if _has_other_spacing(later, table):
        raise InputError(
            f"the fit has one price per {past.step_name}, and {later.source} has one per "
            f"{later.step_name}"
        )
    if table.is_intraday:
        dates = later.dates if later.utc is None else _bars_by_instant(past, later, table)
        _refuse_other_hours(past.dates, dates, later.source)
    else:
        days = _days_by_instant(past, later)
        if (days[1:] <= days[:-1]).any():
            raise InputError(f"{later.source} has several prices a day, and the fit has not")
        dates = days + (past.dates[-1] - past.dates[-1].astype("datetime64[D]"))
    written = later.utc is not None and (table.is_intraday or _same_hour(past, later))
    utc = later.utc if written else instants_for(past, dates)
    return replace(later, dates=dates, utc=utc, time_zone=None)


def _has_other_spacing(later: PriceSeries, table: Timetable) -> bool:
    if not (own := later._timetable) or len(later) < _FEWEST_FOR_SPACING:
        return False
    # In a few rows, weekends and missing days can make half the steps long.
    shorter = np.quantile(np.diff(own.dates).astype(float), 0.25)
    return bool(own.step <= table.step / 2 or shorter >= 2 * table.step)


def instants_for(past: PriceSeries, dates: Dates) -> Dates | None:
    """The UTC times of dates on the past's clock. A daily row takes the hour of the past's last."""
    if past.utc is None or past.dates is None:
        return None
    if not past.time_zone:
        return dates - (past.dates[-1] - past.utc[-1])
    return to_utc(
        dates + (to_clock(past.utc[-1:], past.time_zone) - past.dates[-1]), past.time_zone
    )


def _same_hour(past: PriceSeries, later: PriceSeries) -> bool:
    """Whether daily rows are stamped at one time of day, but for summer time."""
    if past.utc is None or later.utc is None:
        return False
    apart = (later.utc - past.utc[-1] + _HOUR) % ONE_DAY
    return bool(np.mean(apart <= 2 * _HOUR) > 0.9)


def _days_by_instant(past: PriceSeries, later: PriceSeries) -> Dates:
    """The day of each later row on the past's clock: midnight in Tokyo is the day before in UTC.

    At any other hour than the past's, a stamp only names its day.
    """
    assert past.dates is not None
    assert later.dates is not None
    if past.utc is None or later.utc is None or not _same_hour(past, later):
        return later.dates.astype("datetime64[D]")
    return (
        past.dates[-1].astype("datetime64[D]")
        + np.round((later.utc - past.utc[-1]) / ONE_DAY) * ONE_DAY
    )


def _bars_by_instant(past: PriceSeries, later: PriceSeries, table: Timetable) -> Dates:
    assert past.dates is not None
    assert later.dates is not None
    assert later.utc is not None
    if past.utc is None:  # Its clock is not stated, and is most likely that of the later rows.
        moved = to_clock(later.utc, table.clock) if table.clock else later.dates
        return max(later.dates, moved, key=lambda dates: _share_in_hours(table.dates, dates))
    offset, zone = past.dates[-1] - past.utc[-1], past.time_zone or table.clock
    if zone and to_clock(past.utc[-1:], zone) == past.dates[-1]:
        return to_clock(later.utc, zone)
    if (later.utc != later.dates).all() and (abs(later.dates - later.utc - offset) <= _HOUR).all():
        return later.dates  # The same clock, which summer time may have moved.
    return later.utc + offset


def _share_in_hours(past: Dates, dates: Dates) -> float:
    """The share of these dates at a time of day when the past has rows, give or take an hour."""
    seen, times = (np.asarray(each - each.astype("datetime64[D]")) for each in (past, dates))
    return float(np.mean((times >= seen.min() - _HOUR) & (times <= seen.max() + _HOUR)))


def _refuse_other_hours(past: Dates, dates: Dates, source: str) -> None:
    if past[-1] - past[0] > ONE_DAY and _share_in_hours(past, dates) < 0.6:
        raise InputError(
            f"the times in {source} lie outside the hours of the fit, as on another clock: give "
            "them on the fit's own, or both with their offsets from UTC"
        )
