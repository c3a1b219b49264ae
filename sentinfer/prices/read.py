"""Reading a clean table of prices."""

import os

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.series import DateLike, PriceSeries

PriceSource = str | os.PathLike[str] | pd.Series | pd.DataFrame | PriceSeries


def read_prices(
    source: PriceSource, *, start: DateLike | None = None, end: DateLike | None = None
) -> PriceSeries:
    """Read `Adj Close` or `Close`, with ISO dates from `Date` or from the index."""
    if isinstance(source, PriceSeries):
        return source.between(start, end)
    if isinstance(source, pd.Series):
        name, frame = "the Series", source.to_frame("Close")
    elif isinstance(source, pd.DataFrame):
        name, frame = "the DataFrame", source
    else:
        name = os.fspath(source)
        try:
            frame = pd.read_csv(name)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {name}: {error}") from None
    column = next((column for column in ("Adj Close", "Close") if column in frame), None)
    if column is None:
        raise InputError(f"{name} has no Close column")
    prices = pd.to_numeric(frame[column], errors="coerce").to_numpy(float)
    if not (np.isfinite(prices) & (prices > 0)).all():
        raise InputError(f"{name} has a price that is not a positive number")
    if "Date" not in frame and not isinstance(frame.index, pd.DatetimeIndex):
        return PriceSeries(prices, None, None, name, column).between(start, end)
    dates = np.asarray(frame.get("Date", frame.index), "datetime64[s]")
    order = np.argsort(dates)
    volume = frame["Volume"].to_numpy(float)[order] if "Volume" in frame else None
    return PriceSeries(prices[order], dates[order], volume, name, column).between(start, end)
