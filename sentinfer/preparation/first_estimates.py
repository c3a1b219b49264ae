"""First estimates of a fit's additions, which aim its simulations and sharpen its summaries.

The real series and every simulated one are summarised after the same estimates of the drivers'
effects have been taken out of them. The usual summaries then describe what the drivers leave
unexplained, as a likelihood would, and the cross summaries tell how far the effects lie from the
estimates. The estimates are those at which the real series' cross summaries are 0, found by
Newton's method. News cannot be taken out, so an effect on lambda has none.
"""

from dataclasses import replace

import numpy as np

from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.models.priors import Prior
from sentinfer.preparation.experiment import Experiment
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import cross, momentum

_ITERATIONS = 6
_NUDGE, _LONGEST_STEP = 0.02, 1.5  # In sds of the default priors.
_SHIFTS = 40  # Of the drivers in time, which measure the noise of the cross summaries.
_WEIGHT_ERROR = 16.0  # Of an estimate of trend or of value, times the root of the steps.
_SCORES = np.linspace(-8, 8, 8001)


def with_first_estimates(
    experiment: Experiment, prices: Floats, volume: Floats | None
) -> tuple[Experiment, Gaussian]:
    """The experiment that takes them out, and a guess at its added parameters, as z."""
    additions, priors = experiment.additions, experiment.parameters.priors
    estimates, errors = list[float](), list[float]()
    if additions.drivers:
        effects, of_effects = _solve(experiment, prices, volume)
        experiment = replace(experiment, taken_out=effects)
        estimates, errors = [*effects], [*of_effects]
    if additions.feedback:
        runs, at_once = experiment.runs(prices, volume), experiment.market_use.prices_at_once
        estimates += [*momentum.statistics(runs, at_once)[0, :2]]
        errors += [_WEIGHT_ERROR / np.sqrt(experiment.steps)] * 2
    scores = [
        _as_score(priors[name], estimate, error)
        for name, estimate, error in zip(additions.parameters, estimates, errors, strict=True)
        if name in priors
    ]
    means, sds = np.reshape(scores, (-1, 2)).T
    return experiment, Gaussian(means, np.diag(sds**2))


def _solve(experiment: Experiment, prices: Floats, volume: Floats | None) -> tuple[Floats, Floats]:
    """Each effect's estimate and rough standard error. That is infinite where it has none."""
    drivers, fixed = experiment.additions.drivers, experiment.parameters.fixed
    use, market, has_volume = experiment.market_use, experiment.market, experiment.fits_volume
    channels, regressors = drivers.channels(has_volume), drivers.regressors(use, market, has_volume)
    units = drivers.prior_sds(use, market)
    effects = np.array([fixed.get(name, 0.0) for name in drivers.parameters])
    free = [name not in fixed for name in drivers.parameters] & (
        np.array(drivers.targets) != "lambda"
    )

    def slopes(at: Floats, regressors: Floats = regressors) -> Floats:
        runs = experiment.runs(*drivers.taken_out(at, prices, volume, use, market))
        return cross.statistics(runs, channels, regressors)[0, free]

    errors = np.full(len(drivers), np.inf)
    if not free.any():
        return effects, errors
    for _ in range(_ITERATIONS):
        here = slopes(effects)
        nudged = [slopes(effects + _NUDGE * step) for step in np.diag(units)[free]]
        inverse = np.linalg.pinv(np.transpose(nudged - here) / _NUDGE, 1e-6)
        effects[free] -= units[free] * np.clip(inverse @ here, -_LONGEST_STEP, _LONGEST_STEP)
    shifts = np.linspace(0.1, 0.9, _SHIFTS) * experiment.steps
    noise = [slopes(effects, np.roll(regressors, round(shift), axis=1)) for shift in shifts]
    errors[free] = units[free] * (noise @ inverse.T).std(axis=0)
    return effects, errors


def _as_score(prior: Prior, estimate: float, error: float) -> tuple[float, float]:
    """The mean and sd of z under this prior, given an estimate of its value."""
    with np.errstate(all="ignore"):
        misfit = np.nan_to_num(((prior.value(_SCORES) - estimate) / error) ** 2, nan=np.inf)
    weights = np.exp(-0.5 * (misfit + _SCORES**2 - (misfit + _SCORES**2).min()))
    mean = np.average(_SCORES, weights=weights)
    variance = np.average((_SCORES - mean) ** 2, weights=weights)
    return float(mean), float(np.sqrt(variance) + _SCORES[1] - _SCORES[0])
