"""Refusing a series whose dates leave open how much time a step stands for."""

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import DAY

_SPACINGS = ("several prices a day", "a price a day", "a price a week", "a price a month or less")
_BETWEEN_SPACINGS = np.array([0.8, 4.5, 20]) * DAY
_SHORTEST_STRETCH = 10  # Steps in a row. Holidays and missing rows make no run so long.
_SUNDAY = "0000001"


def refuse_mixed_spacing(series: PriceSeries) -> None:
    """Refuse one that changes its spacing, as a long history may from monthly to daily.

    Every row is one step of the market, so the wider steps would be fitted as news or turbulence.
    """
    if series.dates is None:
        return
    kinds = np.searchsorted(_BETWEEN_SPACINGS, np.diff(series.dates).astype(float))
    starts = np.flatnonzero(np.diff(kinds, prepend=-1))
    starts = starts[np.diff(starts, append=len(kinds)) >= _SHORTEST_STRETCH]
    if len(changes := np.flatnonzero(np.diff(kinds[starts]))):
        before, after = (
            f"{_SPACINGS[kinds[row]]} from {series.labels[row]}"
            for row in starts[changes[-1] :][:2]
        )
        raise InputError(
            f"{series.source} has {before}, and {after}. A fit needs steps of one length: choose "
            "a window with --start or --end"
        )


def refuse_unclear_weeks(series: PriceSeries) -> None:
    """Refuse weekly bars that are dated on Sundays, unless `--stamped` says which week each is.

    Some vendors mean the week that begins then, and pandas means the one that has ended.
    """
    table = series._timetable
    if not table or table.given_stamp or round(table.step / DAY) != 7:
        return
    if np.is_busday(table.dates.astype("datetime64[D]"), _SUNDAY).mean() > 0.5:
        raise InputError(
            f"the weeks of {series.source} are dated on Sundays, so events and drivers could be "
            "put a week out: add --stamped start if each begins on its date, or --stamped end"
        )
