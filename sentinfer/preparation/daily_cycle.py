"""Bars within a day: the night, and each time of day, has returns of its own width.

    fitted log return = log return / the width of its bar

The market knows no clock, and would take each morning for news and each midday for a calm spell. So
that periodic part is taken out before fitting, and put back in what is simulated. The log width is
a flexible Fourier form in the time of day (Andersen and Bollerslev 1997, J. Empir. Finance 4), from
which automatic relevance determination drops the terms that the series does not support.
"""

import math
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np
import pandas as pd

from sentinfer.inference.surrogate.regression import sparse_fit
from sentinfer.prices import PriceSeries
from sentinfer.prices.bars import BAR
from sentinfer.prices.timing.timetable import Timetable
from sentinfer.runtime.arrays import DAY, Dates, Floats

# For a series with few nights: the variance of an hour while shut, over that of one while open.
_SHUT_VARIANCE, _USUAL_NIGHT = 0.1, 17.5 * 3600
_HOUR, _SHORTEST_SLOT = 3600, 300  # In seconds. Shorter bars share the width of their slot.
_HARMONICS, _FEWEST_DAYS = 4, 3
_ROWS_FOR_LEVEL = 60  # At least so many, in whole days, give the size of returns at that date.
_LARGEST_SIZE = 10.0  # Times that size. One piece of news must not pass for the time of day.
_LONE_SLOT_ERRORS = 3.0  # One slot stands out from the curve from so many standard errors.


class TimeOfDay(TypedDict):
    """The width of each slot of the day. `opening` and the slots' `times` are in seconds."""

    opening: float
    times: list[float]
    widths: list[float]


@dataclass(frozen=True)
class DailyCycle:
    """The width of each bar's return, over that of the usual bar.

    Attributes:
        night: That of a session's first return, or None where the market never shuts.
        time_of_day: Those of the other bars, or None where there are too few days to tell.
    """

    night: float | None = None
    time_of_day: TimeOfDay | None = None

    def __bool__(self) -> bool:
        return bool(self.night or self.time_of_day)

    @classmethod
    def of(cls, series: PriceSeries) -> "DailyCycle":
        table = series._timetable
        if not (table and table.is_intraday):
            return cls()
        sizes = np.abs(np.diff(np.log(series.prices)))
        return cls(_night(table, sizes), _time_of_day(table, sizes))

    def widths(self, table: Timetable | None, dates: Dates | None) -> Floats | float:
        """The width of the return into each of these rows but the first."""
        if not (self and table) or dates is None:
            return 1.0
        widths = np.ones(len(dates))
        if day := self.time_of_day:
            times = _times(table, dates, day["opening"])
            widths = np.array(day["widths"])[np.searchsorted(day["times"], times, "right") - 1]
        return np.where(table.opens_session(dates), self.night or 1.0, widths)[1:]

    def taken_out(self, series: PriceSeries, table: Timetable | None) -> PriceSeries:
        """The series with returns over their widths. A session's first bar keeps only its close."""
        if not (self and table) or series.dates is None:
            return series
        widths = self.widths(table, series.dates)
        prices = widened(series.prices, 1 / widths)
        power = np.append(1, np.ones(len(prices) - 1) / widths)
        closes = np.where(table.opens_session(series.dates), np.nan, prices)
        bars = {
            name: closes * (values / series.prices) ** power
            for name in BAR
            if (values := getattr(series, name)) is not None
        }
        return replace(series, prices=prices, **bars)


def widened(prices: Floats, widths: Floats | float) -> Floats:
    """The prices with each log return multiplied by its width. Time is the last axis."""
    if np.all(widths == 1):
        return prices
    extra = (np.diff(np.log(prices)) * (widths - 1)).cumsum(axis=-1)
    return prices * np.exp(np.concatenate([np.zeros_like(prices[..., :1]), extra], axis=-1))


def _night(table: Timetable, sizes: Floats) -> float | None:
    """The mean size of a session's first return over that of the rest."""
    first = table.opens_session(table.dates)[1:]
    if first.all() or not (first.any() or table.opens_session(_with_next_day(table)).any()):
        return None
    night = np.median(np.diff(table.dates)[first].astype(float)) if first.any() else _USUAL_NIGHT
    guess = math.sqrt(1 + _SHUT_VARIANCE * night / table.step)  # It counts as one more night.
    scale = (sizes[first].sum() / (sizes[~first].mean() + 1e-300) + guess) / (first.sum() + 1)
    return float(f"{min(max(scale, 1), 1000):.3g}")


def _with_next_day(table: Timetable) -> Dates:
    return np.append(table.dates[-1], table.after(table.dates[-1], int(table.rows_per_day) + 1))


def _times(table: Timetable, dates: Dates, opening: float) -> Floats:
    """Each row's seconds of the day.

    Where the clock is not the exchange's own, summer time moves whole sessions by an hour. So a
    session that starts just an hour from the usual `opening` is moved back.
    """
    seconds = dates.astype("M8[s]").astype(np.int64) % DAY
    late = (seconds - opening + DAY / 2) % DAY - DAY / 2
    shifts = pd.Series(np.where(np.abs(late) == _HOUR, late, 0))
    starts = table.opens_session(dates)
    starts[0] = starts.any()
    return np.asarray((seconds - shifts.where(starts).ffill().fillna(0)) % DAY)


def _time_of_day(table: Timetable, sizes: Floats) -> TimeOfDay | None:
    first = table.opens_session(table.dates)
    starts = pd.Series(table.dates[first if first.any() else slice(1)].astype(np.int64) % DAY)
    opening, length = float(starts.mode()[0]), max(table.step, _SHORTEST_SLOT)
    since = ((_times(table, table.dates, opening) - opening) % DAY)[1:][~first[1:]]
    within = pd.Series(sizes[~first[1:]])
    if len(within) < _FEWEST_DAYS * table.rows_per_day or not within.any():
        return None
    rows = round(table.rows_per_day * math.ceil(_ROWS_FOR_LEVEL / table.rows_per_day))
    relative = (within / within.rolling(rows, 1, center=True).mean()).clip(upper=_LARGEST_SIZE)
    slots = relative.groupby(since // length * length).agg(["mean", "count"]).query("count > 0")
    if len(slots) < 2:
        return None
    means, counts = slots.to_numpy().T
    # Each slot gets one usual return more, so that a few zeros cannot give it a width of 0.
    logs = np.log((means * counts + 1) / (counts + 1))
    spread = (relative / relative.groupby(since // length).transform("mean")).var()
    widths = np.exp(_fourier_form(logs, counts / max(spread, 0.5)))
    widths /= np.average(widths, weights=counts)
    by_time = pd.Series(widths.round(3), (slots.index + opening) % DAY).sort_index()
    return {"opening": opening, "times": by_time.index.tolist(), "widths": by_time.tolist()}


def _fourier_form(logs: Floats, precisions: Floats) -> Floats:
    """A smooth curve through the log widths, but for slots that stand out, as the close may."""
    count = len(logs)
    place = (np.arange(count) + 0.5) / count
    angles = 2 * np.pi * np.outer(place, np.arange(1, min(_HARMONICS, count // 4) + 1))
    columns = [np.ones(count), place - 0.5, (place - 0.5) ** 2 - 1 / 12]
    terms = np.column_stack([*columns, np.cos(angles), np.sin(angles)])
    errors = (logs - terms @ sparse_fit(terms, logs, precisions)) * np.sqrt(precisions)
    terms = np.hstack([terms, np.eye(count)[:, np.abs(errors) > _LONE_SLOT_ERRORS]])
    return terms @ sparse_fit(terms, logs, precisions)
