"""A quick look for what the plain market cannot make, by which `--model auto` chooses.

Under `drift`, the sizes of returns are independent, volume has no memory, and it falls with large
moves. Each sign is a rank correlation in standard errors, so it needs no simulation. To find no
sign is evidence for `drift` only in a series so long that `attention` would have shown one.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from sentinfer.market import cash
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.wording import listed
from sentinfer.summaries.returns import net_log_price
from sentinfer.summaries.volume import HALF_WINDOW

_LIMIT = 2.8
_LAGS = 20


class _Power(NamedTuple):
    """What it takes for the screen to rule out `attention`.

    From `fewest_steps` on, all but about 2 % of series from its prior show a sign that is stronger
    than `weakest` times the root of their number of steps.
    """

    fewest_steps: int
    weakest: float


_WITH_VOLUME, _ON_PRICES = _Power(200, 0.12), _Power(2000, 0.035)


class Screen(NamedTuple):
    """What the screen found. `signs` lists, in words, what `drift` cannot make."""

    signs: str
    rules_out_attention: bool


def screen(prices: Floats, volume: Floats | None, rate: float) -> Screen:
    strengths, steps = _strengths(prices, volume, rate), len(prices) - 1
    power = _ON_PRICES if volume is None else _WITH_VOLUME
    absent = max(strengths.values()) < min(_LIMIT, power.weakest * math.sqrt(steps))
    signs = listed([sign for sign, strength in strengths.items() if strength > _LIMIT])
    return Screen(signs, absent and steps >= power.fewest_steps)


def _strengths(prices: Floats, volume: Floats | None, rate: float) -> dict[str, float]:
    log_price = net_log_price(prices, rate)
    returns = np.diff(log_price)
    # A price on its way to psi is not turbulent.
    sizes = np.abs(returns - _local_mean(returns, 10))
    # drift's returns widen far from the opening price. Real clustering shows either way.
    standardised = sizes / cash.widening(log_price[:-1])
    signs = {
        "large moves cluster": min(
            _rank_autocorrelation(sizes, _LAGS), _rank_autocorrelation(standardised, _LAGS)
        )
    }
    if volume is not None:
        logs = np.log(volume[1:])
        detrended = logs - _local_mean(logs, HALF_WINDOW)
        signs["volume rises with large moves"] = (
            standardised_ranks(detrended) @ standardised_ranks(standardised) / len(sizes) ** 0.5
        )
        signs["busy spells last"] = _rank_autocorrelation(logs - _local_mean(logs, 7), 1)
    return signs


def _local_mean(values: Floats, half_window: int) -> Floats:
    return pd.Series(values).rolling(2 * half_window + 1, 1, center=True).mean().to_numpy()


def standardised_ranks(values: Floats) -> Floats:
    """The ranks of the values, with a mean of 0 and a variance of 1."""
    ranks = pd.Series(values).rank().to_numpy()
    return (ranks - ranks.mean()) / max(ranks.std(), 1e-9)


def _rank_autocorrelation(values: Floats, lags: int) -> float:
    ranks = standardised_ranks(values)
    total = sum(ranks[lag:] @ ranks[:-lag] for lag in range(1, lags + 1))
    return float(total / np.sqrt(len(ranks) * lags))
