"""The traits on which real and simulated prices are compared.

Each function takes log returns net of cash growth as (series, step), and gives one
number for each series.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sentinfer.runtime.arrays import Flags, Floats

_TINY = 1e-300


@dataclass(frozen=True)
class Trait:
    """What a check measures, and what it means when the real series is above or below."""

    label: str
    above: str
    below: str


TRAITS = {
    "return_sd": Trait("return sd", "returns are wider", "returns are narrower"),
    "qq_correlation": Trait(
        "QQ correlation", "returns are closer to normal", "returns are further from normal"
    ),
    "kurtosis": Trait("excess kurtosis", "tails are heavier", "tails are lighter"),
    "autocorrelation": Trait(
        "lag-1 autocorrelation", "moves carry on more often", "moves reverse more often"
    ),
    "variance_ratio": Trait(
        "10-step variance ratio", "prices trend more", "prices revert more strongly"
    ),
    "volatility_clustering": Trait(
        "volatility clustering", "large moves cluster more", "large moves cluster less"
    ),
    "volatility_change": Trait(
        "volatility, 2nd half / 1st",
        "volatility rises more over the window",
        "volatility falls more over the window",
    ),
    "zero_returns": Trait(
        "share of zero returns", "the price stands still more often", "the price stands still less"
    ),
    "volume_correlation": Trait(
        "volume against |return|",
        "volume rises more with large moves",
        "volume rises less with large moves",
    ),
}


def _centred(values: Floats) -> Floats:
    return values - values.mean(axis=-1, keepdims=True)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...t,...t->...", first, second)


def _correlation(first: Floats, second: Floats) -> Floats:
    first, second = _centred(first), _centred(second)
    return _dot(first, second) / np.sqrt(_dot(first, first) * _dot(second, second) + _TINY)


def _autocorrelation(values: Floats, lags: int) -> Floats:
    """The mean autocorrelation over lags 1 to `lags`."""
    values = _centred(values)
    products = [_dot(values[:, lag:], values[:, :-lag]) for lag in range(1, lags + 1)]
    return np.mean(products, axis=0) / (_dot(values, values) + _TINY)


def normal_quantiles(count: int) -> Floats:
    """The horizontal axis of a QQ plot, by Filliben's estimate of the order statistics."""
    places = (np.arange(1, count + 1) - 0.3175) / (count + 0.365)
    places[-1] = 0.5 ** (1 / count)
    places[0] = 1 - places[-1]
    return ndtri(places)


def _kurtosis(returns: Floats) -> Floats:
    squares = _centred(returns) ** 2
    return _dot(squares, squares) / returns.shape[1] / (squares.mean(axis=1) ** 2 + _TINY) - 3


def _variance_ratio(returns: Floats) -> Floats:
    path = returns.cumsum(axis=1)
    return (path[:, 10:] - path[:, :-10]).var(axis=1) / (10 * returns.var(axis=1) + _TINY)


def _volatility_clustering(returns: Floats) -> Floats:
    # The market itself widens returns by cosh(x / 2) as the log price x strays. Left in, that
    # slow trend would pass for clustering, and hide the model's lack of the real thing.
    before = returns.cumsum(axis=1) - returns
    return _autocorrelation(np.abs(returns) / np.cosh(before / 2), 10)


def _volatility_change(returns: Floats) -> Floats:
    first, second = np.array_split(np.abs(returns), 2, axis=1)
    return second.mean(axis=1) / (first.mean(axis=1) + 1e-12)


OF_RETURNS: dict[str, Callable[[Floats], Floats]] = {
    "return_sd": lambda returns: returns.std(axis=1, ddof=1),
    "qq_correlation": lambda returns: _correlation(
        np.sort(returns), normal_quantiles(returns.shape[1])
    ),
    "kurtosis": _kurtosis,
    "autocorrelation": lambda returns: _autocorrelation(returns, 1),
    "variance_ratio": _variance_ratio,
    "volatility_clustering": _volatility_clustering,
    "volatility_change": _volatility_change,
}


def measure(
    prices: Floats, volume: Floats | None, rate: float, tick: float, traded: Flags
) -> dict[str, Floats]:
    """Every trait of each row of `prices`.

    Args:
        prices: As (series, time).
        volume: Likewise, or None to leave out the trait that needs it.
        rate: Cash growth per step.
        tick: Prices count as equal when they round to the same multiple of this, since real
            prices are quoted in ticks and simulated ones are not.
        traded: The steps on which the real volume is known.
    """
    returns = np.diff(np.log(prices)) - np.log1p(rate)
    values = {name: statistic(returns) for name, statistic in OF_RETURNS.items()}
    values["zero_returns"] = (np.diff(np.floor(prices / tick + 0.25)) == 0).mean(axis=1)
    if volume is not None:
        log_volume = np.log1p(volume[:, 1:][:, traded])
        values["volume_correlation"] = _correlation(log_volume, np.abs(returns[:, traded]))
    return values
