"""How the market follows a psi of any size.

    log of the resting price = psi + the log of the growth of cash

A psi far from 0 would all but empty one side of the book. So the agents' own odds of buying go no
further than `MAX_LEVEL`, and their cash grows or shrinks by the rest, which moves the price just as
much. That split stays inside the simulator: every psi that is reported is the whole.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sentinfer.runtime.arrays import Floats
from simulator import Market, PricePath, Sentiments, reaction
from simulator.feedback import has_weights

MAX_LEVEL = 2.0


def in_book(psi: Floats) -> Floats:
    """The part of psi that the agents' odds of buying carry."""
    return np.clip(psi, -MAX_LEVEL, MAX_LEVEL)


def widening(psi: Floats) -> Floats:
    """The factor by which a book that is lopsided by this psi widens returns."""
    return np.cosh(in_book(psi) / 2)


def carried(sentiments: Sentiments, steps: int, resting: Floats | None = None) -> Sentiments:
    """The same sentiments, with the part of psi that the book cannot carry as growth of cash.

    Where the agents react to the price, it rests not at psi, but at the log price `resting`.
    """
    with suppress(AttributeError, TypeError, ValueError):  # The market names what is wrong.
        level = sentiments.psi if resting is None else resting
        if np.abs(level).max() > MAX_LEVEL:
            level = level * np.ones(steps)
            growth = np.diff(level - in_book(level), prepend=0)
            psi = in_book(level) + (sentiments.psi - level)
            moved = replace(sentiments, psi=psi, cash_growth=sentiments.cash_growth + growth)
            return reacting_to(growth, moved)
    return sentiments


def reacting_to(growth: Floats, sentiments: Sentiments) -> Sentiments:
    """The sentiments, with the agents' reaction to growth of cash that stands in for psi.

    The market's own agents look at the price net of all growth, and so would miss that part.
    """
    if not has_weights(sentiments):
        return sentiments
    level = np.insert(np.cumsum(growth, axis=-1), 0, 0, axis=-1)
    missed = reaction(level, sentiments.trend, sentiments.trend_tau, sentiments.value)
    return replace(sentiments, psi=sentiments.psi + missed)


def run_carried(
    market: Market,
    sentiments: Sentiments,
    steps: int,
    rng: np.random.Generator,
    resting: Floats | None = None,
) -> PricePath:
    """One run under `carried` sentiments, whose `psi` is still the whole."""
    inside = carried(sentiments, steps, resting)
    path = market.run(inside, steps, rng)
    as_growth = np.cumsum(np.subtract(inside.cash_growth, sentiments.cash_growth) * np.ones(steps))
    whole = path.psi[1:] + as_growth if has_weights(sentiments) else sentiments.psi * np.ones(steps)
    return replace(path, psi=np.append(0.0, whole))
