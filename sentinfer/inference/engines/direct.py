"""Independent draws from a posterior that is Gaussian by construction.

No chain runs, so there is no acceptance rate, R-hat or ESS to measure.
"""

import math

import numpy as np

from sentinfer.inference.engines.base import CHAINS, Samples, surrogate_samples
from sentinfer.inference.pilot import Approximation
from sentinfer.inference.reference_table import BlackBox
from sentinfer.runtime.workers import Workers


def sample(
    box: BlackBox,
    approximation: Approximation,
    draws: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Samples:
    posterior = approximation.surrogate.gaussian
    assert posterior
    z = posterior.draw(CHAINS * draws, rng).reshape(CHAINS, draws, -1)
    densities = -0.5 * posterior.squared_distance(z)
    about = {"acceptance": math.nan, "drawn_directly": 1.0}
    return surrogate_samples(
        approximation.surrogate, z, densities, CHAINS * draws, about, rng, workers
    )
