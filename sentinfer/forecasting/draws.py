"""Each holding's simulated returns, in the number and to the precision that a portfolio needs.

The copula pairs the holdings' draws by rank, so the sampling error of one's quantiles is not offset
by another's. In a hedge, that error is large beside the risk that is left. So a holding whose own
variance is k times the portfolio's is simulated k times as often, and thinned to even quantiles.
"""

import numpy as np
import pandas as pd

from sentinfer.forecasting.holdings import past_returns
from sentinfer.runtime.arrays import Floats

_MOST_TIMES = 10
_MOST_PRICES = 2_000_000  # Of one holding, past which no further paths are added.


def paths_for(returns: pd.DataFrame, weights: pd.Series, paths: int, horizon: int) -> pd.Series:
    """How many paths to simulate of each holding, from past returns by (date, holding)."""
    ratios = (returns.var() * weights**2 / past_returns(returns, weights).var(ddof=1)).fillna(1)
    most = min(max(_MOST_PRICES // (paths * horizon), 1), _MOST_TIMES)
    return paths * ratios.clip(1, most).round().astype(int)


def returns_of(paths: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Simple returns as (step ahead, path), of just so many of a stock's paths."""
    picked = np.resize(rng.permutation(len(paths)), count) if len(paths) != count else slice(None)
    return (paths[picked, 1:] / paths[0, 0] - 1).T


def with_first_step(paths: Floats, first: Floats) -> Floats:
    """Prices as (path, step), with their first returns moved to even quantiles of many more.

    Each path keeps its rank at the first step, and its later returns. `first` holds a whole number
    of simple returns for each path.
    """
    prices = np.empty(len(paths))
    prices[np.argsort(paths[:, 1])] = paths[0, 0] * (1 + thinned(first, len(paths)))
    return np.column_stack([paths[:, 0], paths[:, 1:] * (prices / paths[:, 1])[:, None]])


def thinned(returns: Floats, count: int) -> Floats:
    """Cut each step's returns down to `count`, as the means of equal runs of the sorted ones."""
    return np.sort(returns).reshape(*returns.shape[:-1], count, -1).mean(axis=-1)
