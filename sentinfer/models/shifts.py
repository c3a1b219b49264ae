"""What influences that are known at each step add to the sentiments."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sentinfer.runtime.arrays import Floats
from simulator import Market, Sentiments
from simulator.compiling import inlined


class Shift(NamedTuple):
    """The additions at one step. An array of *shifts* has these fields on its last axis.

    Attributes:
        level: From drivers, to the level of psi.
        move: To the log return, in a market that prices a change of that level at once.
        orders, news, scale: From drivers, to the logs of 1 / rho, 1 / lambda and sigma.
        reaction: From the agents' reaction to earlier prices, to psi.
    """

    level: float
    move: float
    orders: float
    news: float
    scale: float
    reaction: float


SHIFTS = len(Shift._fields)
LEVEL, MOVE, ORDERS, NEWS, SCALE, REACTION = range(SHIFTS)


@inlined
def shift_in(row: Floats) -> Shift:
    """The shift that the last few numbers of an array hold."""
    x = row[len(row) - SHIFTS :]
    return Shift(x[LEVEL], x[MOVE], x[ORDERS], x[NEWS], x[SCALE], x[REACTION])


def psi_shift(shifts: Floats) -> Floats:
    """All that these shifts add to psi."""
    return shifts[..., LEVEL] + shifts[..., REACTION]


def shifted(sentiments: Sentiments, shifts: Floats, market: Market) -> Sentiments:
    """The plain market's inputs under these shifts."""
    calm = market.sigma_calm if sentiments.sigma_calm is None else sentiments.sigma_calm
    wider = np.exp(shifts[..., SCALE])
    return replace(
        sentiments,
        psi=sentiments.psi + psi_shift(shifts),
        rho=sentiments.rho * np.exp(-shifts[..., ORDERS]),
        lambda_=sentiments.lambda_ * np.exp(-shifts[..., NEWS]),
        sigma_b=sentiments.sigma_b * wider,
        sigma_calm=calm * wider,
    )
