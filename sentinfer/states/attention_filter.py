"""A Gaussian-sum filter for the `attention` model, on the reduced form.

    p(x(t) | data to t) = sum over a of P(news was a steps ago) * Normal(x; mean(a), covariance(a))

x is turbulence, attention before the step's surprise, what that surprise adds to it, volume's slow
level, and the log of volume's unit. Each step collapses the ways of reaching an age a by matching
moments, predicts, and makes a measurement update with the return, the volume and the bar in turn.

Alspach and Sorenson (1972), IEEE Trans. Automat. Contr. 17.
"""

import math

import numpy as np

from sentinfer.processes.attention import (
    QUIET,
    Values,
    ar1_coefficients,
    attention_shock,
    burst,
    news_chance,
    return_scale,
    return_sds,
    shock_in_volume,
    sigma_for,
    trading_intensity,
    volume_at_level,
)
from sentinfer.processes.reduced_form import PULL
from sentinfer.runtime.arrays import Floats
from sentinfer.states.attention_bars import update_with_bar
from sentinfer.states.base import BEFORE, EVENT, RANGE, RETURN, VOLUME
from sentinfer.states.kalman import (
    ATTENTION,
    GRID,
    LEVEL,
    MEAN,
    SHOCK,
    SIZE,
    TURBULENCE,
    UNIT,
    project,
    student,
    update_on_grid,
)
from simulator.compiling import compiled_with_arrays, inlined

AGES = QUIET + 1
# The filter allows for what real data have and the model lacks, so that no odd step can throw it.
# These values gave the panel's prices and volume their highest likelihood.
_RETURN_DOF, _VOLUME_DOF = 15, 7  # Errors are Student-t.
_BURST_SPREAD = 0.35  # Bursts differ in size, by this share.
_SPIKE_CHANCE, _SPIKE_MEAN, _SPIKE_SD = 0.03, 0.6, 0.4  # Volume jumps with no news, as at expiries.
MEAN_SPIKE = _SPIKE_CHANCE * _SPIKE_MEAN  # In log volume. The filter keeps it out of the states.
_UNIT_STEP = 0.003  # A backward draw needs every state to move a little.
_MIN_SD, _MAX_STATE = 1e-4, 4.0


def initial_mixture(values: Values, observed: Floats) -> tuple[Floats, Floats]:
    """The chance of each age of news, and its Gaussian, before the first step."""
    known = observed[np.isfinite(observed[:, VOLUME])]
    sellers = (
        -math.expm1(-1 / values["rho"]) * _levels_in_volume(values, known[:, BEFORE].copy()) / 2
    )
    log_unit = np.mean(known[:, VOLUME] - np.log(sellers)) if len(known) else 0.0
    sds = [values["turbulence"], values["attention_vol"], 0.0, values["level_sd"], 0.8]
    gaussian = np.vstack([np.diag(np.square(sds)), np.eye(SIZE)[UNIT] * log_unit])
    return np.eye(AGES)[QUIET], np.array([gaussian] * AGES)


@inlined
def _level_in_volume(values: Values, level: float) -> float:
    return 1.0 if values["at_balance"] else volume_at_level(level)


@compiled_with_arrays
def _levels_in_volume(values: Values, levels: Floats) -> Floats:
    for t in range(len(levels)):
        levels[t] = _level_in_volume(values, levels[t])
    return levels


@inlined
def same_step(values: Values) -> float:
    """The weight of the state SHOCK in its own step's log orders."""
    return shock_in_volume(values, transition(values)[1][ATTENTION])


@compiled_with_arrays
def filter_forward(
    values: Values, probabilities: Floats, gaussians: Floats, observed: Floats
) -> tuple[Floats, Floats, Floats]:
    """The mixture after each row of `History.steps`, and that row's likelihood."""
    likelihoods = np.empty(len(observed))
    all_probabilities = np.empty((len(observed), AGES))
    filtered = np.zeros((len(observed), AGES, SIZE + 1, SIZE))
    work = np.zeros((2, len(GRID)))
    for t in range(len(observed)):
        news = news_chance(values, observed[t, EVENT])
        for age in range(AGES):
            gaussian = filtered[t, age]
            chance = _collapse(news, probabilities, gaussians, age, gaussian, work[0])
            _predict(values, gaussian)
            fit, imbalance_estimate = _update_with_return(values, gaussian, age, observed[t], work)
            if not np.isnan(observed[t, VOLUME]):
                fit *= _update_with_volume(
                    values, gaussian, age, observed[t], imbalance_estimate, work
                )
            if not np.isnan(observed[t, RANGE]):
                fit *= update_with_bar(values, gaussian, age, observed[t], work)
            all_probabilities[t, age] = chance * fit
        probabilities, gaussians = all_probabilities[t], filtered[t]
        likelihoods[t] = probabilities.sum()
        for age in range(AGES):
            probabilities[age] /= likelihoods[t]
    return all_probabilities, filtered, likelihoods


@inlined
def _age_transition(news: float, before: int, age: int) -> float:
    return news if age == 0 else (1 - news) * (age == min(before + 1, QUIET))


@inlined
def _collapse(
    news: float, probabilities: Floats, gaussians: Floats, age: int, out: Floats, weights: Floats
) -> float:
    """Write one Gaussian for all the ways to reach `age`, and return its chance."""
    total = 0.0
    for before in range(AGES):
        weights[before] = probabilities[before] * _age_transition(news, before, age) + 1e-250
        total += weights[before]
    for before in range(AGES):
        for i in range(SIZE):
            out[MEAN, i] += weights[before] / total * gaussians[before, MEAN, i]
    for before in range(AGES):
        part, share = gaussians[before], weights[before] / total
        for i in range(SIZE):
            for j in range(SIZE):
                apart = (part[MEAN, i] - out[MEAN, i]) * (part[MEAN, j] - out[MEAN, j])
                out[i, j] += share * (part[i, j] + apart)
    return total


@inlined
def transition(values: Values) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """What each state keeps of its last value, and the sd of its whole shock."""
    h = ar1_coefficients(values["turbulence_tau"], values["turbulence"] + _MIN_SD)
    u = ar1_coefficients(values["attention_tau"], values["attention_vol"] + _MIN_SD)
    m = ar1_coefficients(values["level_tau"], values["level_sd"])
    return (h[0], u[0], 0.0, m[0], 1.0), (h[1], u[1], 0.0, m[1], _UNIT_STEP)


@inlined
def _predict(values: Values, gaussian: Floats) -> None:
    """One step on, but for what the step's surprise will bring."""
    keep, sd = transition(values)
    for i in range(SIZE + 1):
        gaussian[i, ATTENTION] += gaussian[i, SHOCK]
    for j in range(SIZE):
        gaussian[ATTENTION, j] += gaussian[SHOCK, j]
    own = (1 - values["leverage"] ** 2, 1 - values["surprise_share"], 1.0, 1.0, 1.0)
    for i in range(SIZE):
        gaussian[MEAN, i] *= keep[i]
        if i != UNIT:  # A price that stands still would drag the scale down for ever.
            gaussian[MEAN, i] = min(max(gaussian[MEAN, i], -_MAX_STATE), _MAX_STATE)
        for j in range(SIZE):
            gaussian[i, j] *= keep[i] * keep[j]
        gaussian[i, i] += own[i] * sd[i] ** 2


@inlined
def _update_with_volume(
    values: Values,
    gaussian: Floats,
    age: int,
    step: Floats,
    imbalance_estimate: tuple[float, float],
    work: Floats,
) -> float:
    """Volume is its unit, times the share who sell and find a buyer, times a crowd's noise."""
    mean, cross_covariance, likelihoods = gaussian[MEAN], work[0], work[1]
    _, variance = project(
        gaussian,
        (values["turbulence_in_volume"], 1.0, same_step(values), 1.0, 1.0),
        cross_covariance,
    )
    intensity = trading_intensity(
        values,
        mean[TURBULENCE],
        mean[ATTENTION] + same_step(values) * mean[SHOCK],
        mean[LEVEL],
        age,
    )
    imbalance, surprise_sd = imbalance_estimate
    one_sidedness = math.cosh(imbalance / 2) ** 2
    trading = (
        step[VOLUME]
        - mean[UNIT]
        + math.log(2 * one_sidedness / _level_in_volume(values, step[BEFORE]))
    )
    trading += surprise_sd**2 / 4  # An imbalance of either sign leaves fewer orders matched.
    burst_variance = (_BURST_SPREAD * burst(values, age)) ** 2
    for k in range(len(GRID)):
        share = intensity * math.exp(math.sqrt(variance) * GRID[k]) + 1e-12
        inverse_orders = one_sidedness / (values["agents"] * share)
        # The variance of log volume, as measured on the settled market.
        noise = min(4.5 * inverse_orders + 110 * inverse_orders**2, 2.0)
        error = trading - math.log(share) + noise
        plain = student(error, noise + burst_variance, _VOLUME_DOF)
        spike = student(error - _SPIKE_MEAN, noise + burst_variance + _SPIKE_SD**2, _VOLUME_DOF)
        likelihoods[k] = (1 - _SPIKE_CHANCE) * plain + _SPIKE_CHANCE * spike
    return update_on_grid(gaussian, cross_covariance, variance, likelihoods)


@inlined
def _update_with_return(
    values: Values, gaussian: Floats, age: int, step: Floats, work: Floats
) -> tuple[float, tuple[float, float]]:
    """A return's size tells the scale. At that scale, it is a noisy measurement of the surprise.

    Returns its density, and the mean and sd of psi's transient imbalance.
    """
    mean, cross_covariance, likelihoods, change = gaussian[MEAN], work[0], work[1], step[RETURN]
    usual, signal = return_sds(values)
    expected = (usual * return_scale(values, mean[TURBULENCE], mean[ATTENTION], age)) ** 2
    _, variance = project(
        gaussian, (1.0, values["attention_in_scale"], 0.0, 0.0, 0.0), cross_covariance
    )
    for k in range(len(GRID)):
        likelihoods[k] = student(
            change, expected * math.exp(2 * math.sqrt(variance) * GRID[k]), _RETURN_DOF
        )
    likelihood = update_on_grid(gaussian, cross_covariance, variance, likelihoods)

    scale = return_scale(values, mean[TURBULENCE], mean[ATTENTION], age)
    surprise, surprise_sd = surprise_posterior(change / (usual * scale), signal)
    ratio = surprise / (surprise_sd * math.sqrt(2))  # For the mean of a folded normal.
    size = surprise_sd * math.sqrt(2 / math.pi) * math.exp(-(ratio**2)) + surprise * math.erf(ratio)
    sd = transition(values)[1]
    mean[TURBULENCE] += values["leverage"] * sd[TURBULENCE] * surprise
    gaussian[TURBULENCE, TURBULENCE] += (values["leverage"] * sd[TURBULENCE] * surprise_sd) ** 2
    mean[SHOCK] = attention_shock(values, sd[ATTENTION], size)
    slope = attention_shock(values, sd[ATTENTION], size + 1) - mean[SHOCK]
    gaussian[SHOCK, SHOCK] = slope**2 * (surprise**2 + surprise_sd**2 - size**2)
    intensity = trading_intensity(
        values,
        mean[TURBULENCE],
        mean[ATTENTION] + same_step(values) * mean[SHOCK],
        mean[LEVEL],
        age,
    )
    per_surprise = usual * signal * scale / (PULL * sigma_for(values, scale, intensity))
    return likelihood, (per_surprise * surprise, per_surprise * surprise_sd)


@inlined
def surprise_posterior(sds: float, signal: float) -> tuple[float, float]:
    """The mean and sd of the surprise behind a return of so many sds."""
    return signal * min(max(sds, -4.0), 4.0), math.sqrt(1 - signal**2) + _MIN_SD
