"""Backward sampling of whole paths of the `attention` model, from the filter's mixtures.

    p(x(t) | x(t + 1), all data) is proportional to p(x(t) | data to t) * p(x(t + 1) | x(t))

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
from sentinfer.models.attention.kalman import SIZE, copy, draw, project, update
from sentinfer.models.attention.linear import (
    SURPRISE,
    SURPRISE_SIZE,
    TURBULENCE,
    LinearModel,
    linear_model,
)
from sentinfer.models.shifts import shift_in
from sentinfer.runtime.arrays import Floats
from simulator.compiling import compiled_with_arrays, inlined


class SmoothedPath(NamedTuple):
    """One draw, with a value for each step. `orders` are for each agent."""

    psi: Floats
    orders: Floats
    sigma: Floats
    level: Floats
    news_chance: Floats


@compiled_with_arrays
def sample_backward(
    values: Values,
    probabilities: Floats,
    filtered: Floats,
    level: Floats,
    observed: Floats,
    resting_sigma: float,
    rng: np.random.Generator,
) -> SmoothedPath:
    """Draw one path, given a draw of psi's `level` and the steps that the filter `observed`.

    The market opens under `resting_sigma`.
    """
    steps, model, values = len(probabilities), linear_model(values), on_stack(values)
    given, (odds, smoothed, weights) = np.empty((AGES, SIZE + 1, SIZE)), np.empty((3, AGES))
    states, ages, age = np.empty((steps, SIZE)), np.empty(steps, np.int64), 0
    psi, orders, sigma, news_chance = np.empty((4, steps))
    for t in range(steps - 1, -1, -1):
        for before in range(AGES):
            copy(filtered[t, before], given[before])
            if t == steps - 1:
                odds[before] = smoothed[before] = probabilities[t, before]
            else:
                added = inflation(values, given[before]) if has_bar(observed[t + 1]) else 0.0
                fit = _condition_on_next(model, added, given[before], states[t + 1])
                odds[before] = probabilities[t, before] * fit + 1e-290
        if t < steps - 1:
            _step_back(odds, smoothed, weights)
        for before in range(AGES):
            weights[before] = odds[before] * (age == next_age(before, age == 0))
        ages[t] = age = _pick(weights, rng.random())
        draw(given[age], rng, states[t])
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
def _condition_on_next(
    model: LinearModel, inflated: float, gaussian: Floats, following: Floats
) -> float:
    """Condition on the next step's states, and return their relative density.

    On the way there, the filter `inflated` the variance of h by so much.
    """
    squares, spread = 0.0, 1.0
    for index in range(SIZE):
        if index != SURPRISE and index != SURPRISE_SIZE:  # Those are drawn afresh at each step.
            mean, variance, _, cross_covariance = project(gaussian, model.transition[index])
            error, total = following[index] - mean, variance + model.noise[index]
            total += inflated * model.transition[index, TURBULENCE] ** 2
            update(gaussian, cross_covariance, error / total, 1 / total)
            squares, spread = squares + error**2 / total, spread * total
    return math.exp(-0.5 * squares) / math.sqrt(spread)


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
