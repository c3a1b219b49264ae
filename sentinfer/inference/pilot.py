"""The pilot rounds, which move the simulations from the prior onto the posterior.

Both engines start here: emcee samples the resulting likelihood, and ABC takes its learned
summaries, their noise, and a place to start.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sentinfer.inference.bank import Bank, join, simulate_bank
from sentinfer.inference.experiment import BlackBox
from sentinfer.inference.surrogate.posterior import Surrogate
from sentinfer.inference.surrogate.region import Region
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

# Each round: its share of the simulations, and how much wider than the posterior the next is.
_ROUNDS = ((1 / 4, 2.2), (1 / 4, 1.7), (1 / 2, 1.7))
_EDGE_ROUNDS, _EDGE_SHARE = 2, 1 / 6  # Further rounds, while the posterior is at the edge.
_CLOSING_ROUNDS, _CLOSING_SHARE = 12, 1 / 3  # Likewise, while a vague prior leaves it loose.
_LOOSEST = 3.5  # In posterior sds. A likelihood learned over a wider region is blurred.
_WIDEST = 1.15  # In prior sds: no use in simulating far outside the prior.
_TWINS, _TWIN_LIMIT = 100, 0.9  # At that correlation, a summary moves by three times its noise.
EDGE_LIMIT = 0.03


@dataclass(frozen=True, eq=False)
class Pilot:
    surrogate: Surrogate
    draws: Floats  # Rough posterior scores.
    simulations: int
    failed: int
    closed: bool = True  # Whether the simulations came to lie around the posterior.


def run_pilot(
    box: BlackBox,
    summaries: Floats,
    simulations: int,
    rng: np.random.Generator,
    workers: Workers,
    inspect_prior: Callable[[Bank], None] = lambda bank: None,
    tried_priors: bool = False,
) -> Pilot:
    """`inspect_prior` is shown the first round, which is drawn from the prior, at once.

    Unless the priors are `tried_priors`, the posterior is also tested for being too wide.
    """
    region = Region.prior(box.dimension)
    banks: list[Bank] = []
    workers.progress.start("Simulating markets", simulations)
    rounds, edge_rounds, closing_rounds = list(_ROUNDS), _EDGE_ROUNDS, _CLOSING_ROUNDS
    twins = 0
    while rounds:
        share, widening = rounds.pop(0)
        banks.append(simulate_bank(box, region.draw(round(share * simulations), rng), rng, workers))
        bank = join(banks)
        if len(banks) == 1:
            inspect_prior(bank)
        surrogate = Surrogate.fit(bank, region, summaries)
        draws = surrogate.rough_draws(rng)
        at_edge, posterior = surrogate.share_at_edge(draws) > EDGE_LIMIT, Region.around(draws)
        closed = region.looseness(posterior) <= _LOOSEST
        # The nearest simulations should spread wider than a posterior. If not, it has lost its way.
        nearest = surrogate.likeness.nearest if surrogate.likeness else draws
        if not at_edge and (nearest.std(axis=0) < 0.6 * draws.std(axis=0)).any():
            posterior, widening, closed = Region.around(nearest), 1.3, False
        if closed and not (rounds or at_edge or tried_priors):
            closed = _twin_likeness(box, draws, rng, workers) < _TWIN_LIMIT
            widening, twins = 1.4, twins + 2 * _TWINS
        if not rounds and at_edge and edge_rounds:
            rounds, edge_rounds = [(_EDGE_SHARE, _ROUNDS[-1][1])], edge_rounds - 1
        elif not rounds and not (at_edge or closed) and closing_rounds:
            rounds, closing_rounds = [(_CLOSING_SHARE, _ROUNDS[-1][1])], closing_rounds - 1
        found = posterior.widened(widening, _WIDEST)
        if at_edge:  # The edge has squeezed the draws: leave room to travel further that way.
            shift = (found.mean - region.mean) / 3
            found = Region(found.mean, found.covariance + np.outer(shift, shift))
        region = found
    return Pilot(surrogate, draws, bank.attempted + twins, bank.failed, closed or at_edge)


def _twin_likeness(
    box: BlackBox, draws: Floats, rng: np.random.Generator, workers: Workers
) -> float:
    """The highest rank correlation of any summary between two runs at one posterior draw.

    A right posterior moves no summary by more than its own noise does, which gives at most 1/2.
    """
    first, second = (simulate_bank(box, draws[:_TWINS], rng, workers) for _ in range(2))
    ran = first.ran & second.ran
    one, other = (pd.DataFrame(bank.all_summaries[ran]).rank() for bank in (first, second))
    varied = one.nunique() > len(one) / 2  # A count that is mostly 0 could agree by chance.
    return float(np.nan_to_num(one.loc[:, varied].corrwith(other.loc[:, varied]).max()))
