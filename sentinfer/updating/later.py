"""Reading later prices in the way that a fit's own were read."""

from contextlib import suppress
from typing import Any, cast

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.read import ReadOptions, read_prices
from sentinfer.prices.series import PriceSeries

_WINDOW = {"start", "end"}
_SPELLING = {"date_column", "date_format", "decimal", "encoding", "sheet"}  # Of one file.


def read_later(past: PriceSeries, source: Any, given: ReadOptions) -> PriceSeries | None:
    """None where the source is empty. Options that are `given` replace the fit's own."""
    if isinstance(source, PriceSeries):
        return read_prices(source, **given)
    if isinstance(source, pd.Series | pd.DataFrame) and source.empty:
        return None
    if _is_plain_numbers(source) and "returns" not in given:
        prices = np.ravel(source)
        if prices.dtype.kind not in "iuf" or not (np.isfinite(prices) & (prices > 0)).all():
            raise InputError("later_prices must all be numbers above 0")
        return PriceSeries(prices.astype(float), source="the numbers") if len(prices) else None
    own = {key: value for key, value in past.options.items() if key not in _WINDOW}
    meant = {key: value for key, value in own.items() if key not in _SPELLING}
    attempts = [own, meant]
    if isinstance(source, pd.Series):  # It has no columns to choose from.
        attempts = [{key: own[key] for key in own.keys() & {"returns"}}, {}]
    elif hasattr(source, "read") or (isinstance(source, str) and source == "-"):
        return read_prices(source, **cast(ReadOptions, own | dict(given)))  # It reads only once.
    errors = []
    for options in attempts:
        try:
            return _read(past, source, options | dict(given))
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _is_plain_numbers(source: Any) -> bool:
    if isinstance(source, pd.Series):
        kind = source.index.inferred_type
        dated = kind in ("datetime64", "datetime", "date", "period")
        return not (dated or (kind == "string" and source.index.str.contains(r"\d\D+\d").all()))
    return isinstance(source, np.ndarray | list | tuple | range | int | float) or (
        hasattr(source, "__array__") and not hasattr(source, "columns")
    )


def _read(past: PriceSeries, source: Any, options: dict[str, Any]) -> PriceSeries:
    """From the fit's first date on where that can be done, and from its column if there is one."""
    later = None
    if past.dates is not None:
        with suppress(InputError):
            later = read_prices(source, **(chosen := {"start": past.labels[0][:10]} | options))
    if later is None:
        later = read_prices(source, **(chosen := options))
    if "column" not in options and past.price_column not in (None, later.price_column):
        with suppress(InputError):
            return read_prices(source, **chosen, column=past.price_column)
    return later
