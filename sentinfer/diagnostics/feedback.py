"""Whether a fit with feedback shows agents who react to the price.

A weight is *called* when its central 95 % excludes 0. By Bonferroni's bound, the two together then
raise a false call at most one time in ten. Taken as linear, the market is unstable where

    k * (trend - 1 - value) > 1 / trend_tau,  or value < -1,  with k = 0.63 sigma_calm
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from sentinfer.inference.contraction import Learning
from sentinfer.market.reduced_form import PULL
from sentinfer.models.parameters import Parameters
from sentinfer.runtime.arrays import Floats
from simulator import Market
from simulator.feedback import NO_REACTION

TAIL = 0.025


@dataclass(frozen=True)
class Weight:
    """The posterior of `trend` or of `value`.

    Attributes:
        low_95, high_95: They bound its central 95 %.
        sign: 1 or -1 where it is called, and otherwise 0.
        tested: Whether its sign was left to the prices. One that is fixed, or whose sign comes from
            its prior, is never called.
        mostly_prior: Whether the posterior is hardly narrower than the prior, and has hardly moved.
    """

    median: float
    low_95: float
    high_95: float
    sign: int
    tested: bool
    fixed: bool
    mostly_prior: bool


@dataclass(frozen=True)
class FeedbackEvidence:
    """What a fit shows of agents who react to the price.

    Attributes:
        unstable: The share of the posterior in which the market makes its own booms and crashes.
    """

    trend: Weight
    value: Weight
    unstable: float

    @property
    def weights(self) -> dict[str, Weight]:
        return {"trend": self.trend, "value": self.value}

    @property
    def called(self) -> bool:
        """Whether either weight is clearly not 0."""
        return bool(self.trend.sign or self.value.sign)

    def to_dict(self) -> dict[str, Any]:
        return {"called": self.called} | asdict(self)


def feedback_evidence(
    draws: Mapping[str, Floats], parameters: Parameters, market: Market
) -> FeedbackEvidence:
    """The evidence in these posterior draws of the free parameters."""
    values: dict[str, Any] = {"sigma_calm": market.sigma_calm, **parameters.fixed, **draws}

    def weight(name: str) -> Weight:
        median, low, high = np.quantile(values[name], [0.5, TAIL, 1 - TAIL]).tolist()
        if (prior := parameters.priors.get(name)) is None:
            return Weight(median, low, high, 0, tested=False, fixed=True, mostly_prior=False)
        vague = Learning.of(prior.score(draws[name]), prior.bounded).mostly_prior
        least, most = prior.value(ndtri([TAIL, 1 - TAIL]))
        sign = (low > 0) - (high < 0)
        tested = not (sign > 0 and least > 0) and not (sign < 0 and most < 0)
        return Weight(median, low, high, sign if tested else 0, tested, False, vague)

    trend, value, pull = values["trend"], values["value"], PULL * values["sigma_calm"]
    unstable = (pull * (trend - 1 - value) > 1 / NO_REACTION["trend_tau"]) | (value < -1)
    return FeedbackEvidence(weight("trend"), weight("value"), float(np.mean(unstable)))
