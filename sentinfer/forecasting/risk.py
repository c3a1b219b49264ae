"""Value at risk and expected shortfall from simulated gains, each with its Monte Carlo error.

With n draws of a loss L, and a chance a = 1 - level of passing the value at risk:

    se(VaR) = sqrt(a (1 - a) / n) / density of L at VaR
    se(ES)  = sd(max(L - VaR, 0)) / (a sqrt(n))

The first is the usual error of a sample quantile, and the density comes from the quantiles on
either side. The second follows from ES = VaR + mean(max(L - VaR, 0)) / a, which is flat in VaR.
"""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.runtime.arrays import Floats
from simulator.errors import real_number

LEVELS = (0.95, 0.99)
_REACH = 2  # Of the quantiles that give the density, in standard errors of the chance.


def checked_levels(given: Any) -> list[float]:
    """The levels as shares, in order and each once. One of 50 or more is a percentage."""
    if isinstance(given, Real | str) or not isinstance(given, Iterable):
        given = [given]
    numbers = [real_number("a level", level) for level in given]
    levels = [round(x / 100 if x >= 50 else x, 10) for x in numbers]
    if not levels or not all(0.5 <= level < 1 for level in levels):
        raise InputError(
            f"levels must be at least 0.5 and under 1, as in [0.975], not {numbers!r:.60}"
        )
    return sorted(set(levels))


def percent(level: float) -> str:
    """A level as the names of columns have it: the 97.5 of `var_97.5`."""
    return f"{100 * level:.10g}"


def tail_size(count: int, level: float) -> int:
    """How many of `count` draws make up the expected shortfall."""
    return math.ceil(round(count * (1 - level), 6))


def risks(gains: Floats, levels: Sequence[float]) -> dict[str, Any]:
    """Each level's value at risk and expected shortfall, as losses. Draws run along axis 0."""
    gains, found = np.sort(gains, axis=0), {}
    for level in levels:
        found[f"var_{percent(level)}"] = -np.quantile(gains, 1 - level, axis=0)
        found[f"es_{percent(level)}"] = -gains[: tail_size(len(gains), level)].mean(axis=0)
    return found


def risk_errors(gains: Floats, levels: Sequence[float]) -> dict[str, Any]:
    """The standard error of each of `risks`, if the draws are independent."""
    count, found = len(gains), {}
    for level in levels:
        chance = 1 - level
        error = math.sqrt(chance * level / count)
        reach = min(_REACH * error, 0.75 * chance)
        low, at, high = np.quantile(gains, [chance - reach, chance, chance + reach], axis=0)
        excess = np.maximum(at - gains, 0).std(axis=0)
        found[f"var_{percent(level)}"] = error * (high - low) / (2 * reach)
        found[f"es_{percent(level)}"] = excess / (chance * math.sqrt(count))
    return found
