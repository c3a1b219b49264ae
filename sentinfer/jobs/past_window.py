"""The real returns of a past window, replayed on today's holdings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices import PriceSeries
from sentinfer.prices.read import read_again
from sentinfer.prices.series import moment
from sentinfer.prices.table.model import listing

_LONGEST_CLOSURE = np.timedelta64(10, "D")  # Of a market, as for a new year's holidays.


def checked_window(given: Any) -> list[str] | None:
    """Its first and last dates as text."""
    if given is None:
        return None
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(
            f"past must be two dates, such as ('2020-02-19', '2020-03-23'), not {given!r:.40}"
        )
    window = [str(moment("--past", date)) for date in given]
    start, end = _bounds(window)
    if start >= end:
        raise InputError(f"--past must end after it begins, and not run from {' to '.join(window)}")
    return window


def _bounds(window: list[str]) -> tuple[np.datetime64, np.datetime64]:
    """The moments before which its opening and closing prices lie. A month or a year is whole."""
    start, end = (moment("--past", date) for date in window)
    is_period = np.datetime_data(start.dtype)[0] in ("Y", "M")
    return (start if is_period else _next(start)).astype("M8[s]"), _next(end).astype("M8[s]")


def _next(date: np.datetime64) -> np.datetime64:
    """The following year, month, day or second, as it is written."""
    return date + np.array(1, date.dtype.name.replace("datetime", "timedelta"))


class PastWindow:
    """Gathers each holding's prices in one window, from its fit or else from its file."""

    def __init__(self, window: list[str]) -> None:
        self._window = window
        self._growth: dict[str, pd.Series] = {}
        self._lacking: dict[str, list[str]] = {}  # The holdings, by what they have instead.

    def add(self, name: str, series: PriceSeries) -> None:
        if series.dates is None:
            raise InputError("--past needs prices with dates")
        found, why = self._within(series), ""
        if found is None:
            try:
                found = self._within(series := read_again(series))
            except InputError as error:
                why = f", and no more could be read ({error})"
        if found is not None:
            self._growth[name] = found
        else:
            span = f"prices from {series.labels[0]} to {series.labels[-1]}"
            start, end = _bounds(self._window)
            if series.dates is not None and series.dates[0] < start and end <= series.dates[-1]:
                span += ", with a gap there"
            self._lacking.setdefault(span + why, []).append(name)

    def _within(self, series: PriceSeries) -> pd.Series | None:
        """Its prices over the opening one, by date. None unless it has both ends of the window."""
        dates, table, bounds = series.dates, series._timetable, np.array(_bounds(self._window))
        if dates is None or table is None:
            return None
        first, last = rows = np.searchsorted(dates, bounds) - 1
        stale = _LONGEST_CLOSURE + np.timedelta64(round(table.step), "s")
        has_ended = last < len(dates) - 1 or table.after(dates[-1], 1)[0] >= bounds[1]
        if first < 0 or not has_ended or (bounds - dates[rows] > stale).any():
            return None
        inside = dates[first : last + 1]
        index = pd.DatetimeIndex(inside if table.is_intraday else inside.astype("M8[D]"))
        return pd.Series(series.prices[first : last + 1] / series.prices[first], index)

    def gains(self, amounts: Mapping[str, float] | pd.Series) -> pd.DataFrame:
        """By date, the `gain` since the opening of holding these amounts, and then each one's part.

        Raises:
            InputError: Some holdings lack the window. All are named.
        """
        window = " to ".join(self._window)
        if self._lacking:
            reasons = [f"for {listing(names)} there are {x}" for x, names in self._lacking.items()]
            if len(reasons) > 5:
                names = [name for each in [*self._lacking.values()][5:] for name in each]
                reasons[5:] = [f"and likewise for {listing(names)}"]
            raise InputError(
                f"--past needs every holding's real prices from {window}, but {'; '.join(reasons)}"
                ". Choose another window, or leave out what lacks this one"
            )
        growth = pd.DataFrame(self._growth).sort_index().ffill().fillna(1)
        parts = ((growth - 1) * pd.Series(amounts)).loc[
            max(x.index[0] for x in self._growth.values()) :
        ]
        if len(parts) < 2:
            raise InputError(f"--past needs at least one step, and there is none from {window}")
        total = parts.sum(axis=1).rename("gain")
        return pd.concat([total, parts], axis=1).rename_axis("date")
