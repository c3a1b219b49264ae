"""What every engine takes and gives."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from sentinfer.inference.monte_carlo_error import error_of_likelihood
from sentinfer.inference.pilot import Approximation
from sentinfer.inference.reference_table import BlackBox
from sentinfer.inference.surrogate.base import Surrogate
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

CHAINS = 4


@dataclass(frozen=True, eq=False)
class Samples:
    """Posterior draws of z as (chain, draw, parameter), with what they cost beyond the pilot.

    `error` is the engine's own part of each median's Monte Carlo error, in posterior sds. A
    diagnostic that was not computed is NaN.
    """

    z: Floats
    error: Floats
    simulations: int = 0
    failed: int = 0
    stats: dict[str, Floats] = field(default_factory=dict)  # Each is (chain, draw).
    diagnostics: dict[str, float] = field(default_factory=dict)


class Engine(Protocol):
    def __call__(
        self,
        box: BlackBox,
        approximation: Approximation,
        draws: int,
        rng: np.random.Generator,
        workers: Workers,
    ) -> Samples:
        """Draw `draws` posterior samples in each of `CHAINS` independent chains."""


def surrogate_samples(
    surrogate: Surrogate,
    z: Floats,
    log_densities: Floats,
    effective_sizes: Floats | int,
    diagnostics: dict[str, float],
    rng: np.random.Generator,
    workers: Workers,
) -> Samples:
    """Draws from a surrogate, with its own error and diagnostics added to the sampler's."""
    of_likelihood = error_of_likelihood(surrogate, np.concatenate(z), rng, workers)
    # The median of n independent normal draws has a variance of pi / 2n.
    of_draws = np.sqrt(np.pi / 2 / effective_sizes)
    return Samples(
        z,
        np.hypot(of_likelihood, of_draws),
        stats={"lp": log_densities},
        diagnostics={
            **diagnostics,
            "held_out_error": surrogate.held_out_error(),
            "share_at_edge": surrogate.share_at_edge(z),
        },
    )
