"""Whether psi holds still, creeps or jumps, judged from blocks of its noisy measurements."""

import numpy as np

from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.level import implied_psi
from sentinfer.summaries.moments import FLOOR, calm_scale
from sentinfer.summaries.returns import Runs
from simulator.compiling import compiled_with_arrays

_BLOCKS = (8, 20, 50)
_MEASURES = ("change", "change_moment_2", "change_moment_4", "largest_change", "spread", "first")
NAMES = tuple(f"psi_{measure}_by_{size}" for size in _BLOCKS for measure in _MEASURES)


@compiled_with_arrays
def statistics(runs: Runs) -> Floats:
    """For each run and block size, how the mean implied psi differs between blocks.

    These are the shape of the changes between adjacent blocks, the blocks' spread around the
    overall mean, and how far the first block lies from it.
    """
    log_price, widening = runs.log_price, runs.widening
    rows, steps = widening.shape
    out, running = np.empty((rows, len(NAMES))), np.zeros(steps + 1)
    for row in range(rows):
        calm_sd = calm_scale(runs.sorted_sizes[row])
        implied = implied_psi(log_price[row], widening[row], calm_sd, runs.pull)
        for t in range(steps):
            running[t + 1] = running[t] + implied[t]
        mean = running[steps] / steps
        for index, size in enumerate(_BLOCKS):
            block = min(size, steps // 4)
            count = steps + 1 - 2 * block
            first = second = fourth = largest = spread = 0.0
            for t in range(block, block + count):
                after = (running[t + block] - running[t]) / block
                change = abs(after - (running[t] - running[t - block]) / block) / widening[row, t]
                first += change / count
                second += change**2 / count
                fourth += change**4 / count
                largest = max(largest, change)
                spread += (after - mean) ** 2 / count
            scale, at = first + FLOOR, len(_MEASURES) * index
            out[row, at] = np.log(scale / calm_sd)
            out[row, at + 1] = np.log(second / scale**2 + FLOOR)
            out[row, at + 2] = np.log(fourth / scale**4 + FLOOR)
            out[row, at + 3] = np.log(largest / scale + FLOOR)
            out[row, at + 4] = np.log(spread / calm_sd**2 + FLOOR)
            out[row, at + 5] = np.log1p(abs(running[block] / block - mean) / scale)
    return out
