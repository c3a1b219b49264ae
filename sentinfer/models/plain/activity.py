"""psi wanders as in `drift`, and trading intensity rises and falls.

log rho(t) is a stationary AR(1) around log `rho`, with sd `rho_vol` and a memory of `rho_tau`
steps. Thin trading makes prices jumpy, so this gives volatility clustering.
"""

import math
from collections.abc import Mapping

import numpy as np

from sentinfer.market.walk import Dynamics, walk_with_mean
from sentinfer.models.built_in import BuiltIn, Readings
from sentinfer.models.plain import drift
from sentinfer.models.priors import LogNormal, Prior
from sentinfer.runtime.wording import about
from simulator import AR1, Market, Sentiments


def priors(market: Market) -> dict[str, Prior]:
    return drift.priors(market) | {"rho_vol": LogNormal(0.6, 0.6), "rho_tau": LogNormal(60, 0.9)}


def sentiments(values: Mapping[str, float], steps: int, rng: np.random.Generator) -> Sentiments:
    psi = walk_with_mean(values["psi"], values["psi_vol"], steps, rng)
    swing = AR1(1, values["rho_vol"], values["rho_tau"], log=True).draw(steps, rng)
    return Sentiments(psi, values["lambda"], values["rho"] * swing, values["sigma_b"])


def dynamics(values: Mapping[str, float]) -> Dynamics:
    return Dynamics.of(
        values, psi_vol=values["psi_vol"], rho_vol=values["rho_vol"], rho_tau=values["rho_tau"]
    )


READINGS: Readings = {
    **drift.READINGS,
    "rho_vol": lambda sd, at: f"rho swings by a factor of about {about(math.exp(min(sd, 700)))}",
    "rho_tau": lambda steps, at: f"a busy or quiet spell lasts about {about(steps)} {at.unit}s",
}
MODEL = BuiltIn("activity", priors, sentiments, dynamics, ("volatility",), READINGS)
