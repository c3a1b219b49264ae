"""News that recurs by the quarter, as a company's reports do.

The model's news comes at random. Where a series' own news keeps to a quarterly beat, a day on that
beat is likelier to be news than the model alone would say, and a day off it less so.
"""

import numpy as np

from sentinfer.runtime.arrays import Floats

_QUARTER, _QUARTERS, _JITTER = 63, 4, 2.5  # Trading days; how many on each side; their sd in days.
_SHARES = np.linspace(0, 0.9, 10)  # Of news that keeps to the beat.
_CONVINCING = 3.0  # The gain in log likelihood below which there is taken to be no beat.


def on_the_beat(chances: Floats) -> Floats:
    """Each step's chance of news, given also the news whole quarters before and after it."""
    lags = np.arange(-_QUARTER * _QUARTERS - 10, _QUARTER * _QUARTERS + 11)
    beats = _QUARTER * np.setdiff1d(np.arange(-_QUARTERS, _QUARTERS + 1), 0)
    kernel = np.exp(-0.5 * ((lags[:, None] - beats) / _JITTER) ** 2).sum(axis=1)

    def around(values: Floats) -> Floats:
        return np.convolve(values, kernel)[lags[-1] : lags[-1] + len(values)]

    usual, weight = chances.mean(), around(np.ones(len(chances)))
    support = (around(chances) + usual + 1e-300) / (weight + 1)
    factors = 1 + _SHARES[:, None] * (support / support.mean() - 1)
    gains = np.log1p(chances * (factors - 1)).sum(axis=1)
    if gains.max() < _CONVINCING:
        return chances
    factor = factors[gains.argmax()]
    return chances * factor / (1 + chances * (factor - 1))
