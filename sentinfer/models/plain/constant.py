"""The paper's simplest case: one psi from the first step to the last.

The price climbs or falls to the level that psi sets, and then keeps returning to it.
"""

from collections.abc import Mapping

import numpy as np

from sentinfer.market.walk import Dynamics
from sentinfer.models.built_in import COMMON_READINGS, BuiltIn, common_priors
from simulator import Sentiments


def sentiments(values: Mapping[str, float], steps: int, rng: np.random.Generator) -> Sentiments:
    return Sentiments(values["psi"], values["lambda"], values["rho"], values["sigma_b"])


def dynamics(values: Mapping[str, float]) -> Dynamics:
    return Dynamics.of(values, opening_sd=1.0)


MODEL = BuiltIn("constant", common_priors, sentiments, dynamics, (), COMMON_READINGS)
