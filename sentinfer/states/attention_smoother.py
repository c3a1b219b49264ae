"""Whole paths of the `attention` model, drawn backward through the filter's beliefs."""

import math

import numpy as np

from sentinfer.models.attention import (
    QUIET,
    Values,
    borne,
    centre,
    eagerness,
    lean,
    return_scale,
    rho_for,
    sigma_for,
)
from sentinfer.runtime.arrays import Floats
from sentinfer.states.attention_filter import (
    AGES,
    ATTENTION,
    LEVEL,
    STIR,
    TURBULENCE,
    UNIT,
    motion,
    read_surprise,
    return_sds,
)
from sentinfer.states.beliefs import SIZE, copy, draw, project, update
from simulator.compiling import compiled_with_arrays, inlined


@compiled_with_arrays
def look_back(
    values: Values,
    chances: Floats,
    beliefs: Floats,
    seen: Floats,
    market: tuple[int, float],
    rng: np.random.Generator,
) -> Floats:
    """One draw of psi, rho and sigma, and the chance of news, as (quantity, step).

    `seen` has each step's return, and a draw of the level of psi after it. `market` is the number
    of agents, and the sigma at which the opening rests.
    """
    steps, (usual, signal) = len(chances), return_sds(values, market[0])
    out, (state, link) = np.empty((4, steps)), np.empty((2, SIZE))
    given, (odds, smoothed, weights) = np.empty((AGES, SIZE + 1, SIZE)), np.empty((3, AGES))
    path, age, expected = np.empty((SIZE + 1, steps)), 0, 0.0
    for t in range(steps - 1, -1, -1):
        for before in range(AGES):
            copy(beliefs[t, before], given[before])
            if t == steps - 1:
                odds[before] = smoothed[before] = chances[t, before]
            else:
                fit = _see_next(values, given[before], state, expected, signal, link)
                odds[before] = chances[t, before] * fit + 1e-290
        if t < steps - 1:
            _step_back(odds, smoothed, weights)
        for before in range(AGES):
            weights[before] = odds[before] * (age == 0 or age == min(before + 1, QUIET))
        age = _pick(weights, rng.random())
        draw(given[age], rng, state, link)
        scale = return_scale(values, state[TURBULENCE], state[ATTENTION], age)
        expected = read_surprise(seen[t, 0] / (usual * scale), signal)[0]
        for i in range(SIZE):
            path[i, t] = state[i]
        path[SIZE, t], out[3, t] = age, smoothed[0]
    _sentiments(values, path, seen, market, rng, out)
    return out


@inlined
def _sentiments(
    values: Values,
    path: Floats,
    seen: Floats,
    market: tuple[int, float],
    rng: np.random.Generator,
    out: Floats,
) -> None:
    """Write the psi, rho and sigma of a path, whose last row is the age of the news."""
    usual, signal = return_sds(values, market[0])
    centre(path[TURBULENCE])  # As in the model. The filter, which looks one way, cannot.
    centre(path[LEVEL])
    for t in range(len(seen)):
        h, u, age, level = path[TURBULENCE, t], path[ATTENTION, t], path[SIZE, t], seen[t, 1]
        eager = eagerness(values, h, u + path[STIR, t], path[LEVEL, t], age)
        scale = return_scale(values, h, u, age)
        sigma = sigma_for(values, scale, eager, level)
        surprise, doubt = read_surprise(seen[t, 0] / (usual * scale), signal)
        move = usual * signal * scale * (surprise + doubt * rng.standard_normal())
        out[0, t], out[1, t], out[2, t] = (
            borne(level) + lean(move, sigma, market[1]),
            rho_for(eager),
            sigma,
        )


@inlined
def _see_next(
    values: Values, belief: Floats, following: Floats, surprise: float, signal: float, link: Floats
) -> float:
    """Condition on the next step's states and likely surprise. Returns their relative density."""
    (keep, sd), leverage = motion(values), values["leverage"]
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
        mean, variance = project(belief, loading, link)
        total = variance + noise
        update(belief, link, (value - mean) / total, 1 / total)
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
