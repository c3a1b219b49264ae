"""Whether volatility rises as the price falls, and how long it remembers."""

import numpy as np

from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.returns import Runs
from sentinfer.summaries.windows import block_changes, correlation, running_sum
from simulator.compiling import compiled_with_arrays

_BLOCKS = (2, 10, 30)
NAMES = tuple(f"{measure}_by_{size}" for size in _BLOCKS for measure in ("leverage", "memory"))


@compiled_with_arrays
def statistics(runs: Runs) -> Floats:
    """Two correlations for each run and block size, which measure leverage and memory.

    The first is of the change in mean |return| from one block to the next with the change in price.
    The second is of a step's |return| with that of the block after it.
    """
    rows, steps = runs.returns.shape
    out = np.empty((rows, len(NAMES)))
    for row in range(rows):
        sizes = np.abs(runs.returns[row])
        sums, log_price = running_sum(sizes), runs.log_price[row]
        for index, size in enumerate(_BLOCKS):
            block = min(size, steps // 4)
            out[row, 2 * index] = correlation(
                block_changes(sums, block), log_price[2 * block :] - log_price[: -2 * block]
            )
            out[row, 2 * index + 1] = correlation(
                sizes[:-block], sums[block + 1 :] - sums[1:-block]
            )
    return out
