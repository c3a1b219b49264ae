"""Prices in the forms that summaries are taken from."""

from typing import NamedTuple

import numpy as np

from sentinfer.market import cash
from sentinfer.market.reduced_form import PULL
from sentinfer.runtime.arrays import Floats
from simulator import Market


def net_log_price(prices: Floats, rate: float) -> Floats:
    """The log price relative to the opening, net of cash growth. Time is the last axis."""
    log_price = np.log(prices / prices[..., :1])
    return log_price - np.log1p(rate) * np.arange(prices.shape[-1]) if rate else log_price


class Runs(NamedTuple):
    """Prices and volume, ready to be summarised. Each array has a row for each run.

    Attributes:
        widening: The factor by which a lopsided book widens returns, at each log price.
        returns: Log returns, with that widening taken out.
        sorted_sizes: Their absolute values, from the smallest.
        volume: Each step's, in any unit; or no columns, where it is not fitted.
        pull: The share of the gap between the log price and psi that a calm step closes.
    """

    log_price: Floats
    widening: Floats
    returns: Floats
    sorted_sizes: Floats
    volume: Floats
    pull: float

    @classmethod
    def of(
        cls, prices: Floats, volume: Floats | None, market: Market, widens: bool = True
    ) -> "Runs":
        """Prepare these runs. `widens` is false where a lopsided book does not widen returns."""
        log_price = net_log_price(prices, market.rate)
        widening = cash.widening(widens * log_price[:, :-1])
        returns = (log_price[:, 1:] - log_price[:, :-1]) / widening
        sizes = np.abs(returns)
        sizes.sort()
        traded = np.empty((len(prices), 0)) if volume is None else volume[:, 1:].copy()
        return cls(log_price, widening, returns, sizes, traded, PULL * market.sigma_calm)
