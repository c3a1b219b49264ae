"""The correlation of a portfolio's holdings, from their residuals' normal scores.

    R = (1 - s) C + s H

C is the sample correlation, with half its weight spread evenly over the past and half on an
exponential mean. H is C averaged over the clusters of average linkage (Tumminello, Lillo and
Mantegna 2007, Acta Phys. Pol. B 38). Two stocks that move as one are a cluster, so H keeps their
correlation whatever else is held. It also keeps the mean correlation, and so a long book's risk.

C alone gives the variance of any given portfolio without bias. It errs only for weights that were
themselves tuned to its noise, and that takes many holdings of some size. So s is the share of
C - H that is noise (Ledoit and Wolf 2004, J. Portfolio Management 30), times min(n / T, 1)^2, where
n and T are the effective numbers of holdings and of steps.
"""

import numpy as np
from scipy.special import ndtri

from sentinfer.runtime.arrays import Floats

_DECAY = 0.98  # Chosen on portfolios of the panel's stocks.
_LEAST_EIGENVALUE = 1e-6
_LEAST_SIZE = 1e-6  # Of a holding beside the largest, below which rounding would tell.


def normal_scores(residuals: Floats, fitted: int) -> Floats:
    """Normal scores of the residuals, ranked among the first `fitted` so as not to look ahead."""
    past = np.sort(residuals[:fitted])
    below = (np.searchsorted(past, residuals) + np.searchsorted(past, residuals, "right")) / 2
    return ndtri((below + 0.5) / (fitted + 1))


def correlation_of(scores: Floats, held: Floats) -> Floats:
    """The correlation after the last row, for a portfolio whose weights are `held`.

    The scores are (step, stock), and NaN where a stock has none.
    """
    steps, stocks = scores.shape
    recent = _DECAY ** np.arange(steps)[::-1]
    weights = (1 / steps + recent / recent.sum()) / 2
    known, filled = np.isfinite(scores).astype(float), np.nan_to_num(scores)
    squares = (filled.T**2 * weights) @ known + 1e-300  # Each over the steps that a pair shares.
    sds = np.sqrt(squares)
    found = (filled.T * weights) @ filled / (sds * sds.T)
    np.fill_diagonal(found, 1)
    if stocks <= 2:
        return positive_definite(found, held)
    target, pairs = _by_clusters(found), ~np.eye(stocks, dtype=bool)
    shared = (known.T * weights) @ known + 1e-100
    noise = (1 - found**2) ** 2 * ((known.T * weights**2) @ known) / shared**2
    share = min(noise[pairs].mean() / (np.mean((found - target)[pairs] ** 2) + 1e-300), 1)
    holdings = np.abs(held).sum() ** 2 / (held @ held)
    share *= min(holdings * (weights @ weights), 1) ** 2
    return positive_definite((1 - share) * positive_definite(found, held) + share * target, held)


def _by_clusters(found: Floats) -> Floats:
    """Each entry as the mean between the two clusters whose joining first unites its pair.

    A stock that moves against the rest is turned over for this, so that opposites are close too.
    """
    from scipy.cluster.hierarchy import cophenet, linkage
    from scipy.spatial.distance import squareform

    signs = np.where(np.linalg.eigh(found)[1][:, -1] < 0, -1, 1)
    turned = np.outer(signs, signs)
    distances = squareform((1 - turned * found).clip(0), checks=False)
    return np.asarray(turned * (1 - squareform(cophenet(linkage(distances, "average")))))


def positive_definite(found: Floats, held: Floats) -> Floats:
    """Series of unequal length can leave a matrix indefinite. Small holdings give way first."""
    sizes = np.sqrt(np.maximum(np.abs(held) / np.abs(held).max(), _LEAST_SIZE))
    values, axes = np.linalg.eigh(found * np.outer(sizes, sizes))
    found = (axes * values.clip(0)) @ axes.T
    found /= np.sqrt(np.outer(np.diag(found), np.diag(found)))
    return found + _LEAST_EIGENVALUE * (np.eye(len(found)) - found)
