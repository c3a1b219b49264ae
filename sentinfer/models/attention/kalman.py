"""Kalman measurement updates of a Gaussian over six states, by one number at a time.

A Gaussian is one array: the rows of its covariance, and then its mean. An observation informs one
combination of the states, so its update is of rank one, and needs no inverse. Where it is not
linear, the combination's new mean and variance are found by quadrature on a grid.

Roots are written `**0.5`, which compiles to one instruction, where `math.sqrt` is a call.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.np.unsafe.ndarray import to_fixed_tuple

from sentinfer.models.attention.equations import STATES
from sentinfer.runtime.arrays import Floats
from simulator.compiling import inlined, inlined_polynomial

SIZE = MEAN = STATES + 1  # Those of the `attention` model, and the unit of volume.
# In sds. Only the first POINTS count: the rest fill out the processor's vector registers.
POINTS, _SPACING = 13, 0.7
GRID = _SPACING * (np.arange(16) - POINTS // 2)
_GRID_WEIGHTS = np.exp(-0.5 * GRID[:POINTS] ** 2) / np.exp(-0.5 * GRID[:POINTS] ** 2).sum()

Vector = tuple[float, ...]  # A number for each state. Unlike an array, it stays in registers.


class Projection(NamedTuple):
    """A combination of the states: its moments, and its covariance with each state."""

    mean: float
    variance: float
    sd: float
    cross_covariance: Vector


@inlined
def vector_of(array: Floats) -> Vector:
    return to_fixed_tuple(array, SIZE)


@inlined_polynomial
def dot(first: Floats | Vector, second: Floats | Vector) -> float:
    total = first[0] * second[0]
    for i in range(1, SIZE):
        total += first[i] * second[i]
    return total


@inlined
def project(gaussian: Floats, loading: Floats) -> Projection:
    """The combination `loading @ x`."""
    cross_covariance = vector_of(loading)
    for i in range(SIZE):
        cross_covariance = tuple_setitem(cross_covariance, i, dot(gaussian[i], loading))
    variance = max(dot(cross_covariance, loading), 1e-14)
    return Projection(dot(gaussian[MEAN], loading), variance, variance**0.5, cross_covariance)


@inlined
def predict(gaussian: Floats, transition: Floats, noise: Floats, out: Floats) -> None:
    """Write the Gaussian of `transition @ x` plus noise of these variances."""
    for i in range(SIZE):
        out[MEAN, i], _, _, cross_covariance = project(gaussian, transition[i])
        for j in range(i + 1):
            out[i, j] = out[j, i] = dot(cross_covariance, transition[j])
        out[i, i] += noise[i]


@inlined_polynomial
def update(
    gaussian: Floats, cross_covariance: Vector, mean_gain: float, variance_gain: float
) -> None:
    for i in range(SIZE):
        gaussian[MEAN, i] += mean_gain * cross_covariance[i]
        gain = variance_gain * cross_covariance[i]
        for j in range(i + 1):
            gaussian[i, j] = gaussian[j, i] = gaussian[i, j] - gain * cross_covariance[j]


@inlined
def exp_on_grid(factor: float, sd: float, out: Floats) -> None:
    """Write `factor * exp(sd * GRID)`, which is a geometric series."""
    ratio, middle = math.exp(sd * _SPACING), POINTS // 2
    out[middle] = factor
    for k in range(middle + 1, len(GRID)):
        out[k] = out[k - 1] * ratio
    for k in range(middle - 1, -1, -1):
        out[k] = out[k + 1] * (1 / ratio)


@inlined_polynomial
def update_on_grid(gaussian: Floats, seen: Projection, likelihoods: Floats, share: float) -> float:
    """Make this share of the update from the likelihood on the grid, and return its mean."""
    total = first = second = 0.0
    for k in range(POINTS):
        weight = _GRID_WEIGHTS[k] * likelihoods[k] + 1e-40
        total = total + weight
        first = first + weight * GRID[k]
        second = second + weight * GRID[k] ** 2
    shift = first / total
    left = min(max(second / total - shift**2, 0.05), 1.5)
    gains = shift / seen.sd, (1 - left) / seen.variance
    update(gaussian, seen.cross_covariance, share * gains[0], share * gains[1])
    return total


@inlined_polynomial
def student(error: float, variance: float, dof: int) -> float:
    """The density of an error with this variance, up to a constant. `dof` is odd.

    It is (1 + error^2 / ((dof - 2) variance))^(-(dof + 1) / 2) / sd, with only one division.
    """
    inverse = 1 / (variance + error**2 * (1 / (dof - 2)))
    density = inverse * variance**0.5
    for _ in range(dof // 2):
        density *= variance * inverse
    return density


@inlined
def copy(source: Floats, target: Floats) -> None:
    for i in range(SIZE + 1):
        for j in range(SIZE):
            target[i, j] = source[i, j]


@inlined
def draw(gaussian: Floats, rng: np.random.Generator, out: Floats) -> None:
    """Draw each state given those before it. This uses up `gaussian`."""
    for i in range(SIZE):
        variance = max(gaussian[i, i], 1e-14)
        gains = rng.standard_normal() / variance**0.5, 1 / variance
        update(gaussian, vector_of(gaussian[i]), *gains)
        out[i] = gaussian[MEAN, i]
