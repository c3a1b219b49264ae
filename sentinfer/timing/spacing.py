"""Carrying a series' dates on into the future."""

import numpy as np
import pandas as pd

from sentinfer.runtime.arrays import DAY, Dates

_RECENT = 400  # Rows that show the present spacing.


def dates_after(dates: Dates, count: int) -> Dates:
    """Months stay months, and days and bars keep to the weekdays and times that have rows."""
    recent = dates[-_RECENT:]
    gap, steps = np.median(np.diff(recent).astype(float)) / DAY, np.arange(1, count + 1)
    if gap >= 27:
        found = _months_after(recent, steps * round(gap / 30.44))
    elif gap > 1.6:
        found = recent[-1] + steps * np.timedelta64(round(gap), "D")
    else:
        days = recent.astype("datetime64[D]")
        weekdays = np.bincount(pd.DatetimeIndex(np.unique(days)).day_of_week, minlength=7)
        open_days = weekdays > 0.2 * weekdays.max()
        if weekdays.sum() < 7:  # Too few days to show a week.
            open_days[:5] = True
        times, seen = np.unique(recent - days, return_counts=True)
        times = times[seen >= 0.3 * seen.max()] if gap < 0.8 else (recent - days)[-1:]
        offsets = np.arange(count // len(times) + 2)
        ahead = np.busday_offset(days[-1], offsets, "backward", open_days.tolist())
        found = (ahead[:, None] + times).ravel()
    return found[found > dates[-1]][:count].astype("datetime64[s]")


def _months_after(dates: Dates, months: np.ndarray) -> Dates:
    """On the same day of the month, or on its last where the series keeps to those."""
    starts = dates.astype("datetime64[M]")
    month, day = np.timedelta64(1, "M"), np.timedelta64(1, "D")
    ahead = starts[-1] + months * month
    last_days = ahead + month - day
    if np.median((starts + month - dates.astype("datetime64[D]")).astype(float)) <= 4:
        return last_days
    return np.minimum(ahead + (dates[-1] - starts[-1]), last_days)
