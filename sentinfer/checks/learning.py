"""What the data taught about each parameter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sentinfer.inference.findings import Finding, Kind
from sentinfer.models.parameters import Parameters
from sentinfer.runtime.arrays import Floats

_MOSTLY_PRIOR = 0.3  # Contraction below which the posterior is over 5/6 as wide as the prior.
_SATURATED_RHO = 0.5  # Six agents in seven trade each step: a smaller rho changes little.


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


def what_was_learned(draws: Mapping[str, Floats], parameters: Parameters) -> dict[str, Learning]:
    learned = {}
    for name, prior in parameters.priors.items():
        z = prior.score(draws[name])
        # A bounded prior is pressed when its last 5 % holds a quarter of the posterior; an
        # unbounded one when its last 0.5 % holds half.
        bounded = prior.bounded
        edge, share = (1.645, 0.25) if bounded else (2.576, 0.5)
        at_bound = None
        if np.mean(z > edge) > share and (not bounded or _reaches(z, 1)):
            at_bound = "high"
        elif np.mean(z < -edge) > share and (not bounded or _reaches(z, 0)):
            at_bound = "low"
        contraction = float(1 - z.var())
        unmoved = bool(abs(z.mean()) < 1)
        learned[name] = Learning(contraction, contraction < _MOSTLY_PRIOR and unmoved, at_bound)
    return learned


def _reaches(z: Floats, end: int) -> bool:
    """Whether the draws touch this end of a flat prior, whose last 5 % may be a wide range."""
    low, high = ndtr(np.quantile(z, [0.05, 0.95]))
    return bool(min(abs(low - end), abs(high - end)) < 0.2 * (high - low))


def bound_findings(
    learned: Mapping[str, Learning],
    draws: Mapping[str, Floats],
    parameters: Parameters,
    in_market: bool,
) -> Iterator[Finding]:
    for name, learning in learned.items():
        if end := learning.at_bound:
            yield Finding.of(Kind.AT_BOUND, name=name, end=end, prior=str(parameters.priors[name]))
    if in_market and "rho" in draws and np.median(draws["rho"]) < _SATURATED_RHO:
        yield Finding.of(Kind.RHO_SATURATED)
