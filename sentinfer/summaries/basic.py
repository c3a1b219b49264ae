"""The summaries that every model has: where the price went, and the shape of its returns."""

import numpy as np

from sentinfer.market.walk import expected_walk
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import level, moments
from sentinfer.summaries.returns import Runs
from simulator.compiling import compiled_with_arrays

NAMES = ("mean_log_price", "last_log_price", *moments.NAMES, *level.NAMES)
_COUNT = len(NAMES)


def statistics(runs: Runs) -> Floats:
    return compiled_statistics(runs, expected_walk(runs.returns.shape[1]))


@compiled_with_arrays
def compiled_statistics(runs: Runs, trend: Floats) -> Floats:
    log_price = runs.log_price
    widening = runs.widening
    returns = runs.returns
    sizes = runs.sorted_sizes
    out, wander = np.empty((len(returns), _COUNT)), np.empty(len(trend))
    for row in range(len(returns)):
        mean = 0.0
        for t in range(len(trend)):
            mean += log_price[row, t + 1] / len(trend)
        for t in range(len(trend)):
            wander[t] = log_price[row, t + 1] - mean * trend[t]
        out[row, 0], out[row, 1], column = mean, log_price[row, -1], 2
        for part in (
            moments.return_statistics(returns[row], sizes[row]),
            moments.tail_statistics(sizes[row]),
            moments.detrended_statistics(wander),
            level.level_statistics(log_price[row], widening[row], trend, sizes[row], runs.pull),
        ):
            for value in part:
                out[row, column] = value
                column += 1
    return out
