"""Sequential pilot rounds, which move the simulations from the prior onto the posterior.

Each round draws z from a Gaussian proposal, simulates, and fits a surrogate posterior. The next
proposal is that posterior, widened. Both engines start here: emcee samples the last surrogate, and
ABC takes its learned summaries, their noise, and an initial proposal.

The pilot run is that of Fearnhead and Prangle (2012), J. R. Stat. Soc. B 74, repeated.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sentinfer.inference.reference_table import BlackBox, ReferenceTable, join, simulate_table
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.posterior import Surrogate
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

# Each round: its share of the simulations, and how much wider than the posterior the next is.
_ROUNDS = ((1 / 4, 2.2), (1 / 4, 1.7), (1 / 2, 1.7))
_EDGE_ROUNDS, _EDGE_SHARE = 2, 1 / 6  # Further rounds, while the posterior is at the edge.
_NARROWING_ROUNDS, _NARROWING_SHARE = 12, 1 / 3  # Likewise, while a vague prior leaves it loose.
_MAX_SD_RATIO = 3.5  # In posterior sds. A likelihood learned over a wider proposal is blurred.
_MAX_PROPOSAL_SD = 1.15  # In prior sds: no use in simulating far outside the prior.
_REPLICATES = 100
_REPLICATE_LIMIT = 0.9  # At this correlation, a summary moves by three times its noise.
EDGE_LIMIT = 0.03


@dataclass(frozen=True, eq=False)
class Pilot:
    surrogate: Surrogate
    draws: Floats  # Of z, by importance sampling.
    simulations: int
    failed: int
    converged: bool = True  # Whether the simulations came to lie around the posterior.


def run_pilot(
    box: BlackBox,
    summaries: Floats,
    simulations: int,
    rng: np.random.Generator,
    workers: Workers,
    inspect_prior: Callable[[ReferenceTable], None] = lambda table: None,
) -> Pilot:
    """`inspect_prior` is shown the first round, which is drawn from the prior, at once.

    Unless the box `has_default_priors`, the posterior is also tested for being too wide.
    """
    proposal = Gaussian.standard(box.dimension)
    tables: list[ReferenceTable] = []
    workers.progress.start("Simulating markets", simulations)
    rounds, edge_rounds, narrowing_rounds = list(_ROUNDS), _EDGE_ROUNDS, _NARROWING_ROUNDS
    replicates = 0
    while rounds:
        share, widening = rounds.pop(0)
        tables.append(
            simulate_table(box, proposal.draw(round(share * simulations), rng), rng, workers)
        )
        table = join(tables)
        if len(tables) == 1:
            inspect_prior(table)
        surrogate = Surrogate.fit(table, proposal, summaries)
        draws = surrogate.importance_draws(rng)
        at_edge, posterior = surrogate.share_at_edge(draws) > EDGE_LIMIT, Gaussian.fit(draws)
        converged = proposal.max_sd_ratio(posterior) <= _MAX_SD_RATIO
        # The nearest simulations should spread wider than a posterior. If not, it has lost its way.
        nearest = surrogate.outliers.nearest if surrogate.outliers else draws
        if not at_edge and (nearest.std(axis=0) < 0.6 * draws.std(axis=0)).any():
            posterior, widening, converged = Gaussian.fit(nearest), 1.3, False
        if converged and not (rounds or at_edge or box.has_default_priors):
            converged = replicate_correlation(box, draws, rng, workers) < _REPLICATE_LIMIT
            widening, replicates = 1.4, replicates + 2 * _REPLICATES
        if not rounds and at_edge and edge_rounds:
            rounds, edge_rounds = [(_EDGE_SHARE, _ROUNDS[-1][1])], edge_rounds - 1
        elif not rounds and not (at_edge or converged) and narrowing_rounds:
            rounds, narrowing_rounds = [(_NARROWING_SHARE, _ROUNDS[-1][1])], narrowing_rounds - 1
        found = posterior.widened(widening, _MAX_PROPOSAL_SD)
        if at_edge:  # The edge has squeezed the draws: leave room to travel further that way.
            shift = (found.mean - proposal.mean) / 3
            found = Gaussian(found.mean, found.covariance + np.outer(shift, shift))
        proposal = found
    return Pilot(surrogate, draws, table.attempted + replicates, table.failed, converged or at_edge)


def replicate_correlation(
    box: BlackBox, draws: Floats, rng: np.random.Generator, workers: Workers
) -> float:
    """The highest rank correlation of any summary between two runs at one posterior draw.

    A right posterior moves no summary by more than its own noise does, which gives at most 1/2.
    """
    first, second = (simulate_table(box, draws[:_REPLICATES], rng, workers) for _ in range(2))
    ran = first.ran & second.ran
    one, other = (pd.DataFrame(table.all_summaries[ran]).rank() for table in (first, second))
    varied = one.nunique() > len(one) / 2  # A count that is mostly 0 could agree by chance.
    return float(np.nan_to_num(one.loc[:, varied].corrwith(other.loc[:, varied]).max()))
