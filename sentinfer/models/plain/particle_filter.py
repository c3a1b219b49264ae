"""A bootstrap particle filter, for any model that `Dynamics` describes.

Each particle moves by the dynamics, is weighted by the reduced form's likelihood of the next
return, and is resampled. Gordon, Salmond and Smith (1993), IEE Proceedings F 140.
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from sentinfer.errors import InputError
from sentinfer.market import reduced_form
from sentinfer.market.cash import carried, in_book
from sentinfer.market.replicated import ReplicatedMarkets
from sentinfer.market.walk import Dynamics
from sentinfer.models.additions import Additions
from sentinfer.models.plain import gibbs
from sentinfer.models.scaling import refuse_too_thin, refuse_too_wide, scaled_sigma_b
from sentinfer.models.shifts import LEVEL, NEWS, ORDERS, SCALE, SHIFTS, psi_shift, shifted
from sentinfer.models.states import AS_FITTED, BEFORE, RETURN, History, Outlook, Path, Scale, under
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.wording import listed
from simulator import Market, Sentiments

VARIES = "_varies"  # In a last state, after the name of an input that differs from step to step.
REACTS = "_reacts"  # Likewise, after a weight of feedback that the model itself sets.
_PARTICLES = 100  # For each posterior draw.
_FIELDS = {"lambda": "lambda_", "psi_jump": "jump_sd"}  # Where `Dynamics` has another name.


def _dynamics(last: dict[str, Floats]) -> list[Dynamics]:
    return [Dynamics(*row) for row in zip(*(last[name] for name in Dynamics._fields), strict=True)]


def _discount(draws: dict[str, Floats]) -> Floats:
    """How far the log price rests below psi, as buyers with wider limits bid for fewer shares.

    Calm steps and news each count by their chance, and by how hard they pull the price.
    """
    sigma = np.stack([draws["sigma_calm"], draws["sigma_b"]])
    weights = np.exp(reduced_form.news_log_priors(draws["lambda_"])) * sigma
    return np.asarray(np.average(np.log1p(0.8 * sigma), axis=0, weights=weights))


@dataclass(frozen=True, eq=False)
class ParticleFilter:
    """Possible present states, as (posterior draw, particle). `draws` is (posterior draw, 1).

    psi and rho are the model's own parts, without the shifts that any `effects` bring.
    """

    draws: dict[str, Floats]
    psi: Floats
    rho: Floats
    market: Market
    elapsed: int  # Steps since the opening, over which cash has grown.
    additions: Additions
    effects: Floats  # As (posterior draw, added parameter).

    NAME: ClassVar[str] = "walk"
    SCALABLE: ClassVar[tuple[str, ...]] = (
        *("lambda", "rho", "sigma_b", "sigma_calm", "psi_vol", "psi_jump", "regime_length"),
        *("rho_vol", "rho_tau"),
    )

    @classmethod
    def at_end(cls, history: History, last: dict[str, Floats]) -> "ParticleFilter":
        if varying := [name.removesuffix(VARIES).rstrip("_") for name in last if VARIES in name]:
            raise InputError(
                f"this fit has no forecast: its model changes {listed(varying)} from step to step, "
                "and a forecast can carry on changes in psi and rho alone"
            )
        if weights := [name.removesuffix(REACTS) for name in last if name.endswith(REACTS)]:
            raise InputError(
                f"this fit has no forecast: its model sets {listed(weights)}, and a forecast can "
                "carry on only the reaction to the price that feedback=True fits"
            )
        draws = {name: values[:, None] for name, values in last.items()}
        psi, rho = (draws[name].repeat(_PARTICLES, 1) for name in ("psi_now", "rho_now"))
        added = history.additions, history.additions.effects_in(last)
        return cls(draws, psi, rho, history.market, len(history.prices) - 1, *added)

    @classmethod
    def smooth(
        cls, history: History, last: dict[str, Floats], rng: np.random.Generator
    ) -> dict[str, Floats]:
        return gibbs.smooth(
            history, _dynamics(last), history.additions.effects_in(last), rng
        ).by_step

    @classmethod
    def draw_path(
        cls, history: History, last: dict[str, Floats], draw: int, rng: np.random.Generator
    ) -> Path:
        draws, effects = _dynamics(last), history.additions.effects_in(last)
        return gibbs.draw_path(history, draws[draw % len(draws)], effects[draw % len(draws)], rng)

    @classmethod
    def return_scales(cls, history: History, last: dict[str, Floats]) -> Floats:
        """Only drivers change the scale, since any other swings in rho are left out."""
        (shifts,) = history.shifts(np.median(history.additions.effects_in(last), 0, keepdims=True))
        return np.exp(shifts[:, SCALE] - shifts[:, ORDERS] / 2)

    def _scaled(self, scale: Scale) -> "ParticleFilter":
        """Wider limits would also lower the price at rest, so psi rises by as much."""
        if not scale:
            return self
        draws, fitted = dict(self.draws), {x: self.draws[x] for x in ("sigma_b", "sigma_calm")}
        refuse_too_thin(draws["rho"], self.market.agents, scale)
        for name, sigma in fitted.items():
            refuse_too_wide(name, sigma, scale)
        for name, factor in scale.items():
            if name == "regime_length":
                draws["jump_chance"] = 1 - (1 - draws["jump_chance"]) ** (1 / factor)
            else:
                draws[_FIELDS.get(name, name)] = draws[_FIELDS.get(name, name)] * factor
        draws["sigma_b"] = scaled_sigma_b(fitted["sigma_b"], fitted["sigma_calm"], scale)
        psi = self.psi + (_discount(draws) - _discount(draws | fitted))
        return replace(self, draws=draws, psi=psi, rho=self.rho * scale.get("rho", 1))

    def step(self, rng: np.random.Generator) -> "ParticleFilter":
        """Move every particle one step on, by its own draw's dynamics."""
        draws, shape = self.draws, self.psi.shape
        jumps = rng.random(shape) < draws["jump_chance"]
        step_sd = np.sqrt(draws["psi_vol"] ** 2 + jumps * draws["jump_sd"] ** 2)
        memory = np.exp(-1 / draws["rho_tau"])
        swing = memory * np.log(self.rho / draws["rho"])
        swing += draws["rho_vol"] * np.sqrt(1 - memory**2) * rng.standard_normal(shape)
        psi = self.psi + step_sd * rng.standard_normal(shape)
        return replace(self, psi=psi, rho=draws["rho"] * np.exp(swing))

    def observe(self, step: Floats, rng: np.random.Generator) -> "ParticleFilter":
        """Step on, and resample by the likelihood of one return. The parameters stay as fitted."""
        moved, market, change, before = self.step(rng), self.market, step[RETURN], step[BEFORE]
        shifts = under(step[None], self.effects)[:, :, -SHIFTS:]
        sigma = np.stack([self.draws["sigma_calm"], self.draws["sigma_b"]])
        sigma, psi = sigma * np.exp(shifts[..., SCALE]), moved.psi + psi_shift(shifts)
        before = before - self.draws["cash_growth"] * (self.elapsed + 1)
        implied, log_slope = reduced_form.implied_psi(
            np.array(change), before, sigma, market.sigma_calm
        )
        variance = reduced_form.noise_of_psi(in_book(psi))
        variance *= reduced_form.noise_of_rho(
            moved.rho * np.exp(-shifts[..., ORDERS]), market.agents
        )
        lambda_ = self.draws["lambda_"] * np.exp(-shifts[..., NEWS])
        log_likelihood = reduced_form.news_log_priors(lambda_) + log_slope
        log_likelihood = log_likelihood - 0.5 * ((implied - psi) ** 2 / variance + np.log(variance))
        weights = (
            np.exp(log_likelihood - log_likelihood.max(axis=(0, 2), keepdims=True))
            .sum(axis=0)
            .cumsum(axis=1)
        )
        # Systematic resampling within every row at once: row k's weights run from k to k + 1.
        rows, copies = weights.shape
        cumulative = weights / weights[:, -1:] + np.arange(rows)[:, None]
        positions = np.arange(rows)[:, None] + (np.arange(copies) + rng.random((rows, 1))) / copies
        kept = np.searchsorted(cumulative.ravel(), positions)
        return replace(
            self, psi=moved.psi.ravel()[kept], rho=moved.rho.ravel()[kept], elapsed=self.elapsed + 1
        )

    def futures(
        self,
        paths: int,
        events: Floats,
        rng: np.random.Generator,
        scale: Scale = AS_FITTED,
        outlook: Outlook | None = None,
    ) -> tuple[ReplicatedMarkets, Floats]:
        copies, horizon = math.ceil(paths / len(self.psi)), len(events)
        kept = rng.choice(_PARTICLES, copies, replace=copies > _PARTICLES)
        state = replace(self, psi=self.psi[:, kept], rho=self.rho[:, kept])._scaled(scale)
        psi, rho = np.empty((2, state.psi.size, horizon))
        for step in range(horizon):
            state = state.step(rng)
            psi[:, step], rho[:, step] = state.psi.ravel(), state.rho.ravel()
        lambda_, sigma_b, sigma_calm, growth = (
            state.draws[name].repeat(copies, 0)
            for name in ("lambda_", "sigma_b", "sigma_calm", "cash_growth")
        )
        # Futures open with the cash of the first day, so their first step makes up its growth.
        growth = growth * np.append(self.elapsed + 1, np.ones(horizon - 1))
        sentiments = Sentiments(psi, lambda_, rho, sigma_b, sigma_calm, growth)
        resting = None
        if outlook:
            shifts = outlook(effects := self.effects.repeat(copies, 0))
            sentiments = shifted(sentiments, shifts, self.market)
            if self.additions.feedback:
                trend, value = self.additions.weights(effects)
                sentiments = replace(sentiments, trend=trend, value=value)
                resting = (psi + shifts[..., LEVEL]) / (1 + value)
        markets = ReplicatedMarkets.plain(carried(sentiments, horizon, resting))
        return markets, np.full(len(psi), np.nan)
