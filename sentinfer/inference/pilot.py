"""The pilot rounds, which move the simulations from the prior onto the posterior.

Both engines start here: emcee samples the resulting likelihood, and ABC takes its learned
summaries, its tolerance and its search box.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sentinfer.inference.bank import Bank, join, simulate_bank
from sentinfer.inference.experiment import BlackBox
from sentinfer.inference.surrogate.posterior import Surrogate
from sentinfer.inference.surrogate.region import Region
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

# Each round: its share of the simulations, and how much wider than the posterior the next is.
_ROUNDS = ((1 / 4, 2.2), (1 / 4, 1.7), (1 / 2, 1.7))
_SPARE_ROUNDS = ((1 / 6, 1.7), (1 / 6, 1.7))  # Used only while the posterior is at the edge.
_WIDEST = 1.15  # In prior sds: no use in simulating far outside the prior.
EDGE_LIMIT = 0.03


@dataclass(frozen=True, eq=False)
class Pilot:
    surrogate: Surrogate
    draws: Floats  # Rough posterior scores.
    simulations: int
    failed: int


def run_pilot(
    box: BlackBox,
    summaries: Floats,
    simulations: int,
    rng: np.random.Generator,
    workers: Workers,
    inspect_prior: Callable[[Bank], None] = lambda bank: None,
) -> Pilot:
    """`inspect_prior` is shown the first round, which is drawn from the prior, at once."""
    region = Region.prior(box.dimension)
    banks: list[Bank] = []
    workers.progress.start("Simulating markets", simulations)
    for index, (share, widening) in enumerate(_ROUNDS + _SPARE_ROUNDS):
        banks.append(simulate_bank(box, region.draw(round(share * simulations), rng), rng, workers))
        bank = join(banks)
        if index == 0:
            inspect_prior(bank)
        surrogate = Surrogate.fit(bank, region, summaries)
        draws = surrogate.rough_draws(rng)
        at_edge = surrogate.share_at_edge(draws) > EDGE_LIMIT
        if index + 1 >= len(_ROUNDS) and not at_edge:
            break
        found = Region.around(draws).widened(widening, _WIDEST)
        if at_edge:  # The edge has squeezed the draws: leave room to travel further that way.
            shift = (found.mean - region.mean) / 3
            found = Region(found.mean, found.covariance + np.outer(shift, shift))
        region = found
    return Pilot(surrogate, draws, bank.attempted, bank.failed)
