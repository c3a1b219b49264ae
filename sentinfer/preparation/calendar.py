"""The trading calendar's effects on volume, learned from one series.

    log volume - its local mean = sum of effect(k) * [the day is of kind k] + AR(1) noise

Markets differ, so each effect is shrunk toward none by automatic relevance
determination. The regression is prewhitened (Cochrane and Orcutt 1949, J. Am. Stat. Assoc. 44).
"""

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
        return pd.DataFrame(_bar_kinds(table, dates, following), dtype=float)
    days, after = pd.DatetimeIndex(dates), pd.DatetimeIndex(following)
    month, day, weekday = days.month, days.day, days.day_of_week
    friday, working = weekday == 4, weekday < 5
    # What falls on a Friday moves to the Thursday where the Friday is a holiday.
    early = (weekday == 3) & ((after - days).days > 1)
    ends_week, fridays_date = friday | early, day + early
    expiry = ends_week & (fridays_date >= 15) & (fridays_date <= 21)
    thanksgiving = friday & (month == 11) & (day >= 23) & (day <= 29)
    eves = ((month == 7) & (day == 3)) | ((month == 12) & (day == 24))
    next_working = pd.DatetimeIndex(np.busday_offset(following.astype("M8[D]"), 0, "forward"))
    kinds = {
        "half days": thanksgiving | eves,
        "the year's end": (month == 12) & (day >= 22),
        "quarterly expiries": expiry & (month % 3 == 0),
        "monthly expiries": expiry & (month % 3 != 0),
        "June's index review": friday & (month == 6) & (day >= 22) & (day <= 28),
        "the month's end": working & (next_working.month != month) & (month != 12),
        "Mondays": weekday == 0,
        "Fridays": friday,
        "weekends": ~working,
    }
    return pd.DataFrame(kinds, dtype=float)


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
    kinds = kinds.loc[:, kinds[np.isfinite(volume)].sum() >= _FEWEST_DAYS]
    # Large moves bring volume of their own, on whatever day they fall.
    sizes = np.abs(np.diff(np.log(series.prices), prepend=np.nan))
    table = kinds.assign(size=np.sqrt(sizes), volume=np.log(volume))
    table -= table.rolling(_WINDOW, 1, center=True).mean()
    table["volume"] = table["volume"].clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    memory = np.nan_to_num(table["volume"].autocorr())
    rows = (table - memory * table.shift()).dropna().to_numpy()
    terms, target = rows[:, :-1], rows[:, -1]
    noise = np.var(target - terms @ np.linalg.lstsq(terms, target, rcond=None)[0]) + 1e-12
    effects = sparse_fit(terms, target, np.full(len(rows), 1 / (_EVIDENCE * noise)))
    found = zip(kinds, effects.round(2).tolist(), strict=False)
    return {kind: effect for kind, effect in found if abs(effect) > 0.02}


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
    return np.exp(kinds[list(effects)].to_numpy() @ list(effects.values()))
