"""Kalman measurement updates of a Gaussian over six states, by one number at a time.

A Gaussian is one array: the rows of its covariance, and then its mean. An observation informs one
combination of the states, so its update is of rank one, and needs no inverse. Where it is not
linear, the combination's new mean and variance are found by quadrature on a grid.
"""

import math

import numpy as np

from sentinfer.models.attention.equations import STATES
from sentinfer.runtime.arrays import Floats
from simulator.compiling import inlined

SIZE = MEAN = STATES + 1  # Those of the `attention` model, and the unit of volume.
GRID = np.linspace(-4.2, 4.2, 13)
_GRID_WEIGHTS = np.exp(-0.5 * GRID**2) / np.exp(-0.5 * GRID**2).sum()


@inlined
def predict(gaussian: Floats, transition: Floats, noise: Floats, out: Floats) -> None:
    """Write the Gaussian of `transition @ x` plus noise of these variances. It uses up the old."""
    for i in range(SIZE + 1):
        for j in range(SIZE):
            total = 0.0
            for k in range(SIZE):
                total += gaussian[i, k] * transition[j, k]
            out[i, j] = total
    copy(out, gaussian)
    for i in range(SIZE):
        for j in range(i + 1):
            total = noise[i] * (i == j)
            for k in range(SIZE):
                total += transition[i, k] * gaussian[k, j]
            out[i, j] = out[j, i] = total


@inlined
def project(gaussian: Floats, loading: Floats, cross_covariance: Floats) -> tuple[float, float]:
    """A combination's mean and variance. Also writes its covariance with each state."""
    mean = variance = 0.0
    for i in range(SIZE):
        covariance = 0.0
        for j in range(SIZE):
            covariance += gaussian[i, j] * loading[j]
        cross_covariance[i] = covariance
        mean += loading[i] * gaussian[MEAN, i]
        variance += loading[i] * covariance
    return mean, max(variance, 1e-14)


@inlined
def update(
    gaussian: Floats, cross_covariance: Floats, mean_gain: float, variance_gain: float
) -> None:
    for i in range(SIZE):
        gaussian[MEAN, i] += mean_gain * cross_covariance[i]
        for j in range(SIZE):
            gaussian[i, j] -= variance_gain * cross_covariance[i] * cross_covariance[j]


@inlined
def update_on_grid(
    gaussian: Floats, cross_covariance: Floats, variance: float, likelihoods: Floats, share: float
) -> float:
    """Make this share of the update from the likelihood on the grid, and return its mean."""
    total = first = second = 0.0
    for k in range(len(GRID)):
        weight = _GRID_WEIGHTS[k] * likelihoods[k] + 1e-40
        total = total + weight
        first = first + weight * GRID[k]
        second = second + weight * GRID[k] ** 2
    shift = first / total
    left = min(max(second / total - shift**2, 0.05), 1.5)
    gains = shift / math.sqrt(variance), (1 - left) / variance
    update(gaussian, cross_covariance, share * gains[0], share * gains[1])
    return total


@inlined
def student(error: float, variance: float, dof: int) -> float:
    """The density of an error with this variance, up to a constant. `dof` is odd."""
    spread = 1 + error**2 / ((dof - 2) * variance)
    return 1 / (spread ** ((dof + 1) // 2) * math.sqrt(variance))


@inlined
def copy(source: Floats, target: Floats) -> None:
    for i in range(SIZE + 1):
        for j in range(SIZE):
            target[i, j] = source[i, j]


@inlined
def draw(gaussian: Floats, rng: np.random.Generator, out: Floats, cross_covariance: Floats) -> None:
    """Draw each state given those before it. This uses up `gaussian`."""
    for i in range(SIZE):
        for j in range(SIZE):
            cross_covariance[j] = gaussian[i, j]
        variance = max(cross_covariance[i], 1e-14)
        update(
            gaussian, cross_covariance, rng.standard_normal() / math.sqrt(variance), 1 / variance
        )
        out[i] = gaussian[MEAN, i]
