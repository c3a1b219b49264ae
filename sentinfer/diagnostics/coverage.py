"""Simulation-based calibration (Talts et al. 2018, arXiv:1804.06788).

If truths are drawn from the prior and posteriors are right, each truth's rank among its
posterior's draws is uniform. Intervals that are too narrow pile the ranks at both ends, and
a bias piles them at one.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import binomtest, kstest

from sentinfer.runtime.arrays import Floats

FALSE_ALARM = 0.05  # For a whole study, over all its parameters and tests.


@dataclass(frozen=True)
class Coverage:
    """How often one parameter's central intervals held the truth, with binomial errors.

    Attributes:
        p_value: The smallest of three tests' p-values, times three: each coverage against its
            nominal level, and the ranks against a uniform distribution.
    """

    runs: int
    coverage_50: float
    error_50: float
    coverage_90: float
    error_90: float
    p_value: float
    ok: bool

    @classmethod
    def of(cls, ranks: Floats, judged: int = 1) -> "Coverage":
        """Test ranks in [0, 1]. `judged` is how many parameters share the false alarm rate."""
        runs, figures = len(ranks), []
        p_values = [kstest(ranks, "uniform").pvalue]
        for level in (0.5, 0.9):
            held = int(np.sum(np.abs(ranks - 0.5) <= level / 2))
            figures += [held / runs, math.sqrt(level * (1 - level) / runs)]
            p_values.append(binomtest(held, runs, level).pvalue)
        p_value = min(1.0, 3 * float(min(p_values)))
        half, half_error, most, most_error = figures
        ok = p_value >= FALSE_ALARM / judged
        return cls(runs, half, half_error, most, most_error, p_value, ok)


def rank_of(truth: float, draws: Floats) -> float:
    """The share of draws below the truth."""
    return float(np.mean(draws < truth))
