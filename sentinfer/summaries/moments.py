"""Plain descriptive statistics of a price path."""

import numpy as np

from sentinfer.runtime.arrays import Floats
from simulator.compiling import helper_with_arrays, inlined

FLOOR = 1e-9  # Keeps logs finite on a path that never moves.
# The smallest returns and the shoulders of the distribution are left out on purpose. They
# would sharpen lambda by 2 % on simulated prices, but on real ones slow swings in volatility
# dominate them, and would be read as frequent mild news.
QUANTILES = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995)
TAILS = (3.5, 4.9)  # In calm sds.
HORIZONS = (1, 5, 20, 50, 100)
NAMES = (
    *(f"size_quantile_{quantile}" for quantile in QUANTILES),
    *("size_moment_1", "size_moment_2", "size_moment_4", "autocorrelation", "zero_returns"),
    *(f"beyond_{threshold}" for threshold in TAILS),
    "size_moment_3",
    *(f"wander_over_{horizon}" for horizon in HORIZONS),
    "wander",
)


@helper_with_arrays
def return_statistics(returns: Floats, sorted_sizes: Floats) -> Floats:
    """Log quantiles and moments of |return|, lag-1 autocorrelation, and the share of zeros."""
    steps = len(returns)
    first = second = fourth = lagged = zeros = 0.0
    for t in range(steps):
        size = sorted_sizes[t]
        first += size
        second += size * size
        fourth += size * size * size * size
        zeros += size < FLOOR
        lagged += returns[t] * returns[t - 1] * (t > 0)
    out = np.empty(len(QUANTILES) + 5)
    for index, quantile in enumerate(QUANTILES):
        out[index] = np.log(sorted_sizes[int(quantile * (steps - 1) + 0.5)] + FLOOR)
    out[-5] = np.log(first / steps + FLOOR)
    out[-4] = np.log(np.sqrt(second / steps) + FLOOR)
    out[-3] = np.log((fourth / steps) ** 0.25 + FLOOR)
    out[-2] = lagged / (second + FLOOR**2)
    out[-1] = zeros / steps
    return out


@inlined
def calm_scale(sizes: Floats) -> float:
    """Roughly the sd of a calm step's return. The square root keeps news from moving it."""
    roots = 0.0
    for size in sizes:
        roots += np.sqrt(size)
    return (roots / len(sizes)) ** 2 / 0.7 + FLOOR


@helper_with_arrays
def tail_statistics(sizes: Floats) -> Floats:
    """The root of the share of returns beyond each threshold, and the third moment."""
    steps, scale = len(sizes), calm_scale(sizes)
    out = np.zeros(len(TAILS) + 1)
    for index, threshold in enumerate(TAILS):
        beyond = 0
        for size in sizes:
            beyond += size > threshold * scale
        out[index] = np.sqrt(beyond / steps)
    cubes = 0.0
    for size in sizes:
        cubes += size * size * size
    out[-1] = np.log((cubes / steps) ** (1 / 3) + FLOOR)
    return out


@helper_with_arrays
def detrended_statistics(wander: Floats) -> Floats:
    """Log mean squares of the detrended log price, and of its changes over several horizons."""
    steps = len(wander)
    out = np.empty(len(HORIZONS) + 1)
    for index, horizon in enumerate(HORIZONS):
        lag, total = min(horizon, steps // 2), 0.0
        for t in range(lag, steps):
            total += (wander[t] - wander[t - lag]) ** 2
        out[index] = np.log(total / (steps - lag) + FLOOR**2)
    total = 0.0
    for t in range(steps):
        total += wander[t] ** 2
    out[-1] = np.log(total / steps + FLOOR**2)
    return out
