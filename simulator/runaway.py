"""Plain words for a market that ran away: it stalled, sank to its tick, or was halted."""

import numpy as np

from simulator._core.state import Drivers, Floats
from simulator._core.trading import Trading

_FEW_TICKS = 10  # From here down, most limits at the usual sigma round to the last price.
_LOG_NO_ACCIDENT = np.log(1e-9)


def runaway(trading: Trading) -> str:
    """Sentences on how a finished run ran away, or none if it did not. It is the batch's first."""
    traded, drivers, said = trading.halted_at.get(0, int(trading.steps)), trading.drivers, []
    prices, volume = trading.prices[0], trading.volumes[0, 1 : traded + 1]
    if np.count_nonzero(volume) < traded and len(stalled := _stalled_steps(volume, drivers)):
        said.append(
            f"One side of the book was empty, or nearly, so nothing traded on {len(stalled):,} of "
            f"{trading.steps:,} steps, first at step {stalled[0]:,}."
        )
    tick = drivers.tick
    if tick and (sunk := prices <= max(min(_FEW_TICKS * tick, prices[0] / 2), tick)).any():
        said.append(
            f"The price fell to within {_FEW_TICKS} ticks of zero at step {sunk.argmax():,}, where "
            "rounding to the tick can hold it still."
        )
    if traded < trading.steps:
        said.append(
            f"The market was halted at step {traded + 1:,}, as its price, cash or orders neared "
            "the limits of floating point. Its price and holdings stay as they were."
        )
    return " ".join(said)


def _stalled_steps(volume: Floats, drivers: Drivers) -> np.ndarray:
    """The steps, from 1, in spells without a trade that the market is too busy to have by chance.

    A balanced book of n orders fails to cross with chance (n + 1) / 2**n. Where n is Poisson with
    mean 2h, that is (1 + h) exp(-h).
    """
    idle = np.flatnonzero(volume == 0)
    half = np.diff(drivers.group_edges) @ -np.expm1(-1 / drivers.rho[0][:, idle]) / 2
    spell = np.cumsum(np.diff(idle, prepend=idle[0]) > 1)
    log_chance = np.bincount(spell, np.log1p(half) - half)
    return idle[log_chance[spell] < _LOG_NO_ACCIDENT] + 1
