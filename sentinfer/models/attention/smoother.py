"""Backward sampling of whole paths of the `attention` model, from the filter's mixtures.

    p(x(t) | x(t + 1), all data) is proportional to p(x(t) | data to t) * p(x(t + 1) | x(t))

Its covariance and its gains do not depend on the value of x(t + 1), so all paths share them.

Carter and Kohn (1994), Biometrika 81.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sentinfer.models.attention.bars import has_bar
from sentinfer.models.attention.equations import (
    QUIET,
    Values,
    centre,
    next_age,
    price_move,
    state_of,
    step_at,
    transient_imbalance,
)
from sentinfer.models.attention.filter import AGES
from sentinfer.models.attention.hoisting import on_stack
from sentinfer.models.attention.inflation import inflation
from sentinfer.models.attention.kalman import (
    MEAN,
    SIZE,
    copy,
    dot,
    draw,
    project,
    update,
)
from sentinfer.models.attention.linear import (
    SURPRISE,
    SURPRISE_SIZE,
    TURBULENCE,
    LinearModel,
    linear_model,
)
from sentinfer.models.shifts import shift_in
from sentinfer.runtime.arrays import Floats
from simulator.compiling import compiled_with_arrays, inlined, inlined_polynomial

# The states that depend on those of the step before. The others are drawn afresh at each step.
_CARRIED = tuple(index for index in range(SIZE) if index not in (SURPRISE, SURPRISE_SIZE))


class SmoothedPath(NamedTuple):
    """One draw, with a value for each step. `orders` are for each agent."""

    psi: Floats
    orders: Floats
    sigma: Floats
    level: Floats
    news_chance: Floats


class BackwardKernel(NamedTuple):
    """The distribution of each step's states given those of the next, by step and age.

    Attributes:
        probabilities: The filter's.
        gaussians: The filter's means, with the covariances that are left given the next step.
        gains: For each carried state of the next step in turn, the Kalman gain on every state, and
            then the precision of its forecast.
    """

    probabilities: Floats
    gaussians: Floats
    gains: Floats


@compiled_with_arrays
def backward_kernel(
    values: Values, probabilities: Floats, filtered: Floats, observed: Floats
) -> BackwardKernel:
    """The kernel for the filter's mixtures after the steps `observed`. This uses up `filtered`."""
    gains = np.empty((len(filtered) - 1, AGES, len(_CARRIED), SIZE + 1))
    model, values = linear_model(values), on_stack(values)
    for t in range(len(gains)):
        for age in range(AGES):
            added = inflation(values, filtered[t, age]) if has_bar(observed[t + 1]) else 0.0
            _condition_covariance(model, added, filtered[t, age], gains[t, age])
    return BackwardKernel(probabilities, filtered, gains)


@compiled_with_arrays
def sample_backward(
    values: Values,
    kernel: BackwardKernel,
    level: Floats,
    observed: Floats,
    resting_sigma: float,
    rng: np.random.Generator,
) -> SmoothedPath:
    """Draw one path, given a draw of psi's `level` and the steps that the filter `observed`.

    The market opens under `resting_sigma`.
    """
    probabilities, gaussians, gains = kernel
    steps, model, values = len(probabilities), linear_model(values), on_stack(values)
    given, means = np.empty((SIZE + 1, SIZE)), np.empty((AGES, SIZE))
    odds, smoothed, weights = np.empty((3, AGES))
    states, ages, age = np.empty((steps, SIZE)), np.empty(steps, np.int64), 0
    psi, orders, sigma, news_chance = np.empty((4, steps))
    for t in range(steps - 1, -1, -1):
        for before in range(AGES):
            for i in range(SIZE):
                means[before, i] = gaussians[t, before, MEAN, i]
            if t == steps - 1:
                odds[before] = smoothed[before] = probabilities[t, before]
            else:
                fit = _condition_mean(model, gains[t, before], means[before], states[t + 1])
                odds[before] = probabilities[t, before] * fit + 1e-290
        if t < steps - 1:
            _step_back(odds, smoothed, weights)
        for before in range(AGES):
            weights[before] = odds[before] * (age == next_age(before, age == 0))
        ages[t] = age = _pick(weights, rng.random())
        copy(gaussians[t, age], given)
        for i in range(SIZE):
            given[MEAN, i] = means[age, i]
        draw(given, rng, states[t])
        news_chance[t] = smoothed[0]
    out = SmoothedPath(psi, orders, sigma, level, news_chance)
    _write_sentiments(values, states, ages, observed, resting_sigma, out)
    return out


@inlined
def _write_sentiments(
    values: Values,
    states: Floats,
    ages: NDArray[np.int64],
    observed: Floats,
    resting_sigma: float,
    out: SmoothedPath,
) -> None:
    centre(states)  # As in the model. The filter, which looks one way, cannot.
    for t in range(len(states)):
        shift = shift_in(observed[t])
        step = step_at(values, state_of(states[t]), ages[t], shift)
        move = price_move(values, step.move, 0.0) + shift.move
        imbalance = transient_imbalance(move, step.sigma, resting_sigma)
        out.psi[t], out.orders[t], out.sigma[t] = out.level[t] + imbalance, step.orders, step.sigma


@inlined
def _condition_covariance(
    model: LinearModel, inflated: float, gaussian: Floats, gains: Floats
) -> None:
    """Condition the covariance on the next step's states, and write their gains.

    On the way there, the filter `inflated` the variance of h by so much.
    """
    for k, index in enumerate(_CARRIED):
        _, variance, _, cross_covariance = project(gaussian, model.transition[index])
        variance += model.noise[index] + inflated * model.transition[index, TURBULENCE] ** 2
        gains[k, SIZE] = precision = 1 / variance
        for i in range(SIZE):
            gains[k, i] = precision * cross_covariance[i]
        update(gaussian, cross_covariance, 0.0, precision)


@inlined_polynomial
def _condition_mean(model: LinearModel, gains: Floats, mean: Floats, following: Floats) -> float:
    """Condition the mean on the next step's states, and return their relative density."""
    squares, precisions = 0.0, 1.0
    for k, index in enumerate(_CARRIED):
        error = following[index] - dot(mean, model.transition[index])
        for i in range(SIZE):
            mean[i] += gains[k, i] * error
        squares, precisions = squares + error**2 * gains[k, SIZE], precisions * gains[k, SIZE]
    return math.exp(-0.5 * squares) * precisions**0.5


@inlined
def _step_back(odds: Floats, smoothed: Floats, work: Floats) -> None:
    """Carry the chance of each age back a step. Unlike a count of draws, it keeps its digits."""
    any_age = 0.0
    for before in range(AGES):
        any_age += odds[before]
    for before in range(AGES):
        among = odds[QUIET - 1] + odds[QUIET] if before >= QUIET - 1 else odds[before]
        work[before] = smoothed[0] * odds[before] / any_age
        work[before] += smoothed[min(before + 1, QUIET)] * odds[before] / among
    for before in range(AGES):
        smoothed[before] = work[before]


@inlined
def _pick(weights: Floats, uniform: float) -> int:
    left = 0.0
    for weight in weights:
        left += uniform * weight
    for index in range(len(weights) - 1):
        left -= weights[index]
        if left < 0:
            return index
    return len(weights) - 1
