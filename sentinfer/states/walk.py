"""The tracker for any model that `Dynamics` describes: psi is a walk, and log rho an AR(1)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sentinfer.models import Model
from sentinfer.models.base import Dynamics
from sentinfer.runtime.arrays import Floats
from sentinfer.states import reduced_form
from sentinfer.states.base import History, Points, States
from sentinfer.states.smoothing import smooth
from simulator import Market, Sentiments

_COPIES = 100  # Particles for each posterior draw.


def read(history: History, model: Model, points: Points, rng: np.random.Generator) -> States:
    """The last state holds the fields of each draw's `Dynamics`, and `psi_now` and `rho_now`."""
    if model.dynamics is None:
        steps = len(history.prices) - 1
        draws = [Dynamics.resembling(model.sentiments(point, steps, rng)) for point in points]
    else:
        draws = [model.dynamics(point) for point in points]
    # A model may fail at some draws, and one NaN would spread to every path.
    usable = [draw for draw in draws if not np.isnan(draw._replace(psi_mean=0)).any()]
    return smooth(history, usable, rng)


def present(history: History, last: dict[str, Floats]) -> "Particles":
    draws = {name: values[:, None] for name, values in last.items()}
    psi, rho = (draws[name].repeat(_COPIES, 1) for name in ("psi_now", "rho_now"))
    return Particles(draws, psi, rho, history.market)


@dataclass(frozen=True, eq=False)
class Particles:
    """Possible present states, as (posterior draw, copy). `draws` is (posterior draw, 1)."""

    draws: dict[str, Floats]
    psi: Floats
    rho: Floats
    market: Market

    def step(self, rng: np.random.Generator) -> "Particles":
        """One step on, by each draw's own dynamics."""
        draws, shape = self.draws, self.psi.shape
        jumps = rng.random(shape) < draws["jump_chance"]
        step_sd = np.sqrt(draws["psi_vol"] ** 2 + jumps * draws["jump_sd"] ** 2)
        memory = np.exp(-1 / draws["rho_tau"])
        swing = memory * np.log(self.rho / draws["rho"])
        swing += draws["rho_vol"] * np.sqrt(1 - memory**2) * rng.standard_normal(shape)
        psi = self.psi + step_sd * rng.standard_normal(shape)
        return replace(self, psi=psi, rho=draws["rho"] * np.exp(swing))

    def observe(self, step: Floats, rng: np.random.Generator) -> "Particles":
        """Step on, and keep the copies that explain one return. The parameters stay as fitted."""
        moved, market, (change, before, _) = self.step(rng), self.market, step
        sigma = np.stack(np.broadcast_arrays(market.sigma_calm, self.draws["sigma_b"]))
        reading, log_slope = reduced_form.readings(
            np.array(change), np.array(before), sigma, market.sigma_calm
        )
        variance = reduced_form.noise_of_psi(moved.psi)
        variance *= reduced_form.noise_of_rho(moved.rho, market.agents)
        fits = reduced_form.news_log_priors(self.draws["lambda_"]) + log_slope
        fits = fits - 0.5 * ((reading - moved.psi) ** 2 / variance + np.log(variance))
        weights = np.exp(fits - fits.max(axis=(0, 2), keepdims=True)).sum(axis=0).cumsum(axis=1)
        # Systematic resampling within every row at once: row k's weights run from k to k + 1.
        rows, copies = weights.shape
        ladder = weights / weights[:, -1:] + np.arange(rows)[:, None]
        rungs = np.arange(rows)[:, None] + (np.arange(copies) + rng.random((rows, 1))) / copies
        kept = np.searchsorted(ladder.ravel(), rungs)
        return replace(self, psi=moved.psi.ravel()[kept], rho=moved.rho.ravel()[kept])

    def futures(
        self, paths: int, horizon: int, rng: np.random.Generator
    ) -> tuple[Sentiments, Floats]:
        copies = math.ceil(paths / len(self.psi))
        kept = rng.choice(_COPIES, copies, replace=copies > _COPIES)
        state = replace(self, psi=self.psi[:, kept], rho=self.rho[:, kept])
        psi, rho = np.empty((2, state.psi.size, horizon))
        for step in range(horizon):
            state = state.step(rng)
            psi[:, step], rho[:, step] = state.psi.ravel(), state.rho.ravel()
        lambda_, sigma_b = (self.draws[name].repeat(copies, 0) for name in ("lambda_", "sigma_b"))
        return Sentiments(psi, lambda_, rho, sigma_b), np.full(len(psi), np.nan)
