"""A filter for the `attention` model, on the reduced form.

The belief at a step is a mixture of Gaussians, one for each number of steps since news. Each is
over turbulence, attention before the step's surprise, what that surprise adds to it, the slow
level, and the log of volume's unit. The step's return comes first, and then its volume.
"""

import math

import numpy as np

from sentinfer.models.attention import (
    QUIET,
    Values,
    borne,
    burst,
    eagerness,
    fading,
    return_scale,
    share_trading,
    sigma_for,
    stir,
)
from sentinfer.models.drift import PULL
from sentinfer.runtime.arrays import Floats
from sentinfer.states.beliefs import GRID, MEAN, SIZE, project, update_on_grid
from sentinfer.states.reduced_form import SIZE_SPREAD
from simulator.compiling import compiled_with_arrays, inlined

TURBULENCE, ATTENTION, STIR, LEVEL, UNIT = range(SIZE)
AGES = QUIET + 1
# The filter allows for what real data have and the model lacks, so that no odd step can throw it.
# These values gave the panel's prices and volume their highest likelihood.
_RETURN_FREEDOM, _VOLUME_FREEDOM = 15, 7  # Errors are Student-t.
_BURST_SPREAD = 0.35  # Bursts differ in size, by this share.
_SPIKE_CHANCE, _SPIKE_MEAN, _SPIKE_SD = 0.03, 0.6, 0.4  # Volume jumps with no news, as at expiries.
_UNIT_STEP = 0.003  # A backward draw needs every state to move a little.
_STILLEST, _FURTHEST = 1e-4, 4.0


def opening_belief(values: Values, seen: Floats) -> tuple[Floats, Floats]:
    """The chance of each age of news, and its Gaussian, before the first step."""
    known = seen[np.isfinite(seen[:, 2])]
    sellers = -math.expm1(-1 / values["rho"]) / (
        1 + np.exp(np.clip(known[:, 1], borne(-np.inf), borne(np.inf)))
    )
    log_unit = np.mean(known[:, 2] - np.log(sellers)) if len(known) else 0.0
    sds = [values["turbulence"], values["attention_vol"], 0.0, values["level_sd"], 0.8]
    gaussian = np.vstack([np.diag(np.square(sds)), [0, 0, 0, 0, log_unit]])
    return np.eye(AGES)[QUIET], np.array([gaussian] * AGES)


@compiled_with_arrays
def follow(
    values: Values, chances: Floats, gaussians: Floats, seen: Floats, agents: int
) -> tuple[Floats, Floats]:
    """The belief after each step. `seen` is rows of `History.steps`."""
    all_chances, beliefs = np.empty((len(seen), AGES)), np.zeros((len(seen), AGES, SIZE + 1, SIZE))
    work = np.zeros((2, len(GRID)))
    for t in range(len(seen)):
        for age in range(AGES):
            belief = beliefs[t, age]
            chance = _merge(values, chances, gaussians, age, belief, work[0])
            _move(values, belief)
            fit, leaning = _see_return(values, belief, age, seen[t], agents, work)
            if not np.isnan(seen[t, 2]):
                fit *= _see_volume(values, belief, age, seen[t], leaning, agents, work)
            all_chances[t, age] = chance * fit
        chances, gaussians = all_chances[t], beliefs[t]
        likelihood = chances.sum()
        for age in range(AGES):
            chances[age] /= likelihood
    return all_chances, beliefs


@inlined
def _transition(values: Values, before: int, age: int) -> float:
    news = -math.expm1(-1 / values["lambda"])
    return news if age == 0 else (1 - news) * (age == min(before + 1, QUIET))


@inlined
def _merge(
    values: Values, chances: Floats, gaussians: Floats, age: int, out: Floats, weights: Floats
) -> float:
    """Write one Gaussian for all the ways to reach `age`, and return its chance."""
    total = 0.0
    for before in range(AGES):
        weights[before] = chances[before] * _transition(values, before, age) + 1e-250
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
def return_sds(values: Values, agents: int) -> tuple[float, float]:
    """A usual return's sd, and its correlation with the surprise. The rest is market noise."""
    orders = agents * -math.expm1(-1 / values["rho"])
    noise = values["sigma_calm"] * PULL * math.sqrt(8 * SIZE_SPREAD / orders)
    surprise = values["psi_vol"] * (1 + values["overshoot"])
    total = math.sqrt(noise**2 + surprise**2)
    return total, surprise / total


@inlined
def motion(values: Values) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """What each state keeps of its last value, and the sd of its whole shock."""
    h = fading(values["turbulence_tau"], values["turbulence"] + _STILLEST)
    u = fading(values["attention_tau"], values["attention_vol"] + _STILLEST)
    m = fading(values["level_tau"], values["level_sd"])
    return (h[0], u[0], 0.0, m[0], 1.0), (h[1], u[1], 0.0, m[1], _UNIT_STEP)


@inlined
def _move(values: Values, belief: Floats) -> None:
    """One step on, but for what the step's surprise will bring."""
    keep, sd = motion(values)
    for i in range(SIZE + 1):
        belief[i, ATTENTION] += belief[i, STIR]
    for j in range(SIZE):
        belief[ATTENTION, j] += belief[STIR, j]
    own = (1 - values["leverage"] ** 2, 1 - values["surprise_share"], 1.0, 1.0, 1.0)
    for i in range(SIZE):
        belief[MEAN, i] *= keep[i]
        if i != UNIT:  # A price that stands still would drag the scale down for ever.
            belief[MEAN, i] = min(max(belief[MEAN, i], -_FURTHEST), _FURTHEST)
        for j in range(SIZE):
            belief[i, j] *= keep[i] * keep[j]
        belief[i, i] += own[i] * sd[i] ** 2


@inlined
def _student(error: float, variance: float, freedom: int) -> float:
    """The density of an error with this variance, up to a constant. `freedom` is odd."""
    spread = 1 + error**2 / ((freedom - 2) * variance)
    return 1 / (spread ** ((freedom + 1) // 2) * math.sqrt(variance))


@inlined
def _see_volume(
    values: Values,
    belief: Floats,
    age: int,
    step: Floats,
    leaning: tuple[float, float],
    agents: int,
    work: Floats,
) -> float:
    """Volume is its unit, times the share who sell and find a buyer, times a crowd's noise."""
    mean, link, fits = belief[MEAN], work[0], work[1]
    _, variance = project(belief, (values["turbulence_in_volume"], 1.0, 1.0, 1.0, 1.0), link)
    eager = eagerness(values, mean[TURBULENCE], mean[ATTENTION] + mean[STIR], mean[LEVEL], age)
    imbalance, doubt = leaning
    psi = borne(step[1]) + imbalance
    trading = step[2] - mean[UNIT] + math.log((1 + math.exp(psi)) * (1 + math.exp(-imbalance)) / 2)
    trading += doubt**2 / 4  # Leaning either way leaves fewer orders matched. So does the noise.
    unsure = (_BURST_SPREAD * burst(values, age)) ** 2
    lopsided = math.cosh(psi / 2) ** 2
    for k in range(len(GRID)):
        share = share_trading(eager * math.exp(math.sqrt(variance) * GRID[k])) + 1e-12
        scarce = lopsided / (agents * share)
        noise = min(4.5 * scarce + 110 * scarce**2, 2.0)  # Measured on the settled market.
        error = trading - math.log(share) + noise
        plain = _student(error, noise + unsure, _VOLUME_FREEDOM)
        spike = _student(error - _SPIKE_MEAN, noise + unsure + _SPIKE_SD**2, _VOLUME_FREEDOM)
        fits[k] = (1 - _SPIKE_CHANCE) * plain + _SPIKE_CHANCE * spike
    return update_on_grid(belief, link, variance, fits)


@inlined
def _see_return(
    values: Values, belief: Floats, age: int, step: Floats, agents: int, work: Floats
) -> tuple[float, tuple[float, float]]:
    """A return's size tells the scale. At that scale, it is a noisy reading of the surprise.

    Returns its density, and the mean and sd of how far psi leant past its level.
    """
    mean, link, fits, change = belief[MEAN], work[0], work[1], step[0]
    usual, signal = return_sds(values, agents)
    expected = (usual * return_scale(values, mean[TURBULENCE], mean[ATTENTION], age)) ** 2
    _, variance = project(belief, (1.0, values["attention_in_scale"], 0.0, 0.0, 0.0), link)
    for k in range(len(GRID)):
        fits[k] = _student(
            change, expected * math.exp(2 * math.sqrt(variance) * GRID[k]), _RETURN_FREEDOM
        )
    likelihood = update_on_grid(belief, link, variance, fits)

    scale = return_scale(values, mean[TURBULENCE], mean[ATTENTION], age)
    surprise, doubt = read_surprise(change / (usual * scale), signal)
    ratio = surprise / (doubt * math.sqrt(2))  # For the mean of a folded normal.
    size = doubt * math.sqrt(2 / math.pi) * math.exp(-(ratio**2)) + surprise * math.erf(ratio)
    sd = motion(values)[1]
    mean[TURBULENCE] += values["leverage"] * sd[TURBULENCE] * surprise
    belief[TURBULENCE, TURBULENCE] += (values["leverage"] * sd[TURBULENCE] * doubt) ** 2
    mean[STIR] = stir(values, sd[ATTENTION], size)
    slope = stir(values, sd[ATTENTION], size + 1) - mean[STIR]
    belief[STIR, STIR] = slope**2 * (surprise**2 + doubt**2 - size**2)
    eager = eagerness(values, mean[TURBULENCE], mean[ATTENTION] + mean[STIR], mean[LEVEL], age)
    per_surprise = usual * signal * scale / (PULL * sigma_for(values, scale, eager, step[1]))
    return likelihood, (per_surprise * surprise, per_surprise * doubt)


@inlined
def read_surprise(sds: float, signal: float) -> tuple[float, float]:
    """The mean and sd of the surprise behind a return of so many sds."""
    return signal * min(max(sds, -4.0), 4.0), math.sqrt(1 - signal**2) + _STILLEST
