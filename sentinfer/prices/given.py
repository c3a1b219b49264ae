"""The dates and volume given to a `PriceSeries`, put in the one form that it keeps, or refused."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.runtime.arrays import DAY, Dates, Floats


def checked_dates(given: Any, count: int) -> Dates:
    """`count` dates in seconds, oldest first, on the clock that they were given in."""
    values = _one_each("dates", given, count)
    if values.dtype.kind != "M":
        values = np.array([_moment(value) for value in values.tolist()])
    dates = values.astype("datetime64[s]")
    if np.isnat(dates).any():
        raise InputError(f"date {np.isnat(dates).argmax() + 1} is missing")
    steps = np.diff(dates).astype(np.int64)
    timed = (dates != dates.astype("datetime64[D]")).any()
    if (wrong := steps <= 0).any() and timed and 0 < np.median(steps) < DAY:
        wrong = steps <= -DAY  # Within a day, the clock itself may be put back.
    if wrong.any():
        k = wrong.argmax()
        raise InputError(
            f"the dates must run from oldest to newest, at least a second apart, but "
            f"{dates[k + 1]} follows {dates[k]}: read_prices sorts them"
        )
    return dates


def zone_of(values: Any) -> str | None:
    """The time zone of pandas dates. One that has no name that pandas reads is taken as UTC."""
    if (zone := getattr(getattr(values, "dtype", None), "tz", None)) is None:
        return None
    try:
        pd.Timestamp(0, tz=str(zone))
    except (KeyError, ValueError):
        return "UTC"
    return str(zone)


def _moment(value: Any) -> np.datetime64:
    if value is None or value is pd.NaT:
        return np.datetime64("NaT", "s")
    if isinstance(value, pd.Period):
        value = value.start_time
    # A number has no unit, and text in any other order may have its day or its month first.
    written = isinstance(value, str) and re.match(r"\d{4}-\d\d", value)
    try:
        if not (written or isinstance(value, date | np.datetime64)):
            raise ValueError(value)
        return pd.Timestamp(value).tz_localize(None).to_datetime64().astype("datetime64[s]")
    except ValueError:
        raise InputError(
            f"the dates must be date objects or text such as 2020-01-31, not {value!r:.60}: "
            "read_prices reads other forms"
        ) from None


def checked_volume(given: Any, count: int) -> tuple[Floats, list[str]]:
    """`count` floats, with NaN for any that cannot be a volume, and a warning of those."""
    volume = checked_numbers("volume", given, count)
    if not (wrong := (volume < 0) | np.isinf(volume)).any():
        return volume, []
    warning = (
        f"The volume is negative or infinite for {wrong.sum():,} of the prices, and is taken as "
        "missing there."
    )
    return np.where(wrong, np.nan, volume), [warning]


def checked_numbers(name: str, given: Any, count: int) -> Floats:
    values = _one_each(name, given, count)
    try:
        if values.dtype.kind not in "iufO":
            raise TypeError(values.dtype)
        return np.where(pd.isna(values), np.nan, values).astype(float)
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be numbers, with NaN where it is missing") from None


def _one_each(name: str, given: Any, count: int) -> np.ndarray:
    try:
        values = np.asarray(given)
    except ValueError:  # Rows of unequal length.
        values = np.empty(0)
    if values.shape != (count,):
        raise InputError(
            f"the {name} must hold one value for each of the {count:,} prices, but the shape is "
            f"{values.shape}"
        )
    return values
