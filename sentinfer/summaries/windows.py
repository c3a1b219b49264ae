"""Means over windows of a path, and how two paths move together."""

import numpy as np

from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.moments import FLOOR
from simulator.compiling import compiled_with_arrays, helper_with_arrays, inlined


@helper_with_arrays
def running_sum(values: Floats) -> Floats:
    """The sum before each step, and at the end."""
    sums = np.zeros(len(values) + 1)
    for t in range(len(values)):
        sums[t + 1] = sums[t] + values[t]
    return sums


@helper_with_arrays
def local_mean(values: Floats, half_window: int) -> Floats:
    """The mean over `half_window` steps on each side, as far as the path goes."""
    sums, out = running_sum(values), np.empty(len(values))
    for t in range(len(values)):
        first, last = max(t - half_window, 0), min(t + half_window + 1, len(values))
        out[t] = (sums[last] - sums[first]) / (last - first)
    return out


@helper_with_arrays
def block_changes(sums: Floats, block: int) -> Floats:
    """The mean of the next `block` steps less that of the last, from a `running_sum`."""
    out = np.empty(len(sums) - 2 * block)
    for t in range(len(out)):
        out[t] = (sums[t + 2 * block] - 2 * sums[t + block] + sums[t]) / block
    return out


@inlined
def mean_product(first: Floats, second: Floats) -> float:
    total = 0.0
    for t in range(len(first)):
        total += first[t] * second[t]
    return total / len(first)


@inlined
def correlation(first: Floats, second: Floats) -> float:
    a = b = aa = bb = ab = 0.0
    for t in range(len(first)):
        x, y = first[t], second[t]
        a, b, aa, bb, ab = a + x, b + y, aa + x * x, bb + y * y, ab + x * y
    count = len(first)
    spread = max((aa - a * a / count) * (bb - b * b / count), 0.0)
    return (ab - a * b / count) / (np.sqrt(spread) + FLOOR**2)


@compiled_with_arrays
def less_forecast(paths: Floats, of_last: float, of_mean: float, memory: float) -> Floats:
    """Each row less a forecast from its last value and from its exponential mean before that step.

    Both open at the row's first value, and the forecast reverts to the row's mean.
    """
    out, gain = np.empty_like(paths), -np.expm1(-1 / memory)
    for row in range(len(paths)):
        last = mean = paths[row, 0]
        rest = (1 - of_last - of_mean) * running_sum(paths[row])[-1] / paths.shape[1]
        for t in range(paths.shape[1]):
            out[row, t] = paths[row, t] - of_last * last - of_mean * mean - rest
            last, mean = paths[row, t], mean + gain * (paths[row, t] - mean)
    return out
