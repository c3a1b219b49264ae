"""The plain market: psi wanders, while lambda and rho stay put.

The price settles at a level set by psi, so a constant psi gives a price that keeps coming
back. Real prices do not. Here psi is a random walk from 0, and the parameter `psi` is its
mean over the window.
"""

from collections.abc import Mapping

import numpy as np

from sentinfer.market.walk import Dynamics, walk_with_mean
from sentinfer.models.built_in import COMMON_READINGS, BuiltIn, Readings, common_priors
from sentinfer.models.priors import LogNormal, Prior
from sentinfer.runtime.wording import figure
from simulator import Market, Sentiments


def priors(market: Market) -> dict[str, Prior]:
    return common_priors(market) | {"psi_vol": LogNormal(0.015, 0.7)}


def sentiments(values: Mapping[str, float], steps: int, rng: np.random.Generator) -> Sentiments:
    psi = walk_with_mean(values["psi"], values["psi_vol"], steps, rng)
    return Sentiments(psi, values["lambda"], values["rho"], values["sigma_b"])


def dynamics(values: Mapping[str, float]) -> Dynamics:
    return Dynamics.of(values, psi_vol=values["psi_vol"])


def remedy(model: str, failed: set[str]) -> str | None:
    return "in which psi moves" if model == "constant" else None


READINGS: Readings = {
    **COMMON_READINGS,
    "psi_vol": lambda sd, at: f"psi moves by about {figure(sd, 2)} from one {at.unit} to the next",
}
MODEL = BuiltIn("drift", priors, sentiments, dynamics, (), READINGS, remedy)
