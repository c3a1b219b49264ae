"""Gaussian beliefs over five states, updated by one number at a time.

A Gaussian is one array: the rows of its covariance, and then its mean. An observation informs one
combination of the states, so its update is of rank one, and needs no inverse. Where it is not
linear, the combination's new mean and variance are found on a grid.
"""

import math

import numpy as np

from sentinfer.runtime.arrays import Floats
from simulator.compiling import inlined

SIZE = MEAN = 5
GRID = np.linspace(-4.2, 4.2, 13)
_GRID_WEIGHTS = np.exp(-0.5 * GRID**2) / np.exp(-0.5 * GRID**2).sum()


@inlined
def project(belief: Floats, loading: tuple[float, ...], link: Floats) -> tuple[float, float]:
    """A combination's mean and variance. Its covariance with each state goes in `link`."""
    mean = variance = 0.0
    for i in range(SIZE):
        covariance = 0.0
        for j in range(SIZE):
            covariance += belief[i, j] * loading[j]
        link[i] = covariance
        mean += loading[i] * belief[MEAN, i]
        variance += loading[i] * covariance
    return mean, max(variance, 1e-14)


@inlined
def update(belief: Floats, link: Floats, pull: float, shrink: float) -> None:
    for i in range(SIZE):
        belief[MEAN, i] += pull * link[i]
        for j in range(SIZE):
            belief[i, j] -= shrink * link[i] * link[j]


@inlined
def update_on_grid(belief: Floats, link: Floats, variance: float, fits: Floats) -> float:
    """Update from the likelihood at each point of the grid, and return its mean."""
    total = first = second = 0.0
    for k in range(len(GRID)):
        weight = _GRID_WEIGHTS[k] * fits[k] + 1e-40
        total, first, second = (
            total + weight,
            first + weight * GRID[k],
            second + weight * GRID[k] ** 2,
        )
    shift = first / total
    left = min(max(second / total - shift**2, 0.05), 1.5)
    update(belief, link, shift / math.sqrt(variance), (1 - left) / variance)
    return total


@inlined
def copy(source: Floats, target: Floats) -> None:
    for i in range(SIZE + 1):
        for j in range(SIZE):
            target[i, j] = source[i, j]


@inlined
def draw(gaussian: Floats, rng: np.random.Generator, out: Floats, link: Floats) -> None:
    """Draw each state given those before it. This uses up `gaussian`."""
    for i in range(SIZE):
        for j in range(SIZE):
            link[j] = gaussian[i, j]
        variance = max(link[i], 1e-14)
        update(gaussian, link, rng.standard_normal() / math.sqrt(variance), 1 / variance)
        out[i] = gaussian[MEAN, i]
