"""What a model is made of: a simulator, and optional parts that it either has or lacks.

Code that needs an ability asks for the part, and never for the kind of model. To give some models
a new ability, add a field to `Parts` that is None by default, and set it in those models.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from sentinfer.models.additions import Additions
from sentinfer.models.market_use import MarketUse
from sentinfer.models.priors import Prior
from sentinfer.models.states import Filter, History, Points, States
from sentinfer.runtime.arrays import Floats
from simulator import Market, PricePath, Sentiments

Extra = Literal["bars", "events"]  # What a series may have besides prices and volume.


class Simulator(Protocol):
    """Turns parameter values into prices and volume. This is all that inference needs."""

    def run_at(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Prices and volume as (run, step), for one run at each point. A failed run is NaN."""

    def draws_to_compare(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> list[Any]:
        """Arrays of all that it draws itself, by which trained networks notice a change in it."""


class SentimentSource(Protocol):
    """The paths of psi, lambda and rho with which a model drives Goykhman's market."""

    def draw_many(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> Sequence[Sentiments] | Sentiments:
        """What `Market.run_many` takes, for one run at each point."""

    def run_once(
        self, point: Mapping[str, float], steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[PricePath, Sentiments]:
        """One run, and the sentiments that drove it."""


class MarketSimulator(Simulator, SentimentSource, Protocol):
    """A simulator that runs Goykhman's market under sentiments of its own."""


@dataclass(frozen=True)
class Parts:
    """A simulator, and whatever else a model can do.

    Attributes:
        market_use: How its prices depend on Goykhman's market.
        gives_volume: Whether the simulator's runs have volume.
        sentiments: Its inputs to that market. Their parameters are checked for their sign.
        with_additions: Gives the simulator with drivers or feedback at work in it.
        smoother: Gives sentiment at each step of a series, over some posterior draws.
        filter: Carries sentiment on through later prices, and starts forecasts.
        extras: What the smoother and the filter read besides prices and volume.
        turnover_priors: The priors that change where the shares outstanding are known, given the
            trading days in a step.
        market_parameters: Settings of the market that it fits, where volume can tell them.
    """

    simulator: Simulator
    market_use: MarketUse
    gives_volume: bool = True
    sentiments: SentimentSource | None = None
    with_additions: Callable[[Additions], MarketSimulator] | None = None
    smoother: Callable[[History, Points, np.random.Generator], States] | None = None
    filter: type[Filter] | None = None
    extras: Collection[Extra] = ()
    turnover_priors: Callable[[float], Mapping[str, Prior]] | None = None
    market_parameters: Collection[str] = ()
