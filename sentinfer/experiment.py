"""The black box that the engines see: scores in, summaries out."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sentinfer.arrays import Floats
from sentinfer.models.base import Model, Parameters
from sentinfer.summaries import summarise
from simulator import InputError, Market, MarketOverflowError, PricePath


class BlackBox(Protocol):
    """A simulator whose parameters are scores with independent standard normal priors."""

    @property
    def dimension(self) -> int: ...

    def __call__(self, scores: Floats, rng: np.random.Generator) -> Floats | None:
        """The summaries of one simulation, or None if it failed."""


@dataclass(frozen=True)
class Experiment:
    """A model, run on the full market for a given number of steps."""

    model: Model
    parameters: Parameters
    market: Market
    steps: int

    @property
    def dimension(self) -> int:
        return len(self.parameters.priors)

    def path(self, scores: Floats, rng: np.random.Generator) -> PricePath | None:
        """One run, or None where the market cannot run at these values."""
        try:
            sentiments = self.model.sentiments(self.parameters.point(scores), self.steps, rng)
            return self.market.run(sentiments, self.steps, rng)
        except (InputError, MarketOverflowError):
            return None

    def summarise(self, prices: Floats) -> Floats:
        return summarise(prices, self.market)

    def __call__(self, scores: Floats, rng: np.random.Generator) -> Floats | None:
        with np.errstate(all="ignore"):
            path = self.path(scores, rng)
            summaries = None if path is None else self.summarise(path.prices)
        return summaries if summaries is not None and np.isfinite(summaries).all() else None
