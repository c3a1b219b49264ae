"""Slow swings in volatility, and the one-step jumps that stand out against them."""

import numpy as np

from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.moments import FLOOR
from sentinfer.summaries.returns import Runs
from simulator.compiling import compiled_with_arrays, helper_with_arrays

_BLOCKS = (4, 10, 25, 60, 150)
_TAILS = (2.8, 3.5, 4.9)  # In local calm sds.
_MEMORY = 12.0  # Steps on each side that set the local volatility.
NAMES = (
    *(f"volatility_{measure}_by_{size}" for size in _BLOCKS for measure in ("spread", "change")),
    "mean_log_size",
    *(f"steadied_beyond_{threshold}" for threshold in _TAILS),
    *("mean_log_scale", "steadied_moment_2", "steadied_moment_3", "steadied_moment_4"),
)


@compiled_with_arrays
def statistics(runs: Runs) -> Floats:
    """For each row: the level and spread of log volatility, and standardised returns' tails."""
    returns, sorted_sizes = runs.returns, runs.sorted_sizes
    rows, steps = returns.shape
    out = np.zeros((rows, len(NAMES)))
    running = np.zeros(steps + 1)
    for row in range(rows):
        # The offset keeps a return near zero from counting as a spell of calm.
        offset = 0.2 * sorted_sizes[row, (3 * steps) // 4] + FLOOR
        for t in range(steps):
            running[t + 1] = running[t] + np.log(abs(returns[row, t]) + offset)
        mean, column = running[steps] / steps, 0
        for size in _BLOCKS:
            block = min(size, steps // 3)
            spread = change = 0.0
            for t in range(block, steps + 1):
                spread += ((running[t] - running[t - block]) / block - mean) ** 2
            for t in range(2 * block, steps + 1):
                change += (
                    (running[t] - 2 * running[t - block] + running[t - 2 * block]) / block
                ) ** 2
            out[row, column] = np.log(spread / (steps + 1 - block) + FLOOR)
            out[row, column + 1] = np.log(change / (steps + 1 - 2 * block) + FLOOR)
            column += 2
        out[row, column] = mean
        local = local_scale(returns[row])
        level = square = third = fourth = 0.0
        for t in range(steps):
            standardised = abs(returns[row, t]) / local[t]
            level += np.log(local[t]) / steps
            square += standardised**2 / steps
            third += standardised**3 / steps
            fourth += standardised**4 / steps
            for index, threshold in enumerate(_TAILS):
                out[row, column + 1 + index] += (standardised > threshold) / steps
        for index in range(len(_TAILS)):
            out[row, column + 1 + index] = np.sqrt(out[row, column + 1 + index])
        out[row, -4], out[row, -3] = level, np.log(square + FLOOR)
        out[row, -2], out[row, -1] = np.log(third + FLOOR), np.log(fourth + FLOOR)
    return out


@helper_with_arrays
def local_scale(returns: Floats) -> Floats:
    """Roughly the calm sd around each step, from its neighbours alone."""
    steps, keep = len(returns), 1 - 1 / _MEMORY
    total, weight = np.zeros(steps), np.zeros(steps)
    past = future = count = 0.0
    for t in range(steps):
        back = steps - 1 - t
        total[t] += past
        total[back] += future
        weight[t] += count
        weight[back] += count
        past = keep * past + np.sqrt(abs(returns[t]))
        future = keep * future + np.sqrt(abs(returns[back]))
        count = keep * count + 1
    for t in range(steps):
        total[t] = (total[t] / weight[t]) ** 2 / 0.7 + FLOOR
    return total
