"""psi wanders as in `drift`, and trading intensity rises and falls.

log rho(t) is a stationary AR(1) around log `rho`, with sd `rho_vol` and a memory of `rho_tau`
steps. Thin trading makes prices jumpy, so this gives volatility clustering.
"""

from collections.abc import Mapping

import numpy as np

from sentinfer.models import drift
from sentinfer.models.base import Dynamics, Model
from sentinfer.models.priors import LogNormal, Prior
from simulator import AR1, Market, Sentiments


def priors(market: Market) -> dict[str, Prior]:
    return drift.priors(market) | {"rho_vol": LogNormal(0.6, 0.6), "rho_tau": LogNormal(60, 0.9)}


def sentiments(values: Mapping[str, float], steps: int, rng: np.random.Generator) -> Sentiments:
    psi = drift.walk_with_mean(values["psi"], values["psi_vol"], steps, rng)
    swing = AR1(1, values["rho_vol"], values["rho_tau"], log=True).draw(steps, rng)
    return Sentiments(psi, values["lambda"], values["rho"] * swing, values["sigma_b"])


def dynamics(values: Mapping[str, float]) -> Dynamics:
    return Dynamics.of(
        values, psi_vol=values["psi_vol"], rho_vol=values["rho_vol"], rho_tau=values["rho_tau"]
    )


MODEL = Model("activity", priors, sentiments, dynamics, extra_summaries=("volatility",))
