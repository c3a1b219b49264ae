"""Goykhman's market, driven by any function that draws its sentiments."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sentinfer.market.cash import carried, run_carried
from sentinfer.market.walk import Dynamics
from sentinfer.models.additions import NO_ADDITIONS, Additions
from sentinfer.models.market_use import MarketUse
from sentinfer.models.parts import Parts
from sentinfer.models.plain import gibbs
from sentinfer.models.plain.particle_filter import REACTS, VARIES, ParticleFilter
from sentinfer.models.shifts import LEVEL, shifted
from sentinfer.models.states import History, Points, States
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.cancelling import stop_if_cancelled
from simulator import Market, PricePath, Sentiments
from simulator.feedback import inputs_in_use


@dataclass(frozen=True)
class DrivenMarket:
    """The parts of a `Model` that has `sentiments`, and perhaps `dynamics`."""

    sentiments: Callable[[Mapping[str, float], int, np.random.Generator], Sentiments]
    dynamics: Callable[[Mapping[str, float]], Dynamics] | None = None
    additions: Additions = NO_ADDITIONS

    def parts(self) -> Parts:
        return Parts(
            simulator=self,
            market_use=MarketUse(),
            sentiments=self,
            with_additions=self.with_additions,
            smoother=self.smooth,
            filter=ParticleFilter,
        )

    def with_additions(self, additions: Additions) -> "DrivenMarket":
        return replace(self, additions=additions)

    def draw(self, point: Mapping[str, float], steps: int, rng: np.random.Generator) -> Sentiments:
        stop_if_cancelled()
        return self.sentiments(point, steps, rng)

    def _with_added(
        self, point: Mapping[str, float], steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[Sentiments, Floats | None]:
        """A draw with the additions at work, and with feedback, the log price at which it rests.

        A parameter `psi` stays the mean of the whole, so the model's own part makes up for theirs.
        """
        if not (additions := self.additions):
            return self.draw(point, steps, rng), None
        effects, own = additions.effects_at([point]), additions.without_effects(point)
        (shifts,), (trend, value) = (
            additions.drivers.shifts(effects, steps),
            additions.weights(effects).ravel(),
        )
        if "psi" in own:
            own["psi"] = own["psi"] * (1 + value) - shifts[:, LEVEL].mean()
        drawn = shifted(self.draw(own, steps, rng), shifts, market)
        if not additions.feedback:
            return drawn, None
        return replace(drawn, trend=trend, value=value), np.asarray(drawn.psi / (1 + value))

    def draw_many(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> list[Sentiments]:
        drawn = (self._with_added(point, steps, market, rng) for point in points)
        return [carried(sentiments, steps, resting) for sentiments, resting in drawn]

    def run_at(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        return market.run_many(self.draw_many(points, steps, market, rng), steps, rng)

    def run_once(
        self, point: Mapping[str, float], steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[PricePath, Sentiments]:
        sentiments, resting = self._with_added(point, steps, market, rng)
        return run_carried(market, sentiments, steps, rng, resting), sentiments

    def draws_to_compare(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> list[Any]:
        drawn = inputs_in_use(self.draw_many(points, steps, market, rng))
        return [
            np.hstack([0 if x is None else x for x in each]) for each in zip(*drawn, strict=True)
        ]

    def smooth(self, history: History, points: Points, rng: np.random.Generator) -> States:
        """Sentiment by step, from the walk in psi and the AR(1) in log rho that mimic the model."""
        effects = history.additions.effects_at(points)
        points = [history.additions.without_effects(point) for point in points]
        drawn = [self.draw(point, len(history.prices) - 1, rng) for point in points]
        draws = [
            (self.dynamics(point) if self.dynamics else Dynamics.resembling(each)).completed_by(
                each, history.market
            )
            for point, each in zip(points, drawn, strict=True)
        ]
        states = gibbs.smooth(history, draws, effects, rng)
        # A forecast holds these inputs constant. Stated dynamics answer for the last two.
        held = ["sigma_calm", "cash_growth", *([] if self.dynamics else ["lambda_", "sigma_b"])]
        for name in held:
            if any(_varies(getattr(each, name, None)) for each in drawn):
                states.last[name + VARIES] = np.ones_like(states.last["psi_now"])
        for name in () if history.additions.feedback else ("trend", "value"):  # It sets its own.
            if any(np.any(getattr(each, name, 0)) for each in drawn):
                states.last[name + REACTS] = np.ones_like(states.last["psi_now"])
        return states


def _varies(values: float | Floats | None) -> bool:
    path = np.ravel(0 if values is None else values)
    return bool((path[1:] > path[:-1]).any() or (path[1:] < path[:-1]).any())
