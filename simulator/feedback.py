"""What agents who read the price would make of a given path of prices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simulator._core.feedback import respond_along
from simulator._core.state import Floats
from simulator.errors import InputError

NO_REACTION = {"trend": 0.0, "trend_tau": 20.0, "value": 0.0}  # The weights' defaults.


def has_weights(source: object) -> bool:
    """Whether sentiments, a scenario or a group sets `trend`, `trend_tau` or `value`."""
    for name, default in NO_REACTION.items():
        given = getattr(source, name, None)
        if given is not None and not (type(given) in (int, float) and given == default):
            return True
    return False


def inputs_in_use(sentiments: Sequence[object]) -> list[list[Any]]:
    """The fields of each `Sentiments` in order, without the three weights if none sets them."""
    unused = () if any(map(has_weights, sentiments)) else NO_REACTION
    return [[x for name, x in vars(each).items() if name not in unused] for each in sentiments]


def reaction(
    log_prices: ArrayLike,
    trend: ArrayLike = 0.0,
    trend_tau: ArrayLike = 20.0,
    value: ArrayLike = 0.0,
    cash_growth: ArrayLike = 0.0,
) -> Floats:
    """What trend following and value trading add to psi at each step, along given log prices.

    It is `trend * (x - m) - value * x`, as in the market itself. x is the log price before the step
    over the opening one, net of the growth of cash, and m is the exponential mean of x.

    Args:
        log_prices: The opening and a value for each step, along the last axis.
        trend: One number, or an array that broadcasts against (..., step). So are the others.
        cash_growth: The log of the factor by which all cash grows in a step, from every source.

    Returns:
        An array of (..., step), one shorter than the prices. No step's value depends on the price
        that it makes, or on any later one.
    """
    prices = np.asarray(log_prices, float)
    if prices.ndim == 0 or prices.shape[-1] < 2 or not np.size(prices):
        raise InputError("log_prices needs the opening and at least one step")
    if not np.all(np.greater(trend_tau, 0)):
        raise InputError("trend_tau must be above 0")
    steps = prices.shape[-1] - 1
    try:
        returns = np.diff(prices) - np.asarray(cash_growth, float)
        x = np.insert(returns[..., :-1].cumsum(axis=-1), 0, 0, axis=-1)
        given = np.broadcast_arrays(x, trend, trend_tau, value)
        if given[0].shape[-1] != steps:
            raise ValueError
        x, *weights = (np.array(each, float, order="C").reshape(-1, steps) for each in given)
    except ValueError:
        raise InputError(
            f"trend, trend_tau, value and cash_growth must each be one number, or one for each of "
            f"{steps:,} steps"
        ) from None
    respond_along(x, weights[0], weights[1], weights[2], out := np.empty_like(x))
    return out.reshape(given[0].shape)
