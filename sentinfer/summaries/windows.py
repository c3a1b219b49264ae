"""Means over windows of a path, and how two paths move together."""

import numpy as np

from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.moments import FLOOR
from simulator.compiling import helper_with_arrays, inlined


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
