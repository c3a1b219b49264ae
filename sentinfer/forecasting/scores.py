"""Scores and tests of forecasts, against what then happened.

Kupiec (1995), J. Derivatives 3, tests whether value at risk is breached as often as it should be.
Christoffersen (1998), Int. Econ. Rev. 39, tests whether one breach makes the next more likely. Each
is a likelihood ratio, against a chi-square with one degree of freedom. Newey and West (1987)
is in Econometrica 55.

Acerbi and Székely (2014), Risk 27, test expected shortfall. Their second statistic is

    Z = 1 + mean(gain * [gain < -VaR] / ((1 - level) * ES))

whose mean is 0 if the forecasts are right, and negative if they understate the risk.
"""

import math

import numpy as np
from scipy.special import bdtr, chdtrc, xlogy

from sentinfer.forecasting.density import log_densities
from sentinfer.runtime.arrays import Flags, Floats

FEWEST_STEPS = 100  # For a verdict.
_YELLOW, _RED = 0.95, 0.9999  # Basel's limits on the chance of no more breaches than were seen.


def can_judge(steps: int, level: float) -> bool:
    """Whether so many forecasts allow a verdict, for which one breach must also be expected."""
    return steps >= FEWEST_STEPS and round(steps * (1 - level), 6) >= 1


def traffic_light(breaches: int, steps: int, level: float) -> str:
    """Basel's zone. In 250 steps at 99 %, it is green up to 4 breaches, and red from 10."""
    chance = bdtr(breaches, steps, 1 - level)
    return "green" if chance < _YELLOW else "yellow" if chance < _RED else "red"


def shortfall_terms(gains: Floats, var: float, es: float, level: float) -> Floats:
    """Each gain's term in Acerbi and Székely's Z. NaN if no loss was forecast in the tail."""
    return 1 + gains * (gains < -var) / ((1 - level) * es if es > 0 else math.nan)


def log_density(samples: Floats, outcome: float) -> float:
    """The log density at the outcome, of the law that gave the samples."""
    return float(log_densities(samples, np.array([outcome]))[0])


def kupiec(breaches: Flags, chance: float) -> float:
    """The p-value of the test that each step is a breach with this chance."""
    return _p_value(_log_likelihood(breaches) - _log_likelihood(breaches, chance))


def christoffersen(breaches: Flags) -> float:
    """The p-value of the test of independence. NaN where no day follows a breach."""
    before, after = breaches[:-1], breaches[1:]
    if not before.any():
        return math.nan
    apart = _log_likelihood(after[before]) + _log_likelihood(after[~before])
    return _p_value(apart - _log_likelihood(after))


def standard_error(values: Floats) -> float:
    """The standard error of an autocorrelated series' mean: Newey and West (1987)."""
    if (count := len(values)) < 2:
        return math.nan
    errors, lags = values - values.mean(), int(count ** (1 / 3))
    total = errors @ errors
    for lag in range(1, lags + 1):
        total += 2 * (1 - lag / (lags + 1)) * (errors[lag:] @ errors[:-lag])
    return math.sqrt(max(total, 0) / (count * (count - 1)))


def _log_likelihood(flags: Flags, chance: float | None = None) -> float:
    """The Bernoulli log likelihood of the flags at this chance, by default their own share."""
    hits, misses = int(flags.sum()), int((~flags).sum())
    chance = hits / max(len(flags), 1) if chance is None else chance
    return float(xlogy(hits, chance) + xlogy(misses, 1 - chance))


def _p_value(gain: float) -> float:
    """The p-value of a gain in log likelihood from one more parameter."""
    return float(chdtrc(1, max(2 * gain, 0)))
