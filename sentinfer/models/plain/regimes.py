"""psi starts at 0, holds still, and jumps at random times. `psi` is its mean over the window.

Jumps come every `regime_length` steps on average, and are Gaussian with sd `psi_jump`.
"""

from collections.abc import Mapping

import numpy as np

from sentinfer.market.walk import Dynamics
from sentinfer.models.built_in import COMMON_READINGS, BuiltIn, Readings, common_priors
from sentinfer.models.priors import LogNormal, Prior
from sentinfer.runtime.wording import every, figure
from simulator import Market, Sentiments

_CANDIDATES = 16


def priors(market: Market) -> dict[str, Prior]:
    jumps = {"psi_jump": LogNormal(0.25, 0.6), "regime_length": LogNormal(100, 0.7)}
    return {**common_priors(market), **jumps}


def sentiments(values: Mapping[str, float], steps: int, rng: np.random.Generator) -> Sentiments:
    mean, size, length = values["psi"], values["psi_jump"], max(values["regime_length"], 1)
    gaps = rng.exponential(length, (_CANDIDATES, int(2 * steps / length) + 10))
    gaps[:, 0] %= steps  # Conditions on at least one jump, without which the mean would be 0.
    times = np.floor(gaps.cumsum(axis=1))
    leverage = np.maximum(1 - times / steps, 0)  # What a unit jump adds to the mean.
    # Pick among the sets of times by how likely each makes this mean. Otherwise a lone late
    # jump would have to be enormous to reach it.
    variance = (leverage**2).sum(axis=1)
    log_chance = -0.5 * (np.log(variance) + (mean / size) ** 2 / variance)
    chosen = (log_chance + rng.gumbel(size=_CANDIDATES)).argmax()
    inside = times[chosen] < steps
    weights = leverage[chosen, inside]
    jumps = rng.normal(0, size, len(weights))
    jumps += weights * (mean - weights @ jumps) / variance[chosen]
    psi = np.bincount(times[chosen, inside].astype(int), jumps, steps).cumsum()
    return Sentiments(psi, values["lambda"], values["rho"], values["sigma_b"])


def dynamics(values: Mapping[str, float]) -> Dynamics:
    chance = -np.expm1(-1 / values["regime_length"])
    return Dynamics.of(values, jump_sd=values["psi_jump"], jump_chance=chance)


def remedy(model: str, failed: set[str]) -> str | None:
    mends = model == "drift" and failed & {"variance_ratio", "autocorrelation"}
    return "in which psi holds still between jumps" if mends else None


READINGS: Readings = {
    **COMMON_READINGS,
    "psi_jump": lambda sd, at: f"psi jumps by about {figure(sd, 2)} when it changes",
    "regime_length": lambda steps, at: f"psi changes {every(steps, at.unit)}",
}
MODEL = BuiltIn("regimes", priors, sentiments, dynamics, ("jumps",), READINGS, remedy)
