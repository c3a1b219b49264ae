"""Sequential pilot rounds, which move the simulations from the prior onto the posterior.

Each round draws z from a Gaussian proposal, simulates, and fits a surrogate posterior. The next
proposal is that posterior, widened. Both engines start here: emcee samples the last surrogate, and
ABC takes its learned summaries, their noise, and an initial proposal.

The pilot run is that of Fearnhead and Prangle (2012), J. R. Stat. Soc. B 74, repeated.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from sentinfer.inference.pilot_rounds import Outcome, Round, RoundEvidence, next_round
from sentinfer.inference.reference_table import (
    BlackBox,
    ReferenceTable,
    concatenate_tables,
    simulate_table,
)
from sentinfer.inference.surrogate.base import Surrogate
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.importance import importance_draws
from sentinfer.inference.surrogate.synthetic_likelihood import SyntheticLikelihood
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.effort import effort
from sentinfer.runtime.workers import Workers

EDGE_LIMIT = 0.03


class Route(StrEnum):
    """How a fit learned what the summaries say about the parameters."""

    PILOT = auto()  # Pilot rounds for this one series.
    PRETRAINED = auto()  # Networks that were trained once.
    LOCAL = auto()  # Their estimates as summaries, in local rounds for this one series.
    BANK = auto()  # Only in saved fits: one table from the prior, which many series shared.


@dataclass(frozen=True, eq=False)
class Approximation:
    """An approximate posterior, by either route, and its cost. The engines start from it."""

    surrogate: Surrogate
    draws: Floats  # Of z, from the surrogate.
    simulations: int
    failed: int
    route: Route = Route.PILOT
    outcome: Outcome = Outcome.CONVERGED


class Refusal(NamedTuple):
    """Why trained networks cannot serve a series, and what they can still give its pilot rounds.

    Attributes:
        guess: At the posterior.
        estimates: Of the parameters, from rows of summaries. They serve as further summaries.
    """

    reason: str
    guess: Gaussian | None = None
    estimates: Callable[[Floats], Floats] | None = None


def run_pilot(
    box: BlackBox,
    summaries: Floats,
    simulations: int,
    rng: np.random.Generator,
    workers: Workers,
    inspect_prior: Callable[[ReferenceTable], None] = lambda table: None,
    guess: Gaussian | None = None,
) -> Approximation:
    """Run pilot rounds until they close in on the posterior, or run out.

    `inspect_prior` is shown the first simulations, which are drawn from the prior, at once.

    Unless the box `has_default_priors`, the posterior is also tested for being too wide.
    """
    now, tables, replicates = Round.first(box.dimension), list[ReferenceTable](), 0
    workers.progress.start("Simulating markets", simulations)
    if guess:
        z = now.proposal.draw(effort().prior_simulations, rng)
        tables.append(simulate_table(box, z, rng, workers))
        inspect_prior(tables[0])
        now = now.around(guess)
    while True:
        z = now.proposal.draw(round(now.sizes[0].share * simulations), rng)
        tables.append(simulate_table(box, z, rng, workers))
        table = concatenate_tables(tables)
        if len(tables) == 1:
            inspect_prior(table)
        surrogate = SyntheticLikelihood.fit(table, now.proposal, summaries, now.was_blurred)
        draws = importance_draws(surrogate.log_density, surrogate.region, rng)
        evidence = _evidence(surrogate, draws)
        following = next_round(now, evidence)
        if following is Outcome.CONVERGED and not box.has_default_priors:
            correlation = _replicate_correlation(box, draws, rng, workers)
            following = next_round(now, replace(evidence, replicate_correlation=correlation))
            replicates += 2 * effort().replicates
        if isinstance(following, Outcome):
            attempted = table.attempted + replicates
            return Approximation(surrogate, draws, attempted, table.failed, Route.PILOT, following)
        now = following


def _evidence(surrogate: SyntheticLikelihood, draws: Floats) -> RoundEvidence:
    nearest = surrogate.outliers.nearest if surrogate.outliers else draws
    lost = (nearest.std(axis=0) < 0.6 * draws.std(axis=0)).any()
    at_edge = surrogate.share_at_edge(draws) > EDGE_LIMIT
    return RoundEvidence(Gaussian.fit(draws), at_edge, Gaussian.fit(nearest) if lost else None)


def _replicate_correlation(
    box: BlackBox, draws: Floats, rng: np.random.Generator, workers: Workers
) -> float:
    """The highest rank correlation of any summary between two runs at one posterior draw.

    A right posterior moves no summary by more than its own noise does, which gives at most 1/2.
    """
    first, second = (
        simulate_table(box, draws[: effort().replicates], rng, workers) for _ in range(2)
    )
    ran = first.ran & second.ran
    one, other = (pd.DataFrame(table.all_summaries[ran]).rank() for table in (first, second))
    varied = one.nunique() > len(one) / 2  # A count that is mostly 0 could agree by chance.
    return float(np.nan_to_num(one.loc[:, varied].corrwith(other.loc[:, varied]).max()))
