"""Cross summaries, which set a series against a driver. The usual summaries cannot see one.

Each sentiment shows in one *channel*: psi in returns, rho in volume, sigma in the size of returns,
and lambda in steps that look like news. A driver's summary is its slope in the regression

    channel(t) = intercept + sum over the channel's drivers of slope * driver(t) + error

Volume and sizes are slow, and two slow series always seem related. So both sides are prewhitened,
which makes this generalised least squares (Cochrane and Orcutt 1949, J. Am. Stat. Assoc. 44).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from sentinfer.runtime.arrays import Floats
from sentinfer.summaries.moments import FLOOR
from sentinfer.summaries.returns import Runs
from sentinfer.summaries.volatility import local_scale
from sentinfer.summaries.windows import less_forecast
from simulator.compiling import compiled_with_arrays

# The weights of the last step and of an exponential mean in a forecast of the next, and the mean's
# time constant. These and the odds of news were fitted to simulations of `attention`.
_VOLUME_FORECAST, _SIZE_FORECAST = (0.42, 0.45, 12.0), (0.1, 0.7, 20.0)
_NEWS_ODDS = (-5.6, 0.65, 1.6)  # An intercept, and slopes on the sizes of a return and of volume.
_NEWS_ODDS_WITHOUT_VOLUME = (-4.5, 1.0)
_DOF = 5  # Weights are those of a Student-t, so that no one step decides a slope.


class Response(NamedTuple):
    """A channel's values, and the weight of each in a regression, as (run, step)."""

    values: Floats
    weights: Floats


Channel = Callable[[Runs], Response]


def returns(runs: Runs) -> Response:
    return robust(runs.returns)


def volume(runs: Runs) -> Response:
    logs = np.log(runs.volume + 0.02 * np.median(runs.volume, axis=1, keepdims=True) + FLOOR)
    return robust(less_forecast(logs, *_VOLUME_FORECAST))


def sizes(runs: Runs) -> Response:
    logs = 0.5 * np.log(
        runs.returns**2 + (0.7 * runs.sorted_sizes.mean(axis=1, keepdims=True) + FLOOR) ** 2
    )
    return Response(less_forecast(logs, *_SIZE_FORECAST), np.ones_like(logs))


def news(runs: Runs) -> Response:
    """Roughly each step's chance of news, over the mean of those chances."""
    size = np.minimum(np.abs(runs.returns) / _local_scales(runs.returns), 8)
    if runs.volume.size:
        busy = volume(runs).values
        odds = _NEWS_ODDS[0] + _NEWS_ODDS[1] * size + _NEWS_ODDS[2] * busy / _local_scales(busy)
    else:
        odds = _NEWS_ODDS_WITHOUT_VOLUME[0] + _NEWS_ODDS_WITHOUT_VOLUME[1] * size
    chances = expit(odds)
    return Response(chances / chances.mean(axis=1, keepdims=True) - 1, np.ones_like(chances))


def whitened(channel: Channel, driver: Floats) -> Floats:
    """A driver's values for each row, as they enter this channel at each step."""
    if channel not in (volume, sizes):
        return driver[1:]
    forecast = _VOLUME_FORECAST if channel is volume else _SIZE_FORECAST
    return less_forecast(driver[None, 1:].copy(), *forecast)[0]


def robust(values: Floats) -> Response:
    """These values less their mean, with less weight in turbulent spells and on outliers."""
    centred = values - values.mean(axis=1, keepdims=True)
    weights = 1 / (_local_scales(centred) ** 2 + centred**2 / _DOF)
    return Response(centred, weights / weights.mean(axis=1, keepdims=True))


@compiled_with_arrays
def _local_scales(values: Floats) -> Floats:
    """The sd around each step, which a spell with no movement cannot bring near 0."""
    out = np.empty_like(values)
    for run in range(len(values)):
        scale, total = local_scale(values[run]), 0.0
        for t in range(len(scale)):
            total += scale[t]
        for t in range(len(scale)):
            out[run, t] = max(scale[t], 0.2 * total / len(scale))
    return out


def statistics(runs: Runs, channels: Sequence[Channel], regressors: Floats) -> Floats:
    """Each driver's slope, as (run, driver), given its channel and its row of `regressors`."""
    found = np.empty((len(runs.returns), len(channels)))
    for channel in dict.fromkeys(channels):
        own = [k for k, each in enumerate(channels) if each is channel]
        found[:, own] = slopes(channel(runs), regressors[own])[:, 1:]
    return found


def slopes(response: Response, regressors: Floats) -> Floats:
    """Each run's weighted least squares: the intercept, and then a slope for each regressor."""
    terms = np.vstack([np.ones(regressors.shape[1]), regressors])
    products = (terms[:, None] * terms).reshape(-1, terms.shape[1])
    gram = (response.weights @ products.T).reshape(-1, len(terms), len(terms))
    gram *= 1 + 1e-8 * np.eye(len(terms))  # Two drivers may be alike in one channel.
    moments = (response.weights * response.values) @ terms.T
    return np.asarray(np.linalg.solve(gram + FLOOR * np.eye(len(terms)), moments[..., None]))[
        ..., 0
    ]
