"""How often volume leaps, alone and together with the price, and what follows."""

import numpy as np

from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.moments import FLOOR
from sentinfer.summaries.volatility import local_scale
from simulator.compiling import helper_with_arrays, inlined

_LEAPS = (2.25, 3.0, 4.0)  # In sds of the change in log volume that the step before leaves open.
_JOINT = (3.0, 4.0, 5.5)  # In that, plus 1.5 times the root of the return's size in local sds.
NAMES = (
    *(f"volume_leaps_{level}" for level in _LEAPS),
    *(f"joint_leaps_{level}" for level in _JOINT),
    *("size_at_leaps", "size_after_leaps", "size_after_rises"),
)


@helper_with_arrays
def burst_statistics(detrended: Floats, sizes: Floats) -> Floats:
    """One run's statistics of leaps, from its log volume less its local mean, and return sizes."""
    steps, usual = len(sizes), local_scale(sizes)
    leaps, roots, spread, mean_root = np.zeros(steps), np.empty(steps), FLOOR, 0.0
    for t in range(steps):
        leaps[t] = detrended[t] - 0.5 * detrended[t - 1] if t else 0.0
        roots[t] = np.sqrt(sizes[t] / usual[t])
        spread += 1.25 * abs(leaps[t]) / steps
        mean_root += roots[t] / steps
    out, at_leaps, at_rises = np.zeros(len(NAMES)), 0.3, 0.3
    for t in range(steps - 1):
        leap, size, following = leaps[t] / spread, roots[t] - mean_root, roots[t + 1] - mean_root
        for k in range(3):
            out[k] += _beyond(leap, _LEAPS[k]) / steps
            out[3 + k] += _beyond(leap + 1.5 * size, _JOINT[k]) / steps
        high, rising = _beyond(leap, 2.0), _beyond(leap, 0.0)
        out[6] += high * size
        out[7] += high * following
        out[8] += rising * following
        at_leaps, at_rises = at_leaps + high, at_rises + rising
    for k in range(6):
        out[k] = np.sqrt(out[k])
    out[6], out[7], out[8] = out[6] / at_leaps, out[7] / at_leaps, out[8] / at_rises
    return out


@inlined
def _beyond(value: float, level: float) -> float:
    """A soft count: 0 well below the level, and 1 well above it."""
    return min(max(0.5 + 0.7 * (value - level), 0.0), 1.0)
