"""How fast psi moves, from the prediction errors of local-level Kalman filters.

Each step the price closes about 0.63 sigma of its gap to psi, so a return is a noisy measurement
of psi. Filters that assume different speeds for psi predict those measurements more or less
well, and their errors say which speed is right.
"""

import numpy as np

from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.moments import FLOOR, calm_scale
from simulator.compiling import helper_with_arrays, inlined

# Only for discounting returns that look like news, which would swamp the other measurements.
_NEWS_ODDS, _NEWS_RATIO = 0.08, 3.3
# The filters' step sd for psi, relative to the noise in one measurement.
SPEEDS = np.geomspace(0.004, 0.5, 8)
NAMES = (*(f"misfit_at_speed_{speed:.2g}" for speed in SPEEDS), "favoured_speed", "mean_reading")


@inlined
def news_discount(sds: float) -> float:
    """The expected ratio of a calm step's sigma to that of a step with a return of so many sds."""
    surprise = 0.5 * sds**2 * (1 - _NEWS_RATIO**-2)
    calm = 1 / (1 + _NEWS_ODDS / _NEWS_RATIO * np.exp(min(surprise, 30.0)))
    return calm + (1 - calm) / _NEWS_RATIO


@helper_with_arrays
def implied_psi(log_price: Floats, widening: Floats, calm_sd: float, pull: float) -> Floats:
    """Where each return says that psi is."""
    implied = np.empty(len(widening))
    for t in range(len(implied)):
        change = log_price[t + 1] - log_price[t]
        discount = news_discount(change / (widening[t] * calm_sd))
        implied[t] = log_price[t] + change * discount / pull
    return implied


@helper_with_arrays
def level_statistics(
    log_price: Floats, widening: Floats, trend: Floats, sorted_sizes: Floats, pull: float
) -> Floats:
    """Each filter's misfit, the log speed that they favour, and the mean implied psi."""
    steps, filters = len(widening), len(SPEEDS)
    calm_sd = calm_scale(sorted_sizes)
    implied, mean = implied_psi(log_price, widening, calm_sd, pull), 0.0
    for value in implied:
        mean += value / steps

    level, variance, squares = np.zeros(filters), np.zeros(filters), np.zeros(filters)
    log_spread, spread = np.zeros(filters), np.ones(filters)
    for t in range(steps):
        value, noise = implied[t] - mean * trend[t], widening[t] ** 2
        for k in range(filters):
            ahead = variance[k] + SPEEDS[k] ** 2
            precision, error = 1 / (ahead + noise), value - level[k]
            squares[k] += error * error * precision
            level[k] += ahead * precision * error
            variance[k] = ahead * precision * noise
            spread[k] *= ahead + noise
        if t % 16 == 15 or t == steps - 1:  # One log for sixteen factors.
            for k in range(filters):
                log_spread[k] += np.log(spread[k])
                spread[k] = 1.0

    out, support, best = np.empty(filters + 2), np.empty(filters), -np.inf
    for k in range(filters):
        out[k] = np.log(squares[k] / steps + FLOOR) + log_spread[k] / steps
        step_sd = SPEEDS[k] * calm_sd / pull
        support[k] = -0.5 * steps * out[k] - 0.5 * np.log(step_sd / 0.015) ** 2
        best = max(best, support[k])
    favoured = total = 0.0
    for k in range(filters):
        total += np.exp(support[k] - best)
        favoured += np.exp(support[k] - best) * np.log(SPEEDS[k])
    out[-2], out[-1] = favoured / total, mean
    return out
