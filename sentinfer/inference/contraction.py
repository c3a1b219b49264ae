"""Posterior contraction: how much of each prior's variance the data removed.

    contraction = 1 - var(z | data),  since each z has a prior variance of 1

Schad, Betancourt and Vasishth (2021), Psychological Methods 26.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sentinfer.runtime.arrays import Floats

_MOSTLY_PRIOR = 0.3  # Contraction below which the posterior is over 5/6 as wide as the prior.
_LEAST_PULL = 0.5  # In posterior sds. A prior that moves it less is not holding it back.


@dataclass(frozen=True)
class Learning:
    """How one parameter's posterior differs from its prior.

    Attributes:
        contraction: 1 - posterior variance / prior variance, of the standardised parameter.
        mostly_prior: The posterior is nearly as wide as the prior, and has hardly moved.
        at_bound: "low" or "high" when it piles up at that end of what the prior allows.
    """

    contraction: float
    mostly_prior: bool
    at_bound: str | None

    @classmethod
    def of(cls, z: Floats, bounded: bool) -> "Learning":
        # A bounded prior is pressed when its last 5 % holds a quarter of the posterior; an
        # unbounded one when its last 0.5 % holds half.
        edge, share = (1.645, 0.25) if bounded else (2.576, 0.5)
        # A normal prior moves a posterior by its mean times its sd, counted in that sd.
        at_bound, pulled = None, abs(z.mean()) * z.std() > _LEAST_PULL
        if np.mean(z > edge) > share and (_reaches(z, 1) if bounded else pulled):
            at_bound = "high"
        elif np.mean(z < -edge) > share and (_reaches(z, 0) if bounded else pulled):
            at_bound = "low"
        contraction, unmoved = float(1 - z.var()), bool(abs(z.mean()) < 1)
        return cls(contraction, contraction < _MOSTLY_PRIOR and unmoved, at_bound)


def _reaches(z: Floats, end: int) -> bool:
    """Whether the draws touch this end of a flat prior, whose last 5 % may be a wide range."""
    low, high = ndtr(np.quantile(z, [0.05, 0.95]))
    return bool(min(abs(low - end), abs(high - end)) < 0.2 * (high - low))
