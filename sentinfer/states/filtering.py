"""Carrying the last state forward: into an unknown future, or through prices that came later."""

from dataclasses import dataclass, replace

import numpy as np

from sentinfer.runtime.arrays import Floats
from sentinfer.states import reduced_form
from simulator import Market


@dataclass(frozen=True, eq=False)
class Particles:
    """Possible present states, as (posterior draw, copy). `draws` is (posterior draw, 1)."""

    draws: dict[str, Floats]
    psi: Floats
    rho: Floats

    @classmethod
    def from_last(cls, last: dict[str, Floats], copies: int) -> "Particles":
        draws = {name: values[:, None] for name, values in last.items()}
        return cls(draws, draws["psi_now"].repeat(copies, 1), draws["rho_now"].repeat(copies, 1))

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

    def observe(
        self, change: float, before: float, market: Market, rng: np.random.Generator
    ) -> "Particles":
        """Step on, and keep the copies that explain one return. The parameters stay as fitted."""
        moved = self.step(rng)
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

    def thinned(self, copies: int, rng: np.random.Generator) -> "Particles":
        kept = rng.choice(self.psi.shape[1], copies, replace=copies > self.psi.shape[1])
        return replace(self, psi=self.psi[:, kept], rho=self.rho[:, kept])
