"""Backward sampling of whole paths of the `attention` model, from the filter's mixtures.

    p(x(t) | x(t + 1), all data) is proportional to p(x(t) | data to t) * p(x(t + 1) | x(t))

Carter and Kohn (1994), Biometrika 81.
"""

import math

import numpy as np

from sentinfer.processes.attention import (
    QUIET,
    Values,
    centre,
    clipped_level,
    lopsided_orders,
    return_scale,
    return_sds,
    sigma_for,
    trading_intensity,
    transient_imbalance,
)
from sentinfer.runtime.arrays import Floats
from sentinfer.states.attention_filter import AGES, same_step, surprise_posterior, transition
from sentinfer.states.kalman import (
    ATTENTION,
    LEVEL,
    SHOCK,
    SIZE,
    TURBULENCE,
    UNIT,
    copy,
    draw,
    project,
    update,
)
from simulator.compiling import compiled_with_arrays, inlined


@compiled_with_arrays
def sample_backward(
    values: Values,
    probabilities: Floats,
    filtered: Floats,
    observed: Floats,
    resting_sigma: float,
    rng: np.random.Generator,
) -> Floats:
    """One draw of psi, the orders an agent, sigma, psi's level and the chance of news, by step.

    `observed` has each step's return, and a draw of the level of psi after it. The market opens
    at rest under `resting_sigma`.
    """
    steps, (usual, signal) = len(probabilities), return_sds(values)
    out, (state, cross_covariance) = np.empty((5, steps)), np.empty((2, SIZE))
    given, (odds, smoothed, weights) = np.empty((AGES, SIZE + 1, SIZE)), np.empty((3, AGES))
    path, age, expected = np.empty((SIZE + 1, steps)), 0, 0.0
    for t in range(steps - 1, -1, -1):
        for before in range(AGES):
            copy(filtered[t, before], given[before])
            if t == steps - 1:
                odds[before] = smoothed[before] = probabilities[t, before]
            else:
                fit = _condition_on_next(
                    values, given[before], state, expected, signal, cross_covariance
                )
                odds[before] = probabilities[t, before] * fit + 1e-290
        if t < steps - 1:
            _step_back(odds, smoothed, weights)
        for before in range(AGES):
            weights[before] = odds[before] * (age == 0 or age == min(before + 1, QUIET))
        age = _pick(weights, rng.random())
        draw(given[age], rng, state, cross_covariance)
        scale = return_scale(values, state[TURBULENCE], state[ATTENTION], age)
        expected = surprise_posterior(observed[t, 0] / (usual * scale), signal)[0]
        for i in range(SIZE):
            path[i, t] = state[i]
        path[SIZE, t], out[4, t] = age, smoothed[0]
    _sentiments(values, path, observed, resting_sigma, rng, out)
    return out


@inlined
def _sentiments(
    values: Values,
    path: Floats,
    observed: Floats,
    resting_sigma: float,
    rng: np.random.Generator,
    out: Floats,
) -> None:
    """Write the first four of those for a path, whose last row is the age of the news."""
    usual, signal = return_sds(values)
    centre(path[TURBULENCE])  # As in the model. The filter, which looks one way, cannot.
    centre(path[LEVEL])
    for t in range(len(observed)):
        h, u, age, level = path[TURBULENCE, t], path[ATTENTION, t], path[SIZE, t], observed[t, 1]
        intensity = trading_intensity(
            values, h, u + same_step(values) * path[SHOCK, t], path[LEVEL, t], age
        )
        scale = return_scale(values, h, u, age)
        sigma = sigma_for(values, scale, intensity)
        surprise, surprise_sd = surprise_posterior(observed[t, 0] / (usual * scale), signal)
        move = usual * signal * scale * (surprise + surprise_sd * rng.standard_normal())
        imbalance = transient_imbalance(move, sigma, resting_sigma)
        out[0, t] = clipped_level(level) + imbalance
        out[1, t] = intensity
        if not values["at_balance"]:
            out[1, t] *= lopsided_orders(clipped_level(level), imbalance)
        out[3, t] = clipped_level(level)
        out[2, t] = sigma


@inlined
def _condition_on_next(
    values: Values,
    gaussian: Floats,
    following: Floats,
    surprise: float,
    signal: float,
    cross_covariance: Floats,
) -> float:
    """Condition on the next step's states and likely surprise. Returns their relative density."""
    (keep, sd), leverage = transition(values), values["leverage"]
    h, u, m = keep[TURBULENCE], keep[ATTENTION], keep[LEVEL]
    calmer = following[TURBULENCE] - leverage * sd[TURBULENCE] * surprise
    squares, spread = 0.0, 1.0
    for loading, value, noise in (
        ((h, 0.0, 0.0, 0.0, 0.0), calmer, sd[TURBULENCE] ** 2 * (1 - (leverage * signal) ** 2)),
        (
            (0.0, u, u, 0.0, 0.0),
            following[ATTENTION],
            sd[ATTENTION] ** 2 * (1 - values["surprise_share"]),
        ),
        ((0.0, 0.0, 0.0, m, 0.0), following[LEVEL], sd[LEVEL] ** 2),
        ((0.0, 0.0, 0.0, 0.0, 1.0), following[UNIT], sd[UNIT] ** 2),
    ):
        mean, variance = project(gaussian, loading, cross_covariance)
        total = variance + noise
        update(gaussian, cross_covariance, (value - mean) / total, 1 / total)
        squares, spread = squares + (value - mean) ** 2 / total, spread * total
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
