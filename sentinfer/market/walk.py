"""psi as a random walk from 0, and log rho as an AR(1)."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sentinfer.runtime.arrays import Floats
from simulator import Market, Sentiments


@lru_cache(maxsize=8)
def expected_walk(steps: int) -> Floats:
    """The average path of a random walk from 0, given that its mean over the window is 1."""
    t = np.arange(1.0, steps + 1)
    shape = t * (2 * steps - t + 1)
    shape /= shape.mean()
    shape.flags.writeable = False
    return shape


def walk_with_mean(mean: float, step_sd: float, steps: int, rng: np.random.Generator) -> Floats:
    """A random walk from 0, conditioned on its mean over the window."""
    walk = rng.normal(0, step_sd, steps).cumsum()
    return walk + (mean - walk.sum() / steps) * expected_walk(steps)


class Dynamics(NamedTuple):
    """How sentiment moves at given parameter values, for step-by-step paths and forecasts.

    psi is a walk from 0 that may also jump, and log rho an AR(1).

    Attributes:
        psi_mean: The mean of psi over the window, or NaN if the parameters do not fix it.
        opening_sd: The sd of psi's move at the first step alone.
        sigma_calm, cash_growth: As in `Sentiments`. NaN takes them from the model's sentiments.
    """

    lambda_: float
    rho: float
    sigma_b: float
    psi_mean: float = math.nan
    psi_vol: float = 0.0
    opening_sd: float = 0.0
    jump_sd: float = 0.0
    jump_chance: float = 0.0
    rho_vol: float = 0.0
    rho_tau: float = 1.0
    sigma_calm: float = math.nan
    cash_growth: float = math.nan

    @classmethod
    def of(cls, values: Mapping[str, float], **movement: float) -> "Dynamics":
        """The dynamics at the four parameters of every built-in model, with any `movement`."""
        return cls(values["lambda"], values["rho"], values["sigma_b"], values["psi"], **movement)

    @classmethod
    def resembling(cls, sentiments: Sentiments) -> "Dynamics":
        """The walk and the AR(1) that move as much as these sentiments do."""
        psi, log_rho = np.atleast_1d(sentiments.psi), np.log(np.atleast_1d(sentiments.rho))
        psi_step, rho_step = (np.mean(np.diff(x, append=x[-1]) ** 2) for x in (psi, log_rho))
        news_rate = float(np.mean(1 / np.asarray(sentiments.lambda_)))
        return cls(
            lambda_=1 / news_rate if news_rate else math.inf,
            rho=float(np.exp(log_rho.mean())),
            sigma_b=float(np.mean(sentiments.sigma_b)),
            psi_vol=float(np.sqrt(psi_step)),
            opening_sd=float(abs(psi[0])),
            rho_vol=float(log_rho.std()) if rho_step else 0.0,
            rho_tau=float(2 * log_rho.var() / rho_step) if rho_step else 1.0,
        )

    def completed_by(self, sentiments: Sentiments, market: Market) -> "Dynamics":
        """Fill in any unstated sigma_calm and cash growth with these sentiments' means."""
        found = {}
        for name, usual in (("sigma_calm", market.sigma_calm), ("cash_growth", 0.0)):
            if math.isnan(getattr(self, name)):
                given = getattr(sentiments, name, None)
                found[name] = float(np.mean(usual if given is None else given))
        return self._replace(**found)
