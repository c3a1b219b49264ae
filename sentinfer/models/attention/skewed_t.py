"""The skewed Student-t error of a forecast's first step, as a normal mean-variance mixture.

    error = w z + leverage (w - E w),        w^2 = (dof - 2) / chi-square(dof)

z is the step's surprise. The factor w gives the tails that the filter allows for. The second term
has a mean of 0. It makes the widest steps falls, in so far as falls raise this stock's turbulence.

After Aas and Haff (2006), J. Financ. Econom. 4, in whose law the mean follows w^2.
"""

import math
from typing import NamedTuple

import numpy as np

from sentinfer.runtime.arrays import Floats

DOF = 15  # It gave the panel's prices their highest likelihood in the filter.
_MEAN_FACTOR = math.sqrt(DOF / 2 - 1) * math.gamma((DOF - 1) / 2) / math.gamma(DOF / 2)


class Errors(NamedTuple):
    """What each run adds to its first step's log scale, and to the surprise that makes its move."""

    log_scale: Floats
    surprise: Floats

    @classmethod
    def none(cls, runs: int) -> "Errors":
        return cls(np.zeros(runs), np.zeros(runs))


def draw_errors(leverage: Floats, rng: np.random.Generator) -> Errors:
    factor = np.sqrt((DOF - 2) / rng.chisquare(DOF, len(leverage)))
    return Errors(np.log(factor), leverage * (1 - _MEAN_FACTOR / factor))
