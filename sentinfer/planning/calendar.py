"""The trading calendar's effects on volume, learned from one series of days.

    log volume - its local mean = sum of effect(k) * [the day is of kind k] + AR(1) noise

A file does not name its exchange, so each effect is shrunk toward none by automatic relevance
determination. The regression is prewhitened (Cochrane and Orcutt 1949, J. Am. Stat. Assoc. 44).
"""

import numpy as np
import pandas as pd

from sentinfer.inference.surrogate.regression import sparse_fit
from sentinfer.prices import PriceSeries
from sentinfer.runtime.arrays import Dates, Floats

_WINDOW = 61
_LARGEST_RESIDUAL = 1.5  # In log volume. One mania must not pass for an effect.
_FEWEST_DAYS = 2  # Of a kind. A single day cannot show that it recurs.
_EVIDENCE = 2.0  # An effect counts from the root of this many standard errors.


def day_kinds(dates: Dates) -> pd.DataFrame:
    """A column of flags for each kind of day. They rest on the date alone, so futures have them."""
    days = pd.DatetimeIndex(dates)
    month, day, weekday = days.month, days.day, days.day_of_week
    friday, working = weekday == 4, weekday < 5
    expiry = friday & (day >= 15) & (day <= 21)
    thanksgiving = friday & (month == 11) & (day >= 23) & (day <= 29)
    eves = ((month == 7) & (day == 3)) | ((month == 12) & (day == 24))
    following = pd.DatetimeIndex(np.busday_offset(dates.astype("datetime64[D]"), 1, "backward"))
    kinds = {
        "half days": thanksgiving | eves,
        "the year's end": (month == 12) & (day >= 22),
        "quarterly expiries": expiry & (month % 3 == 0),
        "monthly expiries": expiry & (month % 3 != 0),
        "June's index review": friday & (month == 6) & (day >= 22) & (day <= 28),
        "the month's end": working & (following.month != month) & (month != 12),
        "Mondays": weekday == 0,
        "Fridays": friday,
        "weekends": ~working,
    }
    return pd.DataFrame(kinds, dtype=float)


def learn_effects(series: PriceSeries, volume: Floats) -> dict[str, float]:
    """Each kind of day's effect on log volume, where the series shows one."""
    if series.dates is None or series.step_name != "day":
        return {}
    kinds = day_kinds(series.dates)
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


def factors(effects: dict[str, float], dates: Dates | None) -> Floats | float:
    """By how much the calendar multiplies the volume of each of these days."""
    if dates is None or not effects:
        return 1.0
    return np.exp(day_kinds(dates)[list(effects)].to_numpy() @ list(effects.values()))
