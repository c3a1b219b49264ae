"""How volume swings, and how it goes with returns. Its unit and its level never enter."""

import numpy as np

from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import bursts
from sentinfer.summaries.bursts import burst_statistics
from sentinfer.summaries.moments import FLOOR
from sentinfer.summaries.returns import Runs
from sentinfer.summaries.volatility import local_scale
from sentinfer.summaries.windows import (
    block_changes,
    correlation,
    local_mean,
    mean_product,
    running_sum,
)
from simulator.compiling import compiled_with_arrays, helper_with_arrays, inlined

HALF_WINDOW = 30  # Steps on each side that set the usual volume.
_WINSOR_LIMIT = 1.2  # In log volume, from the usual.
_BLOCKS = (1, 2, 4, 10, 25)
_FIRST_WITH_VOLATILITY = 2  # An index into `_BLOCKS`.
_BUSY = (0.5, 1.25, 2.0)  # In sds of detrended log volume.
_LARGE = (1.5, 2.5, 4.0)  # In local calm sds of a return.
# Near twins of these are left out on purpose. Their differences would sharpen rho on simulated
# series, but on real ones they measure what the model lacks, and send rho either way.
NAMES = (
    *("volume_spread", "volume_persistence", "volume_with_size"),
    *(f"volume_change_by_{size}" for size in _BLOCKS),
    *(f"volume_with_volatility_by_{size}" for size in _BLOCKS[_FIRST_WITH_VOLATILITY:]),
    *(f"{what}_when_busy_{level}" for level in _BUSY for what in ("level", "rise")),
    *(f"{what}_when_large_{level}" for level in _LARGE for what in ("size", "level")),
    *bursts.NAMES,
)
_BURST_COUNT = len(bursts.NAMES)


def statistics(runs: Runs) -> Floats:
    return np.hstack([*_swings(runs.volume, np.abs(runs.returns))])


@compiled_with_arrays
def _swings(volumes: Floats, all_sizes: Floats) -> tuple[Floats, ...]:
    rows, steps = all_sizes.shape
    overall = np.empty((rows, 3))
    changes = np.empty((rows, len(_BLOCKS)))
    links = np.empty((rows, len(_BLOCKS)))
    busy, large = np.empty((rows, 2 * len(_BUSY))), np.empty((rows, 2 * len(_LARGE)))
    leaps = np.empty((rows, _BURST_COUNT))
    roots, rises = np.empty(steps), np.zeros(steps)
    for row in range(rows):
        (volume, detrended, unclipped), sizes = _winsorised(volumes[row]), all_sizes[row]
        for k, value in enumerate(burst_statistics(unclipped, sizes)):
            leaps[row, k] = value
        spread = np.sqrt(mean_product(detrended, detrended)) + FLOOR
        overall[row, 0] = np.log(spread)
        overall[row, 1] = correlation(detrended[1:], detrended[:-1])
        overall[row, 2] = correlation(volume, sizes)
        for t in range(steps):
            roots[t] = np.sqrt(sizes[t])
            rises[t] = (detrended[t] - detrended[max(t - 1, 0)]) / spread
        volume_sums, size_sums = running_sum(volume), running_sum(roots)
        for k, size in enumerate(_BLOCKS):
            moves = block_changes(volume_sums, min(size, steps // 4))
            changes[row, k] = np.log(mean_product(moves, moves) + FLOOR)
            links[row, k] = correlation(moves, block_changes(size_sums, min(size, steps // 4)))
        for k, level in enumerate(_BUSY):
            busy[row, 2 * k], busy[row, 2 * k + 1] = _beyond(detrended, spread, level, rises, level)
        usual = local_scale(sizes)
        for t in range(steps):
            roots[t] /= np.sqrt(usual[t])
        for k, level in enumerate(_LARGE):
            large[row, 2 * k], large[row, 2 * k + 1] = _beyond(
                roots, 1.0, np.sqrt(level), detrended, 0.0
            )
    return overall, changes, links[:, _FIRST_WITH_VOLATILITY:], busy, large, leaps


@inlined
def _beyond(
    path: Floats, unit: float, level: float, other: Floats, otherwise: float
) -> tuple[float, float]:
    """The root of the path's mean excess over a level, and the mean of `other` by that excess.

    The second falls back on `otherwise` where there is hardly any excess.
    """
    total = weighted = 0.0
    for t in range(len(path)):
        excess = max(path[t] * (1 / unit) - level, 0.0)
        total, weighted = total + excess, weighted + excess * other[t]
    return np.sqrt(total / len(path)), (weighted + 0.3 * otherwise) / (total + 0.3)


@helper_with_arrays
def _winsorised(volume: Floats) -> tuple[Floats, Floats, Floats]:
    """Log volume, and that less its local mean, both softly winsorised; and the latter as it is.

    A few days of mania, or of nearly no trading, must not decide the fit.
    """
    logs = local_mean(volume, HALF_WINDOW)
    for t in range(len(logs)):
        logs[t] = np.log(volume[t] + 0.02 * logs[t] + FLOOR)
    usual, (detrended, unclipped) = local_mean(logs, HALF_WINDOW), np.empty((2, len(logs)))
    for t in range(len(logs)):
        unclipped[t] = extra = logs[t] - usual[t]
        detrended[t] = extra / np.sqrt(np.sqrt(1 + (extra / _WINSOR_LIMIT) ** 4))
        logs[t] = usual[t] + detrended[t]
    return logs, detrended, unclipped
