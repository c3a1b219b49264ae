"""Tempered importance sampling from an adapted Gaussian (population Monte Carlo).

Cappé, Guillin, Marin and Robert (2004), J. Comput. Graph. Stat. 13.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.runtime.arrays import Floats

_IMPORTANCE_DRAWS, _IMPORTANCE_ESS, _IMPORTANCE_ROUNDS = 3000, 200, 25


def importance_draws(
    log_density: Callable[[Floats], Floats], proposal: Gaussian, rng: np.random.Generator
) -> Floats:
    """Quick posterior draws, good enough to aim simulations and to start a sampler."""
    settled = 0
    for _ in range(_IMPORTANCE_ROUNDS):
        points = proposal.draw(_IMPORTANCE_DRAWS, rng)
        weights, exact = _tempered(log_density(points) + 0.5 * proposal.squared_distance(points))
        settled += exact
        if settled == 2:
            break
        proposal = Gaussian.fit(points, weights).widened(1.3)
    return points[rng.choice(len(points), _IMPORTANCE_DRAWS, p=weights)]


def _tempered(log_weights: Floats) -> tuple[Floats, bool]:
    """Weights that are flat enough to rest on many points, and whether they already were."""
    power = 1.0
    while power > 1e-9:
        weights = softmax(power * log_weights)
        if 1 / (weights**2).sum() >= _IMPORTANCE_ESS:
            return weights, power == 1
        power *= 0.7
    # The series is beyond anything that the likelihood has seen, so only their order is of use.
    weights = np.zeros(len(log_weights))
    weights[np.argsort(log_weights)[-_IMPORTANCE_ESS:]] = 1 / _IMPORTANCE_ESS
    return weights, False
