"""A Gaussian-sum filter for the `attention` model, on the reduced form.

    p(x(t) | data to t) = sum over a of P(news was a steps ago) * Normal(x; mean(a), covariance(a))

x is the model's `State`, and the log of volume's unit. Each step collapses the ways of reaching an
age a by matching moments, predicts by the model's own transition, and makes a measurement update
with the return, the volume and the bar in turn. `inflation.py` has what else a bar changes.

Alspach and Sorenson (1972), IEEE Trans. Automat. Contr. 17.
"""

import math

import numpy as np

from sentinfer.models.attention.bars import has_bar, update_with_bar
from sentinfer.models.attention.equations import (
    MEAN_SIZE,
    QUIET,
    SD_SIZE,
    Values,
    burst,
    imbalance_for,
    news_chance,
    next_age,
    opening_sds,
    price_move,
    return_scale,
    return_sds,
    state_of,
    step_at,
    usual_orders,
)
from sentinfer.models.attention.hoisting import on_stack
from sentinfer.models.attention.inflation import SIZE_ERROR, SIZE_GAIN, inflation
from sentinfer.models.attention.kalman import (
    GRID,
    MEAN,
    SIZE,
    exp_on_grid,
    predict,
    project,
    student,
    update_on_grid,
    vector_of,
)
from sentinfer.models.attention.linear import (
    SURPRISE,
    SURPRISE_SIZE,
    TURBULENCE,
    UNIT,
    LinearModel,
    linear_model,
)
from sentinfer.models.attention.skewed_t import DOF
from sentinfer.models.shifts import shift_in
from sentinfer.models.states import EVENT, RETURN, VOLUME
from sentinfer.runtime.arrays import Floats
from simulator.compiling import compiled_with_arrays, inlined, inlined_polynomial

AGES = QUIET + 1
# The filter allows for what real data have and the model lacks, so that no odd step can throw it.
# These values gave the panel's prices and volume their highest likelihood.
_VOLUME_DOF = 7  # Errors are Student-t, as are those of returns.
_BURST_SPREAD = 0.35  # Bursts differ in size, by this share.
_SPIKE_CHANCE, _SPIKE_MEAN, _SPIKE_SD = 0.03, 0.6, 0.4  # Volume jumps with no news, as at expiries.
MEAN_SPIKE = _SPIKE_CHANCE * _SPIKE_MEAN  # In log volume. The filter keeps it out of the states.
_OPENING_UNIT_SD = 0.8
_MAX_STATE = 6.0  # A price that stands still would drag the scale down for ever.


def initial_mixture(values: Values, fitted: Floats) -> tuple[Floats, Floats]:
    """The chance of each age of news, and its Gaussian, before the first of these steps."""
    sds = np.append(opening_sds(values), _OPENING_UNIT_SD)
    gaussian = np.vstack([np.diag(sds**2), np.eye(SIZE)[UNIT] * _mean_log_unit(values, fitted)])
    return np.eye(AGES)[QUIET], np.array([gaussian] * AGES)


@compiled_with_arrays
def _mean_log_unit(values: Values, fitted: Floats) -> float:
    total, known, sellers = 0.0, 0, usual_orders(values) / 2
    for t in range(len(fitted)):
        if not np.isnan(fitted[t, VOLUME]):
            total, known = total + fitted[t, VOLUME] - math.log(sellers), known + 1
    return total / max(known, 1)


@compiled_with_arrays
def filter_forward(
    values: Values, probabilities: Floats, gaussians: Floats, observed: Floats
) -> tuple[Floats, Floats, Floats]:
    """The mixture after each row of `under(History.steps())`, and that row's likelihood."""
    model, likelihoods = linear_model(values), np.empty(len(observed))
    all_probabilities = np.empty((len(observed), AGES))
    filtered = np.empty((len(observed), AGES, SIZE + 1, SIZE))
    scratch = np.empty((SIZE + 1, SIZE)), np.empty(AGES), np.empty(len(GRID))
    out = all_probabilities, filtered, likelihoods
    _filter_into(out, on_stack(values), model, probabilities, gaussians, observed, scratch)
    return out


@inlined
def _filter_into(
    out: tuple[Floats, Floats, Floats],
    values: Values,
    model: LinearModel,
    probabilities: Floats,
    gaussians: Floats,
    observed: Floats,
    scratch: tuple[Floats, Floats, Floats],
) -> None:
    """Each stage takes the ages in turn, so that the processor can overlap their arithmetic."""
    (all_probabilities, filtered, likelihoods), (collapsed, weights, work) = out, scratch
    for t in range(len(observed)):
        step, odds, now = observed[t], all_probabilities[t], filtered[t]
        news = news_chance(values, step[EVENT], shift_in(step))
        for age in range(AGES):
            odds[age] = _collapse(news, probabilities, gaussians, age, collapsed, weights)
            for before in range(AGES if has_bar(step) else 0):
                added = inflation(values, gaussians[before])
                collapsed[TURBULENCE, TURBULENCE] += weights[before] * added
            predict(collapsed, model.transition, model.noise, now[age])
            for i in range(UNIT):
                now[age, MEAN, i] = min(max(now[age, MEAN, i], -_MAX_STATE), _MAX_STATE)
        for age in range(AGES):
            odds[age] *= _update_with_return(values, model.log_scale, now[age], age, step, work)
        for age in range(0 if np.isnan(step[VOLUME]) else AGES):
            odds[age] *= _update_with_volume(values, model.log_volume, now[age], age, step, work)
        loadings = model.log_scale, model.log_range
        for age in range(AGES if has_bar(step) else 0):
            odds[age] *= update_with_bar(values, loadings, now[age], age, step, work)
        probabilities, gaussians, likelihoods[t] = odds, now, 0.0
        for age in range(AGES):
            likelihoods[t] += odds[age]
        for age in range(AGES):
            probabilities[age] /= likelihoods[t]


@inlined
def _age_transition(news: float, before: int, age: int) -> float:
    return news * (age == next_age(before, True)) + (1 - news) * (age == next_age(before, False))


@inlined_polynomial
def _collapse(
    news: float, probabilities: Floats, gaussians: Floats, age: int, out: Floats, weights: Floats
) -> float:
    """Write the share of each way to reach `age`, and one Gaussian for all. Return its chance."""
    total = 0.0
    for before in range(AGES):
        weights[before] = probabilities[before] * _age_transition(news, before, age) + 1e-250
        total += weights[before]
    for i in range(SIZE + 1):
        for j in range(SIZE):
            out[i, j] = 0.0
    for before in range(AGES):
        weights[before] = share = weights[before] / total
        for i in range(SIZE):
            out[MEAN, i] += share * gaussians[before, MEAN, i]
    mean = vector_of(out[MEAN])
    for before in range(AGES):
        part, share, own = gaussians[before], weights[before], vector_of(gaussians[before, MEAN])
        if share < 1e-100:  # Most ages can follow only one other.
            continue
        for i in range(SIZE):
            for j in range(i + 1):
                apart = (own[i] - mean[i]) * (own[j] - mean[j])
                out[i, j] = out[j, i] = out[i, j] + share * (part[i, j] + apart)
    return total


@inlined
def _update_with_return(
    values: Values, loading: Floats, gaussian: Floats, age: int, step: Floats, work: Floats
) -> float:
    """Update the Gaussian with a return, and give its density.

    A return's size tells the scale. At that scale, it is a noisy measurement of the surprise. The
    move that was known to come tells neither.
    """
    shift = shift_in(step)
    change = step[RETURN] + (1 + step[RETURN]) * math.expm1(-shift.move)
    mean, seen = gaussian[MEAN], project(gaussian, loading)
    usual, signal = return_sds(values)
    expected = (usual * return_scale(values, state_of(mean), age, shift)) ** 2
    exp_on_grid(expected, 2 * seen.sd, work)
    for k in range(len(work)):
        work[k] = student(change, work[k], DOF)
    likelihood = update_on_grid(gaussian, seen, work, 1.0)

    sds = change / (usual * return_scale(values, state_of(mean), age, shift))
    surprise, sd = signal * min(max(sds, -4.0), 4.0), math.sqrt(1 - signal**2) + 1e-4
    ratio = surprise / (sd * math.sqrt(2))  # For the mean of a folded normal.
    size = sd * MEAN_SIZE * math.exp(-(ratio**2)) + surprise * math.erf(ratio)
    mean[SURPRISE], gaussian[SURPRISE, SURPRISE] = surprise, sd**2
    mean[SURPRISE_SIZE] = (size - MEAN_SIZE) / SD_SIZE
    gaussian[SURPRISE_SIZE, SURPRISE_SIZE] = (surprise**2 + sd**2 - size**2) / SD_SIZE**2
    if has_bar(step):
        mean[SURPRISE_SIZE] *= SIZE_GAIN
        gaussian[SURPRISE_SIZE, SURPRISE_SIZE] += SIZE_ERROR**2
    return likelihood


@inlined
def _update_with_volume(
    values: Values, loading: Floats, gaussian: Floats, age: int, step: Floats, work: Floats
) -> float:
    """Update the Gaussian with a step's volume, and give its density.

    Volume is its unit, times the share who sell and find a buyer, times a crowd's noise.
    """
    mean, seen = gaussian[MEAN], project(gaussian, loading)
    likely = step_at(values, state_of(mean), age, shift_in(step))
    move = price_move(values, values["psi_vol"] * likely.scale, 0.0)
    per_surprise = imbalance_for(math.log1p(move), likely.sigma)
    one_sidedness = math.cosh(per_surprise * mean[SURPRISE] / 2) ** 2
    trading = step[VOLUME] - mean[UNIT] + math.log(2 * one_sidedness)
    # An imbalance of either sign leaves fewer orders matched.
    trading += per_surprise**2 * gaussian[SURPRISE, SURPRISE] / 4
    burst_variance = (_BURST_SPREAD * burst(values, age)) ** 2
    share, sd = likely.orders + 1e-12, seen.sd
    unexplained = trading - math.log(share)
    exp_on_grid(one_sidedness / (values["agents"] * share), -sd, work)
    for k in range(len(work)):
        inverse_orders = work[k]
        # The variance of log volume, as measured on the settled market.
        noise = min(4.5 * inverse_orders + 110 * inverse_orders**2, 2.0)
        error = unexplained - sd * GRID[k] + noise
        plain = student(error, noise + burst_variance, _VOLUME_DOF)
        spike = student(error - _SPIKE_MEAN, noise + burst_variance + _SPIKE_SD**2, _VOLUME_DOF)
        work[k] = (1 - _SPIKE_CHANCE) * plain + _SPIKE_CHANCE * spike
    return update_on_grid(gaussian, seen, work, 1.0)
