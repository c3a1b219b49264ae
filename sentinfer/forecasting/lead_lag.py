"""The correlation over several steps of holdings that close at different times.

News after one market's close moves the other today, and the first only tomorrow. So h steps have

    R(h) = R + (1 - 1 / h) (L + L')

where R is the correlation of one step, and L that of each holding with each other's last step. L is
taken to be 0 within a market, where it is only noise.

Scholes and Williams (1977), J. Financial Econ. 5.
Burns, Engle and Mezrich (1998), J. Derivatives 5.
"""

from collections.abc import Sequence

import numpy as np

from sentinfer.forecasting.correlation import positive_definite
from sentinfer.runtime.arrays import Floats


def long_run_correlation(
    correlation: Floats, scores: Floats, markets: Sequence[str], held: Floats
) -> Floats:
    """R + L + L', which each step after the first adds. `scores` are as in `correlation_of`."""
    apart = np.not_equal.outer(markets, markets)
    if not apart.any():
        return correlation
    known, filled = np.isfinite(scores).astype(float), np.nan_to_num(scores)
    lagged = filled[1:].T @ filled[:-1] / (known[1:].T @ known[:-1]).clip(1)
    return positive_definite(correlation + apart * (lagged + lagged.T), held)
