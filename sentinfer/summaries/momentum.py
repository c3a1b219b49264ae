"""Summaries of feedback: its two weights, as estimated in a linear model of the market.

    return(t) = k(t) * (level(t - 1) + trend * (x - m) - (1 + value) * x) + e(t)
    level(t)  = level(t - 1) + gain * e(t)

x is the log price and m its exponential mean, both as of the step before, and k is the market's
pull. This is the innovations form of a local-level filter, so at a given gain the weights follow
from a regression (de Jong 1991, Ann. Statist. 19). A level that moves fast looks much like a trend,
so the estimates are averaged over gains by their evidence. They only serve as summaries of an
auxiliary model (Drovandi, Pettitt and Lee 2015, Statist. Sci. 30).
"""

import numpy as np
from scipy.special import softmax

from sentinfer.market.walk import expected_walk
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.level import news_discount
from sentinfer.summaries.moments import FLOOR, calm_scale
from sentinfer.summaries.returns import Runs
from sentinfer.summaries.volatility import local_scale
from simulator import reaction
from simulator.compiling import compiled_with_arrays

NAMES = ("linear_trend", "linear_value", "linear_gain")
_PRIOR_SDS = np.array([1.5, 0.7, 1.0])  # Of trend, of value, and of the level's mean.
_SCORES = np.linspace(-3, 3, 13)  # Of the log gain, under its normal prior.
_LOG_GAIN_SD, _LOG_GAIN_SD_AT_ONCE = 0.8, 0.25


def statistics(runs: Runs, at_once: bool = False) -> Floats:
    """The three estimates for each run. `at_once` says that a return shows the level's own move."""
    log_price = np.nan_to_num(runs.log_price)
    steps = log_price.shape[1] - 1
    terms = reaction(log_price, trend=1), -log_price[:, :-1], expected_walk(steps)
    gains = np.exp(_SCORES * (_LOG_GAIN_SD_AT_ONCE if at_once else _LOG_GAIN_SD))
    sums = _products(runs, np.stack(np.broadcast_arrays(*terms), axis=-1), gains, at_once)
    sums = np.nan_to_num(sums) + FLOOR**2 * np.eye(4)
    noise = sums[..., -1, -1].min(axis=1)[:, None, None, None] / steps
    precision = sums[..., :3, :3] / noise + np.diag(_PRIOR_SDS**-2)
    moments = sums[..., :3, 3:] / noise
    weights = np.linalg.solve(precision, moments)
    squares = (sums[..., 3:, 3:] / noise - moments.swapaxes(2, 3) @ weights)[..., 0, 0]
    misfit = steps * np.log(np.maximum(squares, FLOOR)) + np.linalg.slogdet(precision)[1]
    chances = softmax(-0.5 * (misfit + _SCORES**2), axis=1)
    return np.column_stack(
        [(chances[..., None] * weights[:, :, :2, 0]).sum(axis=1), chances @ _SCORES]
    )


@compiled_with_arrays
def _products(runs: Runs, terms: Floats, gains: Floats, at_once: bool) -> Floats:
    """For each run and gain, the sums of products of the filtered terms and the filtered return."""
    count, steps, size = terms.shape
    sums, errors = np.zeros((count, len(gains), size + 1, size + 1)), np.empty(size + 1)
    for run in range(count):
        calm, levels = calm_scale(runs.sorted_sizes[run]), np.zeros((len(gains), size + 1))
        local = local_scale(runs.returns[run])
        for t in range(steps):
            scale = min(max(local[t] / calm, 0.2), 5.0) if at_once else 1.0
            scale /= news_discount(runs.returns[run, t] / (scale * calm))
            pull, before = min(runs.pull * scale, 0.5), runs.log_price[run, t]
            weight = 1 / (scale * runs.widening[run, t]) ** 2
            for k in range(len(gains)):
                for i in range(size):
                    errors[i] = pull * (terms[run, t, i] - levels[k, i])
                errors[size] = (
                    runs.log_price[run, t + 1] - before + pull * (before - levels[k, size])
                )
                for i in range(size + 1):
                    levels[k, i] += gains[k] * errors[i] / (1.0 if at_once else scale)
                    for j in range(size + 1):
                        sums[run, k, i, j] += weight * errors[i] * errors[j]
    return sums
