"""Each holding's simulated returns, in the number and to the precision that a portfolio needs.

The copula pairs the holdings' draws by rank, so the sampling error of one's quantiles is not offset
by another's. In a hedge, that error is large beside the risk that is left. So a holding whose own
variance is k times the portfolio's is simulated k times as often, and thinned to even quantiles.

Among many small holdings, those errors average out, and most of what is left is the copula's. So a
small holding is simulated less often, and each of its returns serves several paths. If each serves
m, the portfolio's squared error grows in proportion to the sum of k (m - 1) over its holdings.
"""

import math

import numpy as np
import pandas as pd

from sentinfer.forecasting.holdings import past_returns
from sentinfer.runtime.arrays import Flags, Floats

_MOST_TIMES = 10
_MOST_PRICES = 2_000_000  # Of one holding, past which no further paths are added.
_SMALL = 1 / 30  # Of the net amount held.
_MOST_REPEATS = 3
_FEWEST_PATHS = 1000  # Which give a holding's own 95 % value at risk to about 5 % of itself.
_MOST_ADDED = 0.2  # The sum of k (m - 1), at which a portfolio's error is about 5 % larger.


def first_paths(amounts: pd.Series, paths: int) -> pd.Series:
    """How many paths of each holding to begin with, before any fit is opened.

    It is a guess, and a rough one for numbers of shares. `too_few` corrects it.
    """
    repeats = min(max(paths // _FEWEST_PATHS, 1), _MOST_REPEATS)
    small = amounts.abs() <= _SMALL * abs(amounts.sum())
    return pd.Series(np.where(small, math.ceil(paths / repeats), paths), amounts.index)


def too_few(draws: np.ndarray, amounts: Floats, correlation: Floats, times: Floats) -> Flags:
    """The holdings that were simulated less often than there are paths, and cannot be left so.

    Those that add least to the portfolio's error are left, as far as every step allows. This goes
    by the draws, as (step ahead, holding, path), so it heeds a storm, an event or a what-if.
    """
    sds = amounts * np.array([step.std(axis=1) for step in draws])
    variances = ((sds @ correlation) * sds).sum(axis=1, keepdims=True)
    added = sds**2 * (1 / times - 1).clip(0)
    order = np.argsort((added / (variances + 1e-300)).max(axis=0), kind="stable")
    found = np.empty(len(amounts), bool)
    found[order] = (added[:, order].cumsum(axis=1) > _MOST_ADDED * variances).any(axis=0)
    return found


def paths_for(returns: pd.DataFrame, weights: pd.Series, paths: int, horizon: int) -> pd.Series:
    """`paths` for each holding, or more for a hedge, from past returns by (date, holding)."""
    ratios = (returns.var() * weights**2 / past_returns(returns, weights).var(ddof=1)).fillna(1)
    most = min(max(_MOST_PRICES // (paths * horizon), 1), _MOST_TIMES)
    return paths * ratios.clip(1, most).round().astype(int)


def returns_of(paths: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Simple returns as (step ahead, path), of so many of a stock's paths, repeated if need be."""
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
