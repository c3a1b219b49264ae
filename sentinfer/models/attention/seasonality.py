"""Seasonal reweighting, for news that recurs every quarter, as earnings reports do.

The model's news comes at random. If a series' news tends to recur, each day's odds of news are
multiplied by a factor that rises with the news whole quarters before and after it.
"""

import numpy as np

from sentinfer.runtime.arrays import Floats

# The kernel's shape gave the panel's news probabilities their highest likelihood.
_QUARTERS = 8  # On each side.
# As shares of a quarter. The same week of the year recurs best.
_JITTER, _YEARLY_JITTER, _YEARLY_WEIGHT = 0.035, 0.019, 1.5
_LEAST_JITTER, _FEWEST_ROWS = 0.4, 2.5  # In rows.
_SHARES = np.linspace(0, 0.95, 20)  # Of news that is seasonal.
_MIN_GAIN = 3.0  # The gain in log likelihood below which no seasonality is assumed.


def seasonally_reweighted(probabilities: Floats, quarter: float) -> Floats:
    """Each step's chance of news, given also the news whole quarters before and after it.

    `quarter` is in rows.
    """
    if not _FEWEST_ROWS < quarter < len(probabilities):
        return probabilities
    reach = min(round(quarter * (_QUARTERS + 0.19)), len(probabilities))
    quarters = np.setdiff1d(np.arange(-_QUARTERS, _QUARTERS + 1), 0)
    sds = np.maximum(quarter * np.where(quarters % 4, _JITTER, _YEARLY_JITTER), _LEAST_JITTER)
    offsets = np.arange(-reach, reach + 1)[:, None] - quarter * quarters
    kernel = np.exp(-0.5 * (offsets / sds) ** 2) @ (np.where(quarters % 4, 1, _YEARLY_WEIGHT) / sds)

    def around(values: Floats) -> Floats:
        return np.convolve(values, kernel)[reach : reach + len(values)]

    # Squares favour sure news, and news that recurs in several quarters. A little of the mean is
    # added for the days that have few neighbours.
    sure = probabilities**2
    nearby = (around(sure) + 0.4 * sure.mean() + 1e-100) / (around(np.ones(len(sure))) + 0.4)
    support = nearby**2
    factors = 1 + _SHARES[:, None] * (support / support.mean() - 1)
    gains = np.log1p(probabilities * (factors - 1)).sum(axis=1)
    if gains.max() < _MIN_GAIN:
        return probabilities
    factor = factors[gains.argmax()]
    return probabilities * factor / (1 + probabilities * (factor - 1))
