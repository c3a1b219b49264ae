"""Seasonal reweighting, for news that recurs every quarter, as earnings reports do.

The model's news comes at random. If a series' news tends to recur, each day's odds of news are
multiplied by a factor that rises with the news one to four quarters before and after it.
"""

import numpy as np

from sentinfer.runtime.arrays import Floats

_QUARTER, _QUARTERS, _JITTER = 63, 4, 2.5  # Trading days; how many on each side; their sd in days.
_SHARES = np.linspace(0, 0.9, 10)  # Of news that is seasonal.
_MIN_GAIN = 3.0  # The gain in log likelihood below which no seasonality is assumed.


def seasonally_reweighted(probabilities: Floats) -> Floats:
    """Each step's chance of news, given also the news whole quarters before and after it."""
    lags = np.arange(-_QUARTER * _QUARTERS - 10, _QUARTER * _QUARTERS + 11)
    quarters = _QUARTER * np.setdiff1d(np.arange(-_QUARTERS, _QUARTERS + 1), 0)
    kernel = np.exp(-0.5 * ((lags[:, None] - quarters) / _JITTER) ** 2).sum(axis=1)

    def around(values: Floats) -> Floats:
        return np.convolve(values, kernel)[lags[-1] : lags[-1] + len(values)]

    usual, weight = probabilities.mean(), around(np.ones(len(probabilities)))
    support = (around(probabilities) + usual + 1e-300) / (weight + 1)
    factors = 1 + _SHARES[:, None] * (support / support.mean() - 1)
    gains = np.log1p(probabilities * (factors - 1)).sum(axis=1)
    if gains.max() < _MIN_GAIN:
        return probabilities
    factor = factors[gains.argmax()]
    return probabilities * factor / (1 + probabilities * (factor - 1))
