"""Whether a prior, or the market itself, holds a parameter back."""

from collections.abc import Iterator, Mapping

import numpy as np

from sentinfer.inference.contraction import Learning
from sentinfer.inference.findings import Finding, Kind
from sentinfer.models.market_use import MarketUse
from sentinfer.models.parameters import Parameters
from sentinfer.runtime.arrays import Floats


def what_was_learned(draws: Mapping[str, Floats], parameters: Parameters) -> dict[str, Learning]:
    """How each parameter's posterior differs from its prior."""
    return {
        name: Learning.of(prior.score(draws[name]), prior.bounded)
        for name, prior in parameters.priors.items()
    }


def bound_findings(
    learned: Mapping[str, Learning],
    draws: Mapping[str, Floats],
    parameters: Parameters,
    use: MarketUse,
) -> Iterator[Finding]:
    for name, learning in learned.items():
        if end := learning.at_bound:
            prior = str(parameters.priors[name])
            yield Finding.of(Kind.AT_BOUND, name=name, end=end, prior=prior)
    if "rho" in draws and np.median(draws["rho"]) < use.least_rho:
        yield Finding.of(Kind.RHO_SATURATED)
