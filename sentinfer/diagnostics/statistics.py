"""The test statistics on which real and simulated series are compared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtri

from sentinfer.runtime.arrays import Flags, Floats

_TINY = 1e-300
_IDLE = 1e-6  # Of the usual volume: what a step with no trade counts as.


class Sample(NamedTuple):
    """Series to measure, with a row for each.

    Attributes:
        returns: Log returns, net of cash growth.
        ticks: Prices in whole ticks, since real prices are quoted so and simulated ones are not.
        traded: The steps on which the real volume is known.
        log_volume: On those steps.
        widening: The factor by which the model's market widens returns, at each log price.
    """

    returns: Floats
    ticks: Floats
    traded: Flags
    log_volume: Floats
    widening: Callable[[Floats], Floats]

    @classmethod
    def of(
        cls,
        prices: Floats,
        volume: Floats,
        rate: float,
        tick: float,
        traded: Flags,
        widening: Callable[[Floats], Floats],
    ) -> "Sample":
        known = volume[:, 1:][:, traded]
        usual = known.sum(axis=1, keepdims=True) / max(known.shape[1], 1) + _TINY
        returns = np.diff(np.log(prices)) - np.log1p(rate)
        return cls(
            returns,
            np.floor(prices / tick + 0.25),
            traded,
            np.log(known / usual + _IDLE),
            widening,
        )


@dataclass(frozen=True)
class Statistic:
    """What a check measures, and what it means when the real series is above or below."""

    label: str
    measure: Callable[[Sample], Floats]
    above: str
    below: str
    needs: Literal["prices", "volume", "fitted volume"] = "prices"


def _centred(values: Floats) -> Floats:
    return values - values.mean(axis=-1, keepdims=True)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...t,...t->...", first, second)


def _correlation(first: Floats, second: Floats) -> Floats:
    first, second = _centred(first), _centred(second)
    return _dot(first, second) / np.sqrt(_dot(first, first) * _dot(second, second) + _TINY)


def _autocorrelation(values: Floats, first: int, last: int) -> Floats:
    """The mean autocorrelation over these lags."""
    values = _centred(values)
    products = [_dot(values[:, lag:], values[:, :-lag]) for lag in range(first, last + 1)]
    return np.mean(products, axis=0) / (_dot(values, values) + _TINY)


def normal_quantiles(count: int) -> Floats:
    """The horizontal axis of a QQ plot, by Filliben's estimate of the order statistics."""
    places = (np.arange(1, count + 1) - 0.3175) / (count + 0.365)
    places[-1] = 0.5 ** (1 / count)
    places[0] = 1 - places[-1]
    return ndtri(places)


def _kurtosis(sample: Sample) -> Floats:
    returns = sample.returns
    squares = _centred(returns) ** 2
    return _dot(squares, squares) / returns.shape[1] / (squares.mean(axis=1) ** 2 + _TINY) - 3


def _variance_ratio(sample: Sample) -> Floats:
    returns = sample.returns
    path = returns.cumsum(axis=1)
    return (path[:, 10:] - path[:, :-10]).var(axis=1) / (10 * returns.var(axis=1) + _TINY)


def _volatility_clustering(sample: Sample) -> Floats:
    returns = sample.returns
    # The market itself widens returns by cosh(x / 2) as the log price x strays. Left in, that
    # slow trend would pass for clustering, and hide the model's lack of the real thing.
    before = returns.cumsum(axis=1) - returns
    return _autocorrelation(np.abs(returns) / sample.widening(before), 1, 10)


def _volatility_change(sample: Sample) -> Floats:
    returns = sample.returns
    first, second = np.array_split(np.abs(returns), 2, axis=1)
    return second.mean(axis=1) / (first.mean(axis=1) + 1e-12)


def _volatility_memory(sample: Sample) -> Floats:
    longest = min(60, sample.returns.shape[1] // 2)
    return _autocorrelation(np.abs(sample.returns), longest // 3, longest)


def _leverage(sample: Sample) -> Floats:
    sums = np.abs(sample.returns).cumsum(axis=1)
    return _correlation(sample.returns[:, :-10], sums[:, 10:] - sums[:, :-10])


def _volume_correlation(sample: Sample) -> Floats:
    """A simulated step with no trade is left out, as a real one is."""
    pair = np.array([sample.log_volume, np.abs(sample.returns[:, sample.traded])])
    busy = sample.log_volume > np.log(2 * _IDLE)
    means = (pair * busy).sum(axis=-1, keepdims=True) / (busy.sum(axis=-1, keepdims=True) + _TINY)
    return _correlation(*(busy * (pair - means)))


def _detrended_volume(sample: Sample) -> Floats:
    """Log volume less its mean over the 61 steps around."""
    logs = np.logaddexp(sample.log_volume, np.log(0.02) + uniform_filter1d(sample.log_volume, 61))
    return logs - uniform_filter1d(logs, 61)


STATISTICS = {
    "return_sd": Statistic(
        "return sd",
        lambda sample: sample.returns.std(axis=1, ddof=1),
        "returns are wider",
        "returns are narrower",
    ),
    "qq_correlation": Statistic(
        "QQ correlation",
        lambda sample: _correlation(np.sort(sample.returns), normal_quantiles(len(sample.traded))),
        "returns are closer to normal",
        "returns are further from normal",
    ),
    "kurtosis": Statistic("excess kurtosis", _kurtosis, "tails are heavier", "tails are lighter"),
    "autocorrelation": Statistic(
        "lag-1 autocorrelation",
        lambda sample: _autocorrelation(sample.returns, 1, 1),
        "moves carry on more often",
        "moves reverse more often",
    ),
    "variance_ratio": Statistic(
        "10-step variance ratio",
        _variance_ratio,
        "prices trend more",
        "prices revert more strongly",
    ),
    "volatility_clustering": Statistic(
        "volatility clustering",
        _volatility_clustering,
        "large moves cluster more",
        "large moves cluster less",
    ),
    "volatility_change": Statistic(
        "volatility, 2nd half / 1st",
        _volatility_change,
        "volatility rises more over the window",
        "volatility falls more over the window",
    ),
    "zero_returns": Statistic(
        "share of zero returns",
        lambda sample: (np.diff(sample.ticks) == 0).mean(axis=1),
        "the price stands still more often",
        "the price stands still less",
    ),
    "volume_correlation": Statistic(
        "volume against |return|",
        _volume_correlation,
        "volume rises more with large moves",
        "volume rises less with large moves",
        "volume",
    ),
    "volatility_memory": Statistic(
        "volatility memory",
        _volatility_memory,
        "turbulent spells last longer",
        "turbulent spells end sooner",
    ),
    "leverage": Statistic(
        "leverage",
        _leverage,
        "falls are less often followed by turbulence",
        "falls are more often followed by turbulence",
    ),
    "volume_spread": Statistic(
        "spread of volume",
        lambda sample: _detrended_volume(sample).std(axis=1),
        "volume swings more",
        "volume swings less",
        "fitted volume",
    ),
    "volume_persistence": Statistic(
        "persistence of volume",
        lambda sample: _autocorrelation(_detrended_volume(sample), 1, 1),
        "busy spells last longer",
        "busy spells end sooner",
        "fitted volume",
    ),
}
