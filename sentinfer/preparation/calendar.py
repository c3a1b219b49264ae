"""The trading calendar's effects on volume, learned from one series.

    log volume - its local mean = sum of effect(k) * [the day is of kind k] + AR(1) noise

Markets differ, so each effect is shrunk toward none by automatic relevance
determination. The regression is prewhitened (Cochrane and Orcutt 1949, J. Am. Stat. Assoc. 44).
"""

from itertools import compress

import numpy as np
import pandas as pd

from sentinfer.inference.surrogate.regression import sparse_fit
from sentinfer.prices import PriceSeries
from sentinfer.prices.timing.timetable import Timetable
from sentinfer.runtime.arrays import Dates, Flags, Floats

_WINDOW = 61
_LARGEST_RESIDUAL = 1.5  # In log volume. One mania must not pass for an effect.
_FEWEST_DAYS = 2  # Of a kind. A single day cannot show that it recurs.
_EVIDENCE = 2.0  # An effect counts from the root of this many standard errors.


def row_kinds(table: Timetable, dates: Dates, following: Dates) -> pd.DataFrame:
    """A column of flags for each kind of row, given each one's stamp and that of the next."""
    if table.is_intraday:
        kinds = _bar_kinds(table, dates, following)
    else:
        kinds = _day_kinds(dates, following)
    return pd.DataFrame(np.array(list(kinds.values()), float).T, columns=list(kinds))


def _day_kinds(dates: Dates, following: Dates) -> dict[str, Flags]:
    days, months = dates.astype("M8[D]"), dates.astype("M8[M]")
    month, day = months.astype(int) % 12 + 1, (days - months).astype(int) + 1
    weekday = (days - np.datetime64("2001-01-01")).astype(int) % 7  # That was a Monday.
    friday, working = weekday == 4, weekday < 5
    # What falls on a Friday moves to the Thursday where the Friday is a holiday.
    early = (weekday == 3) & (following - dates >= np.timedelta64(2, "D"))
    ends_week, fridays_date = friday | early, day + early
    expiry = ends_week & (fridays_date >= 15) & (fridays_date <= 21)
    thanksgiving = friday & (month == 11) & (day >= 23) & (day <= 29)
    eves = ((month == 7) & (day == 3)) | ((month == 12) & (day == 24))
    next_working = np.busday_offset(following.astype("M8[D]"), 0, "forward")
    next_month = next_working.astype("M8[M]").astype(int) % 12 + 1
    return {
        "half days": thanksgiving | eves,
        "the year's end": (month == 12) & (day >= 22),
        "quarterly expiries": expiry & (month % 3 == 0),
        "monthly expiries": expiry & (month % 3 != 0),
        "June's index review": friday & (month == 6) & (day >= 22) & (day <= 28),
        "the month's end": working & (next_month != month) & (month != 12),
        "Mondays": weekday == 0,
        "Fridays": friday,
        "weekends": ~working,
    }


def _bar_kinds(table: Timetable, dates: Dates, following: Dates) -> dict[str, Flags]:
    """Flags for each kind of bar within a day. The hours are those of the series' own clock."""
    times = pd.DatetimeIndex(dates)
    closes = table.opens_session(np.column_stack([dates, following]).ravel())[1::2]
    kinds = {"a session's first bar": table.opens_session(dates), "its last bar": closes}
    return kinds | {f"the hour from {hour}:00": times.hour == hour for hour in range(24)}


def learn_effects(series: PriceSeries, volume: Floats) -> dict[str, float]:
    """Each kind of row's effect on log volume, where the series shows one."""
    if not (timetable := series._timetable) or not (timetable.is_daily or timetable.is_intraday):
        return {}
    kinds = row_kinds(timetable, timetable.dates, timetable.following_own)
    flags = kinds.to_numpy()
    recurs = flags[np.isfinite(volume)].sum(axis=0) >= _FEWEST_DAYS
    # Large moves bring volume of their own, on whatever day they fall.
    sizes = np.abs(np.diff(np.log(series.prices), prepend=np.nan))
    table = _less_local_means(np.column_stack([flags[:, recurs], np.sqrt(sizes), np.log(volume)]))
    table[:, -1] = table[:, -1].clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    rows = table[1:] - np.nan_to_num(pd.Series(table[:, -1]).autocorr()) * table[:-1]
    rows = rows[~np.isnan(rows).any(axis=1)]
    terms, target = rows[:, :-1], rows[:, -1]
    noise = np.var(target - terms @ np.linalg.lstsq(terms, target, rcond=None)[0]) + 1e-12
    effects = sparse_fit(terms, target, np.full(len(rows), 1 / (_EVIDENCE * noise)))
    found = zip(compress(kinds, recurs), effects.round(2).tolist(), strict=False)
    return {kind: effect for kind, effect in found if abs(effect) > 0.02}


def _less_local_means(columns: Floats) -> Floats:
    """Each value less the mean of those around it that are known."""
    rows, known = np.arange(len(columns)), ~np.isnan(columns)
    starts, ends = (rows - _WINDOW // 2).clip(0), (rows + _WINDOW // 2 + 1).clip(max=len(rows))
    running = np.insert([np.where(known, columns, 0), known], 0, 0, axis=1).cumsum(axis=1)
    sums, counts = running[:, ends] - running[:, starts]
    return columns - sums / np.maximum(counts, 1)


def factors(
    effects: dict[str, float], table: Timetable | None, later: Dates | None = None
) -> Floats | float:
    """By how much the calendar multiplies the volume of the table's own rows, or of `later` ones.

    Those follow on from its last. What comes after each is taken from the calendar, and never from
    the next of them, which was not known at the time.
    """
    if not (effects and table):
        return 1.0
    if later is None:
        kinds = row_kinds(table, table.dates, table.following_own)
    else:
        following = np.array([table.after(date, 1)[0] for date in later], "datetime64[s]")
        kinds = row_kinds(
            table, np.append(table.dates[-1], later), np.append(later[:1], following)
        )[1:]
    return np.exp(kinds.to_numpy() @ [effects.get(kind, 0.0) for kind in kinds])
