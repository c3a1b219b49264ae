"""The mean of a group of stocks, and the difference between two, by a random-effects meta-analysis.

    y(i) ~ Normal(the group's mean, tau^2 + v(i))

y and v are what a stock's data alone say, which is its posterior with its prior divided out.
Posterior means would pull both groups toward the prior, and so toward each other. tau^2, the spread
over stocks, is that of DerSimonian and Laird (1986), Controlled Clinical Trials 7. The standard
error is a sandwich estimate, clustered by stock, so a stock in both groups counts as a pair.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr, stdtrit

from sentinfer.runtime.arrays import Floats

PRIOR_SCORES = ndtri((np.arange(2000) + 0.5) / 2000)  # They stand for draws of z from the prior.
_LEAST_CONTRACTION = 0.05  # A posterior may be wider than its prior by chance.


class Difference(NamedTuple):
    """Each group's mean; b less a, with its central 90 %; and the chance that b's is the higher."""

    a: float
    b: float
    change: float
    low: float
    high: float
    p_higher: float


class Pooled(NamedTuple):
    """A group's mean, with its central 90 %, and tau, which is NaN for a single stock."""

    mean: float
    low: float
    high: float
    spread: float


def without_prior(posterior: Floats, prior: Floats) -> tuple[float, float]:
    """The estimate y and variance v that the data alone give, as if both draws were normal."""
    contraction = min(max(1 - posterior.var() / prior.var(), _LEAST_CONTRACTION), 1 - 1e-12)
    y = prior.mean() + (posterior.mean() - prior.mean()) / contraction
    return float(y), float(prior.var() * (1 - contraction) / contraction)


def pooled(y: pd.Series, v: pd.Series) -> Pooled:
    """One group's mean. Its interval is Student's, and never narrower than the model's own.

    Knapp and Hartung (2003), Statistics in Medicine 22.
    """
    if len(y) == 1:
        mean, margin = float(y.iloc[0]), float(ndtri(0.95)) * math.sqrt(v.iloc[0])
        return Pooled(mean, mean - margin, mean + margin, math.nan)
    weights, between = _weights(y, v), _between(y, v)
    mean = float(weights @ y)
    variance = max(weights @ (y - mean) ** 2 / (len(y) - 1), weights**2 @ (v + between))
    margin = float(stdtrit(len(y) - 1, 0.95)) * math.sqrt(variance)
    return Pooled(mean, mean - margin, mean + margin, math.sqrt(between))


def difference(a: pd.DataFrame, b: pd.DataFrame) -> Difference:
    """Compare two groups, each a table of y and v with a row for each of at least two stocks."""
    means, pulls, own, sizes = [], [], 0.0, []
    for group in (a, b):
        weights = _weights(group["y"], group["v"])
        means.append(float(weights @ group["y"]))
        pulls.append(weights * (group["y"] - means[-1]) / np.sqrt(1 - weights))
        own += weights**2 @ group["v"]
        sizes.append(1 / (weights @ weights))
    both = pulls[1].sub(pulls[0], fill_value=0)
    error = math.sqrt(max(both @ both, own))
    parts = np.array([x @ x for x in pulls]) + 1e-150
    welch = parts.sum() ** 2 / (parts**2 / np.maximum(np.array(sizes) - 1, 1)).sum()
    dof, change = min(welch, len(both) - 1), means[1] - means[0]
    margin = float(stdtrit(dof, 0.95)) * error
    chance = float(stdtr(dof, change / error))
    return Difference(means[0], means[1], change, change - margin, change + margin, chance)


def _between(y: pd.Series, v: pd.Series) -> float:
    """tau^2."""
    w = 1 / v
    excess = w @ (y - w @ y / w.sum()) ** 2 - (len(y) - 1)
    return float(max(excess / (w.sum() - w @ w / w.sum()), 0))


def _weights(y: pd.Series, v: pd.Series) -> pd.Series:
    found = 1 / (v + _between(y, v))
    return found / found.sum()
