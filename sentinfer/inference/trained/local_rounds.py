"""Local rounds, which move simulations from a guess onto the posterior.

Each round fits a `LocalLikelihood` to runs from one region. If the posterior lies well within that
region, more runs are added there. Otherwise the next round is aimed at the posterior.
"""

from collections.abc import Callable

import numpy as np

from sentinfer.inference.pilot import EDGE_LIMIT, Approximation, Route
from sentinfer.inference.reference_table import (
    BlackBox,
    ReferenceTable,
    concatenate_tables,
    simulate_table,
)
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.importance import importance_draws
from sentinfer.inference.surrogate.regression import MANY, term_count
from sentinfer.inference.trained.local import LocalLikelihood
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.effort import effort
from sentinfer.runtime.workers import Workers

LOCAL_SHARE = 1 / 8  # Of the simulations that pilot rounds would take, for the last region.
_AIMING_SHARE = 0.35  # Of those, for a first look at a region.
_RUNS_PER_TERM = 5  # At least.
_WIDTH = 1.4  # Of a region, in posterior sds.
_MAX_REGION_SD = 1.1  # In prior sds.
# How far the posterior's mean may lie from a region's, in the latter's sds, and how many times as
# wide the region may be. A first look is held to less, so that the full one seldom fails.
_AT_FIRST, _IN_FULL = (0.9, 2.8), (1.4, 4.0)


def run_local(
    box: BlackBox,
    summaries: Floats,
    reduce: Callable[[Floats], Floats],
    usual: Gaussian,
    added: Gaussian,
    simulations: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Approximation | None:
    """The posterior, or None if the rounds did not close in on it.

    `usual` and `added` are guesses at the first and the last parts of z. `reduce` gives the
    networks' estimates, and then the added summaries.
    """
    curved = slice(len(usual.mean) if box.dimension > MANY else 0, None)
    terms = box.dimension + term_count(box.dimension - curved.start, 2)
    fewest = _RUNS_PER_TERM * terms + 3 * len(reduce(summaries[None])[0])
    full = max(round(LOCAL_SHARE * simulations), 2 * fewest)
    first = max(round(_AIMING_SHARE * full), round(1.2 * fewest))
    posterior, attempted, failed = usual.beside(added), 0, 0
    workers.progress.start("Simulating markets", None)
    for rounds_left in reversed(range(effort().local_rounds)):
        region, tables = posterior.widened(_WIDTH, _MAX_REGION_SD), list[ReferenceTable]()
        for count, limits in ((first, _AT_FIRST), (full - first, _IN_FULL)):
            tables.append(simulate_table(box, region.draw(count, rng), rng, workers))
            attempted, failed = attempted + count, failed + tables[-1].failed
            if len(table := concatenate_tables(tables)) < fewest:
                return None
            found = LocalLikelihood.fit(table, region, curved, reduce, summaries)
            draws = importance_draws(found.log_density, region, rng)
            posterior = Gaussian.fit(draws)
            # Aiming is noisy itself, so the later rounds go on to a full look more readily.
            is_late = rounds_left < effort().local_rounds / 2
            if not _lies_within(found, draws, *(_IN_FULL if is_late else limits)):
                break
        else:
            return Approximation(found, draws, attempted, failed, Route.LOCAL)
    return None


def _lies_within(found: LocalLikelihood, draws: Floats, offset: float, sd_ratio: float) -> bool:
    region, posterior = found.region, Gaussian.fit(draws)
    offsets = np.abs(posterior.mean - region.mean) / np.sqrt(np.diag(region.covariance))
    return not effort().needs_convergence or bool(
        found.share_at_edge(draws) <= EDGE_LIMIT
        and offsets.max() <= offset
        and region.max_sd_ratio(posterior) <= sd_ratio
    )
