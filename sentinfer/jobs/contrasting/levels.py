"""Putting two windows of one series on one base, so that their psi can be compared.

    shift = log(b's first price / a's first price) - steps between them * log(1 + rate)

The two prices must be in one unit. A split between two downloads of a file changes that, and prices
built from returns have none. So the ratio is taken only within one series that holds both rows.
"""

import math
from contextlib import suppress

import numpy as np

from sentinfer.errors import InputError
from sentinfer.jobs.updating.overlap import same_returns, shared_rows
from sentinfer.prices import PriceSeries
from sentinfer.prices.provenance import Adjustment, Medium
from sentinfer.prices.read import read_again
from sentinfer.prices.tickers import ticker_key
from sentinfer.store.record import FitRecord


def shift_of_base(a: FitRecord, b: FitRecord, adjacent: bool) -> float | str | None:
    """What counts b's psi from a's balance, or why that is not known. None for two stocks."""
    shift = _between_openings(a, b, adjacent)
    return shift + b._spec.psi_offset - a._spec.psi_offset if isinstance(shift, float) else shift


def _between_openings(a: FitRecord, b: FitRecord, adjacent: bool) -> float | str | None:
    first, second, growth = a.fitted_series, b.fitted_series, math.log1p(a.market.rate)
    if not a.description.has_sentiments:
        return None
    if a._benchmark or b._benchmark:
        why = "each window is net of the market by a beta of its own"
        return why if adjacent or is_one_stock(first, second) else None
    direct = math.log(second.prices[0] / first.prices[0])
    if adjacent:
        return direct - len(first) * growth
    bridged = _through(first, first, second, growth)
    if bridged is None and not is_one_stock(first, second):
        return None
    if unlike := _unlike_prices(first, second):
        return unlike
    if first._provenance.scale == second._provenance.scale and not growth:
        return direct
    for series in (second, first):
        if bridged is None:
            with suppress(InputError):
                bridged = _through(read_again(series), first, second, growth)
    if bridged is None:
        return (
            "the two windows share no rows, and no file here holds both, so their prices may be in "
            "different units. Fit both from one download, or use --at"
        )
    return bridged


def is_one_stock(first: PriceSeries, second: PriceSeries) -> bool:
    """Whether the two were cut from one series, or go by one ticker or one file."""
    one, other = first._provenance, second._provenance
    if one.ticker and other.ticker:
        return ticker_key(one.ticker) == ticker_key(other.ticker)
    one_file = first.source == second.source and one.medium is Medium.FILE
    return one_file or one.scale == other.scale


def _unlike_prices(first: PriceSeries, second: PriceSeries) -> str | None:
    one, other = first._provenance, second._provenance
    if (one.adjustment is Adjustment.RETURNS) != (other.adjustment is Adjustment.RETURNS):
        return "one fit was built from returns and the other from prices"
    if None not in (one.column, other.column) and one.column != other.column:
        return f"one fit read the column {one.column!r} and the other {other.column!r}"
    return None


def _through(
    bridge: PriceSeries, first: PriceSeries, second: PriceSeries, growth: float
) -> float | None:
    """The shift, by way of a series that has some of the same returns as each."""
    openings = []
    for series in (first, second):
        shared = shared_rows(series, bridge)
        if len(shared[0]) <= 2 or not same_returns(series, bridge, shared):
            return None
        own, there = shared[0][0], shared[1][0]
        price = np.log(bridge.prices[there] * series.prices[0] / series.prices[own])
        openings.append(price - (there - own) * growth)
    return float(openings[1] - openings[0])
