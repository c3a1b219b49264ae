"""Simulation smoothers: exact draws of a hidden path, given noisy measurements of it.

Carter and Kohn (1994), Biometrika 81; for jumps, Gerlach, Carter and Kohn (2000), JASA 95.
All randomness is passed in.
"""

import numpy as np

from sentinfer.runtime.arrays import Floats
from simulator.compiling import compiled_with_arrays, helper_with_arrays


@helper_with_arrays
def _backward_information(
    evidence: Floats, precision: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """The precision, and precision times mean, of the walk at t from the measurements t onward."""
    weight, information = precision.copy(), evidence.copy()
    for t in range(len(weight) - 2, -1, -1):
        damping = 1 / (1 + variance[t + 1] * weight[t + 1])
        weight[t] += damping * weight[t + 1]
        information[t] += damping * information[t + 1]
    return weight, information


@helper_with_arrays
def _walk_forward(evidence: Floats, precision: Floats, variance: Floats, normals: Floats) -> Floats:
    weight, information = _backward_information(evidence, precision, variance)
    path, level = np.empty(len(weight)), 0.0
    for t in range(len(path)):
        spread = variance[t] / (1 + variance[t] * weight[t])
        level += spread * (information[t] - weight[t] * level) + np.sqrt(spread) * normals[t]
        path[t] = level
    return path


@compiled_with_arrays
def draw_walk(
    evidence: Floats, precision: Floats, variance: Floats, normals: Floats, summed: int
) -> tuple[Floats, Floats]:
    """A walk from 0 with these step variances. `evidence` is each measurement times its precision.

    Also returns each step's posterior covariance with the sum of the first `summed`, with which a
    draw can be conditioned on their mean.
    """
    ones, zeros = np.ones(len(normals)), np.zeros(len(normals))
    ones[summed:] = 0
    return (
        _walk_forward(evidence, precision, variance, normals),
        _walk_forward(ones, precision, variance, zeros),
    )


@compiled_with_arrays
def redraw_jumps(
    evidence: Floats,
    precision: Floats,
    variance: Floats,
    quiet: float,
    jump: float,
    thresholds: Floats,
) -> None:
    """Set each step's variance after the first to `quiet` or `jump`, with the walk integrated out.

    A step jumps when the log Bayes factor passes its threshold. This is the sampler of Gerlach,
    Carter and Kohn, which moves freely where one that is given the walk would stick.
    """
    weight, information = _backward_information(evidence, precision, variance)
    level = spread = 0.0
    for t in range(len(variance)):
        if t > 0:
            surprise, factor = (information[t] - weight[t] * level) ** 2, 0.0
            for sign, ahead in ((1.0, spread + jump), (-1.0, spread + quiet)):
                widening = 1 + ahead * weight[t]
                factor += sign * 0.5 * (surprise * ahead / widening - np.log(widening))
            variance[t] = jump if factor > thresholds[t] else quiet
        spread = 1 / (1 / (spread + variance[t]) + precision[t])
        level += spread * (evidence[t] - precision[t] * level)


@compiled_with_arrays
def draw_chain(
    likelihood: Floats, opening: Floats, transitions: Floats, uniforms: Floats
) -> Floats:
    """The states of a Markov chain, by forward filtering and backward sampling.

    `likelihood` is (step, state), and is overwritten with the filtered chances.
    """
    steps, states = likelihood.shape
    ahead = opening.copy()
    for t in range(steps):
        total = 0.0
        for state in range(states):
            likelihood[t, state] = likelihood[t, state] * ahead[state] + 1e-200
            total += likelihood[t, state]
            ahead[state] = 0.0
        for state in range(states):
            chance = likelihood[t, state] = likelihood[t, state] / total
            for following in range(states):
                ahead[following] += chance * transitions[state, following]
    path, state = np.empty(steps), 0
    for t in range(steps - 1, -1, -1):
        total = 0.0
        for earlier in range(states):
            total += likelihood[t, earlier] * (
                transitions[earlier, state] if t < steps - 1 else 1.0
            )
            ahead[earlier] = total
        state = 0
        while state < states - 1 and ahead[state] < uniforms[t] * total:
            state += 1
        path[t] = state
    return path
