"""A price series as a few dozen numbers. Real and simulated prices take the same path."""

import numpy as np

from sentinfer.arrays import Floats
from sentinfer.models.drift import expected_walk
from sentinfer.summaries.level import level_statistics
from sentinfer.summaries.moments import return_statistics, tail_statistics, wander_statistics
from simulator import Market


def net_log_price(prices: Floats, rate: float) -> Floats:
    """The log price relative to the opening, net of cash growth."""
    log_price = np.log(prices / prices[0])
    return log_price - np.log1p(rate) * np.arange(len(prices)) if rate else log_price


def summarise(prices: Floats, market: Market) -> Floats:
    log_price = net_log_price(prices, market.rate)
    after = log_price[1:]
    # A large |psi| empties one side of the book, which widens returns by cosh(psi / 2).
    thinness = np.cosh(0.5 * log_price[:-1])
    returns = (after - log_price[:-1]) / thinness
    sizes = np.abs(returns)
    sizes.sort()
    mean, trend = after.sum() / len(after), expected_walk(len(after))
    return np.concatenate(
        (
            (mean, after[-1]),
            return_statistics(returns, sizes),
            tail_statistics(sizes),
            wander_statistics(after - mean * trend),
            level_statistics(log_price, thinness, trend, sizes, float(market.sigma_calm)),
        )
    )
