"""A price series as a few dozen numbers. Real and simulated prices take the same path."""

from collections.abc import Collection

import numpy as np

from sentinfer.arrays import Floats
from sentinfer.models.drift import expected_walk
from sentinfer.summaries.jumps import jump_statistics
from sentinfer.summaries.level import SPEEDS, level_statistics
from sentinfer.summaries.moments import (
    HORIZONS,
    QUANTILES,
    TAILS,
    return_statistics,
    tail_statistics,
    wander_statistics,
)
from sentinfer.summaries.volatility import volatility_statistics
from simulator import Market
from simulator._compile import compiled_with_arrays

EXTRA_SUMMARIES = ("volatility", "jumps")
_COUNT = 2 + (len(QUANTILES) + 5) + (len(TAILS) + 1) + (len(HORIZONS) + 1) + (len(SPEEDS) + 2)

# The summaries that a person can picture, by position: what a high and a low value mean, and
# how far past the range of simulated values one may lie unremarked.
LANDMARKS = {
    0: ("rises further", "falls further", 0.0),
    2: ("has wider returns", "is quieter", 0.0),
    2 + len(QUANTILES) + 2: ("has larger jumps", "has smaller jumps", 0.0),
    2 + len(QUANTILES) + 3: ("has more momentum", "reverses more", 0.0),
    2 + len(QUANTILES) + 4: ("stands still more often", "stands still less often", 0.02),
}


def net_log_price(prices: Floats, rate: float) -> Floats:
    """The log price relative to the opening, net of cash growth. Time is the last axis."""
    log_price = np.log(prices / prices[..., :1])
    return log_price - np.log1p(rate) * np.arange(prices.shape[-1]) if rate else log_price


def summarise(prices: Floats, market: Market, extra: Collection[str] = ()) -> Floats:
    """A row of summaries for each row of prices: the basic ones, then any `extra` groups."""
    log_price = net_log_price(prices, market.rate)
    # A large |psi| empties one side of the book, which widens returns by cosh(psi / 2).
    thinness = np.cosh(0.5 * log_price[:, :-1])
    returns = (log_price[:, 1:] - log_price[:, :-1]) / thinness
    sizes = np.abs(returns)
    sizes.sort()
    trend, sigma_calm = expected_walk(returns.shape[1]), float(market.sigma_calm)
    groups = [_summarise(log_price, thinness, returns, sizes, trend, sigma_calm)]
    if "volatility" in extra:
        groups.append(volatility_statistics(returns, sizes))
    if "jumps" in extra:
        groups.append(jump_statistics(log_price, thinness, sizes, sigma_calm))
    return np.concatenate(groups, axis=1)


@compiled_with_arrays
def _summarise(
    log_price: Floats, thinness: Floats, returns: Floats, sizes: Floats, trend: Floats,
    sigma_calm: float,
) -> Floats:  # fmt: skip
    out, wander = np.empty((len(returns), _COUNT)), np.empty(len(trend))
    for row in range(len(returns)):
        mean = 0.0
        for t in range(len(trend)):
            mean += log_price[row, t + 1] / len(trend)
        for t in range(len(trend)):
            wander[t] = log_price[row, t + 1] - mean * trend[t]
        out[row, 0], out[row, 1], column = mean, log_price[row, -1], 2
        for part in (
            return_statistics(returns[row], sizes[row]),
            tail_statistics(sizes[row]),
            wander_statistics(wander),
            level_statistics(log_price[row], thinness[row], trend, sizes[row], sigma_calm),
        ):
            for value in part:
                out[row, column] = value
                column += 1
    return out
