"""A Student-t copula of filtered residuals, with a correlation that moves slowly.

    R = (1 - s) C + s * the mean of C's entries off the diagonal

C is the correlation of the residuals' normal scores, with half its weight spread evenly over the
past and half on an exponential mean. s is the share of the entries' spread that is sampling noise
(Ledoit and Wolf 2004, J. Portfolio Management 30). Shrinking toward their mean, and not toward 0,
keeps the risk of a broad portfolio.

The copula is applied by reordering each stock's own draws, so each keeps its own forecast (Iman and
Conover 1982, Comm. Statist. Simulation Comput. 11).
"""

import numpy as np
from scipy.special import ndtri

from sentinfer.runtime.arrays import Floats

# These were chosen on portfolios of the panel's stocks.
_DEGREES_OF_FREEDOM, _DECAY = 8, 0.98
_LEAST_EIGENVALUE = 1e-4


def normal_scores(residuals: Floats, fitted: int) -> Floats:
    """By their ranks among the first so many, so that no score depends on a later one."""
    past = np.sort(residuals[:fitted])
    below = (np.searchsorted(past, residuals) + np.searchsorted(past, residuals, "right")) / 2
    return ndtri((below + 0.5) / (fitted + 1))


def correlation_of(scores: Floats) -> Floats:
    """After the last row of scores, which are (step, stock), and NaN where a stock has none."""
    steps, stocks = scores.shape
    recent = _DECAY ** np.arange(steps)[::-1]
    weights = (1 / steps + recent / recent.sum()) / 2
    known, filled = np.isfinite(scores).astype(float), np.nan_to_num(scores)
    shared = (known.T * weights) @ known + 1e-300
    products = (filled.T * weights) @ filled / shared
    sds = np.sqrt(np.diag(products))
    found, pairs = (products / np.outer(sds, sds)).clip(-1, 1), ~np.eye(stocks, dtype=bool)
    least = 0.0  # The eigenvalue that shrinking gives to a direction that the data lack.
    if stocks > 2:
        noise = (1 - found**2) ** 2 * ((known.T * weights**2) @ known) / shared**2
        mean = found[pairs].mean()
        share = min(noise[pairs].mean() / (found[pairs].var() + 1e-300), 1)
        found[pairs] += share * (mean - found[pairs])
        least = share * (1 - max(mean, 0))
    values, axes = np.linalg.eigh(found)  # Series of unequal length can leave it indefinite.
    found = (axes * np.maximum(values, max(least, _LEAST_EIGENVALUE))) @ axes.T
    return found / np.sqrt(np.outer(np.diag(found), np.diag(found)))


def reorder(draws: np.ndarray, correlation: Floats, rng: np.random.Generator) -> None:
    """In place, for draws as (step ahead, stock, path).

    The order at each step is that of a correlated random walk, so a path stays high or low.
    """
    root, walks = np.linalg.cholesky(correlation), np.zeros(draws.shape[1:])
    stretch = rng.chisquare(_DEGREES_OF_FREEDOM, draws.shape[2]) ** -0.5
    for step in draws:
        walks += root @ rng.standard_normal(walks.shape)
        np.put_along_axis(step, np.argsort(walks * stretch), np.sort(step), axis=-1)
