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
from simulator import Market, PricePath, Sentiments

MAX_LEVEL = 2.0


def in_book(psi: Floats) -> Floats:
    """The part of psi that the agents' odds of buying carry."""
    return np.clip(psi, -MAX_LEVEL, MAX_LEVEL)


def widening(psi: Floats) -> Floats:
    """The factor by which a book that is lopsided by this psi widens returns."""
    return np.cosh(in_book(psi) / 2)


def carried(sentiments: Sentiments, steps: int) -> Sentiments:
    """The same sentiments, with the part of psi that the book cannot carry as growth of cash."""
    with suppress(AttributeError, TypeError, ValueError):  # The market names what is wrong.
        if np.abs(sentiments.psi).max() > MAX_LEVEL:
            psi = sentiments.psi * np.ones(steps)
            growth = sentiments.cash_growth + np.diff(psi - in_book(psi), prepend=0)
            return replace(sentiments, psi=in_book(psi), cash_growth=growth)
    return sentiments


def run_carried(
    market: Market, sentiments: Sentiments, steps: int, rng: np.random.Generator
) -> PricePath:
    """One run under `carried` sentiments, whose `psi` is still the whole."""
    inside = carried(sentiments, steps)
    path = market.run(inside, steps, rng)
    reaction = path.psi[1:] - inside.psi
    return replace(path, psi=np.append(0.0, sentiments.psi + reaction))
