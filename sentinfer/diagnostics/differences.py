"""The posterior of the change in each parameter from one fit to another.

The two fits rest on different data, so their posteriors are independent, and each pair of draws is
a draw of the change. Each draw first gets a normal error as large as its fit's `mcse`.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sentinfer.runtime.arrays import Floats

PAIRS = 40_000


@dataclass(frozen=True)
class Change:
    """One parameter in two fits, a and b.

    Attributes:
        kind: "ratio" for b over a, where the parameter is positive; else "difference", b less a.
        change, low, high: The median of that, and its central 90 %.
        p_higher: The chance that b's value is the higher.
    """

    median_a: float
    median_b: float
    mcse_a: float
    mcse_b: float
    kind: str
    change: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_higher: float = math.nan


def with_error(draws: Floats, mcse: float, positive: bool, rng: np.random.Generator) -> Floats:
    """`PAIRS` draws, widened by the Monte Carlo error, on a log scale if they are `positive`."""
    picked, noise = rng.choice(draws.ravel(), PAIRS), rng.normal(0, np.nan_to_num(mcse), PAIRS)
    return np.log(picked) + noise / np.median(draws) if positive else picked + noise


def change_between(a: Floats, b: Floats, positive: bool) -> dict[str, Any]:
    """The median change, its 90 % interval and the chance of a rise, from `with_error` draws."""
    quantiles = np.quantile(b - a, [0.5, 0.05, 0.95])
    change, low, high = (np.exp(quantiles) if positive else quantiles).tolist()
    return {"change": change, "low": low, "high": high, "p_higher": float(np.mean(b > a))}
