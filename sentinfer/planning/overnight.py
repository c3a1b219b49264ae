"""Bars within a day: the return over a night or a weekend has a scale of its own.

    fitted return = log return / scale,  on a session's first bar

The market knows no clock, and would take each morning for news. So that periodic part is taken out
before fitting, and put back in what is simulated. Andersen and Bollerslev (1997), J. Empir. Finance
4.
"""

import math
from dataclasses import replace

import numpy as np

from sentinfer.prices import PriceSeries
from sentinfer.prices.bars import BAR
from sentinfer.runtime.arrays import Dates, Flags, Floats
from sentinfer.timing.timetable import Timetable

# For a series with few nights: the variance of an hour while shut, over that of one while open.
_SHUT_VARIANCE, _USUAL_NIGHT = 0.1, 17.5 * 3600


def overnight_scale(series: PriceSeries) -> float | None:
    """The mean size of a session's first return over that of the rest. None with no nights."""
    table = series._timetable
    if not (table and table.is_intraday):
        return None
    first, sizes = table.opens_session(table.dates)[1:], np.abs(np.diff(np.log(series.prices)))
    if first.all() or not (first.any() or table.opens_session(_with_next_day(table)).any()):
        return None
    night = np.median(np.diff(table.dates)[first].astype(float)) if first.any() else _USUAL_NIGHT
    guess = math.sqrt(1 + _SHUT_VARIANCE * night / table.step)  # It counts as one more night.
    scale = (sizes[first].sum() / (sizes[~first].mean() + 1e-300) + guess) / (first.sum() + 1)
    return float(f"{min(max(scale, 1), 1000):.3g}")


def _with_next_day(table: Timetable) -> Dates:
    return np.append(table.dates[-1], table.after(table.dates[-1], int(table.rows_per_day) + 1))


def without_nights(
    series: PriceSeries, table: Timetable | None, scale: float | None
) -> PriceSeries:
    """The series as it is fitted. A session's first bar keeps only its close."""
    if not (scale and table) or series.dates is None:
        return series
    first = table.opens_session(series.dates)
    prices = rescaled(series.prices, first[1:], 1 / scale)
    factor = np.where(first, np.nan, prices / series.prices)
    bars = {name: x * factor for name in BAR if (x := getattr(series, name)) is not None}
    return replace(series, prices=prices, **bars)


def rescaled(prices: Floats, first: Flags, factor: float) -> Floats:
    """With the log return of each `first` step multiplied. Time is the last axis."""
    extra = (np.diff(np.log(prices)) * first * (factor - 1)).cumsum(axis=-1)
    return prices * np.exp(np.concatenate([np.zeros_like(prices[..., :1]), extra], axis=-1))
