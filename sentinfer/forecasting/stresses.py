"""Stresses that are put on simulated futures from outside the market.

    volatility k:         log price = its median + k * (log price - its median), at each step
    correlation shock c:  R' = (1 - c) R + c s s',  with s the sign of each holding

s s' is the correlation that gives a book its greatest variance, so the variance rises in step with
c. For a long book, every correlation moves toward 1.
"""

import numpy as np

from sentinfer.runtime.arrays import Floats

_NEARLY_ALL = 1 - 1e-6  # Keeps the matrix positive definite.


def stretched(prices: Floats, volatility: float) -> Floats:
    """Prices as (path, step), with their spread in log price multiplied."""
    if volatility == 1:
        return prices
    median = np.median(prices, axis=0)
    return np.asarray(median * (prices / median) ** volatility)


def shocked(correlation: Floats, held: Floats, shock: float) -> Floats:
    """The correlation, moved this share of the way to the worst for a book that holds so much."""
    worst = np.outer(np.sign(held), np.sign(held))
    return np.asarray(correlation + min(shock, _NEARLY_ALL) * (worst - correlation))
