"""Summaries of feedback: how a return goes with the price's distance from its own recent means.

Each is the weighted slope of the return on the log price less its exponential mean, both as of the
step before. Trend followers make those of middling memory positive, and value traders make those
of long memory negative.
"""

import numpy as np

from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import cross
from sentinfer.summaries.moments import FLOOR
from sentinfer.summaries.returns import Runs
from sentinfer.summaries.windows import less_forecast

_MEMORIES = (3.0, 10.0, 30.0, 90.0)  # In steps.
NAMES = tuple(f"momentum_by_{memory:g}" for memory in _MEMORIES)


def statistics(runs: Runs) -> Floats:
    """For each run and memory, the slope over its standard error, on a scale that levels off."""
    centred, weights = cross.returns(runs)
    weighted = centred * weights
    # A wild spell would otherwise decide the price's distance from its means long afterwards.
    before = np.cumsum(centred * np.sqrt(weights), axis=1) - centred * np.sqrt(weights)
    found = []
    for memory in _MEMORIES:
        gap = less_forecast(before, 0.0, 1.0, memory) * np.sqrt(weights)
        scores = (weighted / np.sqrt(weights) * gap).mean(axis=1)
        found.append(scores / ((gap**2).mean(axis=1) + FLOOR**2))
    return np.transpose(found)
