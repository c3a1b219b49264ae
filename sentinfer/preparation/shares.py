"""Shares outstanding, which make volume a turnover: the share of a stock that trades in a step.

    turnover = (1 - exp(-1 / rho)) / 8,  on a usual step

Half of the orders sell, they offer half a holding on average, and half of those are filled.
"""

import math
import re
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.preparation.volume import Volume
from sentinfer.prices import PriceSeries
from sentinfer.prices.table.cells import to_number
from sentinfer.runtime.arrays import DAY

_SUFFIXES = {"": 1, "k": 1e3, "m": 1e6, "mn": 1e6, "b": 1e9, "bn": 1e9, "t": 1e12}
_SUFFIXES |= {"thousand": 1e3, "million": 1e6, "billion": 1e9, "trillion": 1e12}
_COUNT = re.compile(r"([\d.,'\s]+(?:e\+?\d+)?)([a-z]*)")
_MOST_TURNOVER = 0.115  # In a step. About this much trades when every agent does.
_LEAST_DAILY_TURNOVER = 5e-5
_CAUSES = "Is the count in thousands or millions, or from the other side of a split?"


def share_count(given: Any) -> float:
    """Read a count of shares from a number, or from text such as 3.0e9, 3,000,000,000 or 3B."""
    found, count = _COUNT.fullmatch(str(given).strip().lower().replace("_", " ")), math.nan
    if found and found[2] in _SUFFIXES:
        decimal = "," if found[1].count(".") > 1 else "."
        count = (to_number(found[1], decimal) or math.nan) * _SUFFIXES[found[2]]
    if isinstance(given, str) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", given.strip()):
        whole = given.strip().replace(".", "")
        raise InputError(
            f"{given.strip()} shares may have a decimal mark or a thousands separator: write "
            f"{whole}, or give its unit, as in {given.strip()}M"
        )
    if not 1 <= count < math.inf:
        raise InputError(
            f"shares must be a count such as 3.0e9, 3,000,000,000 or 3B, not {given!r:.40}"
        )
    return count


def trading_days_per_step(series: PriceSeries) -> float:
    """Roughly how many trading days a step lasts. It only centres the priors."""
    if not (table := series._timetable) or table.is_daily:
        return 1.0
    return 1 / table.rows_per_day if table.is_intraday else round(table.step / DAY * 5 / 7)


def refuse_absurd_turnover(series: PriceSeries, volume: Volume, shares: float) -> None:
    turnover, step = volume.known * volume.unit / shares, series.step_name
    usual = np.nanmedian(turnover)
    found = f"with {shares:,.0f} shares, {100 * usual:.3g} % of them trade in a usual {step}"
    if usual < _LEAST_DAILY_TURNOVER * trading_days_per_step(series):
        raise InputError(
            f"{found}, which is too few to be true. Is the volume in thousands or lots, or the "
            "count from the other side of a split?"
        )
    if usual > _MOST_TURNOVER:
        raise InputError(
            f"{found}. That turnover is beyond what one trade an agent can make, about 12 %. "
            f"{_CAUSES} If it is right, use shorter steps, or leave out --shares"
        )
