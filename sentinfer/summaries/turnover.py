"""The level of volume, which tells rho where it is in the market's own shares."""

import numpy as np

from sentinfer.market.reduced_form import volume_at_lag
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.returns import Runs

NAMES = ("log_volume",)


def statistics(runs: Runs) -> Floats:
    """The mean log of the shares that the market would trade, with these prices' trend."""
    volume = runs.volume + 0.02 * runs.volume.mean(axis=1, keepdims=True)
    return np.log(volume).mean(axis=1, keepdims=True) + np.log(volume_at_lag(runs.log_price))
