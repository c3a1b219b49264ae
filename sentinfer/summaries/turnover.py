"""The level of volume, which tells rho where it is in the market's own shares."""

import numpy as np

from sentinfer.processes.attention import volume_at_level
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.returns import Runs

NAMES = ("log_volume_at_balance",)


def statistics(runs: Runs) -> Floats:
    volume = runs.volume + 0.02 * runs.volume.mean(axis=1, keepdims=True)
    at_balance = volume / volume_at_level(runs.log_price[:, :-1])
    return np.log(at_balance).mean(axis=1, keepdims=True)
