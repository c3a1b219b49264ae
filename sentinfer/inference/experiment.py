"""The black box that the engines see: scores in, summaries out."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sentinfer.models.base import Dynamics, Model, Parameters
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import summarise
from simulator import Market, Sentiments


class BlackBox(Protocol):
    """A simulator whose parameters are scores with independent standard normal priors."""

    @property
    def dimension(self) -> int: ...

    def __call__(self, scores: Floats, rng: np.random.Generator) -> Floats:
        """A row of summaries for each row of scores. A failed simulation's row is not finite."""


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

    def sentiments(self, scores: Floats, rng: np.random.Generator) -> list[Sentiments]:
        """The simulator's inputs at each row of scores."""
        points = self.parameters.points(scores)
        return [self.model.sentiments(point, self.steps, rng) for point in points]

    def dynamics(self, scores: Floats, rng: np.random.Generator) -> list[Dynamics]:
        """How sentiment moves at each row of scores."""
        if self.model.dynamics is None:
            return [Dynamics.resembling(drawn) for drawn in self.sentiments(scores, rng)]
        return [self.model.dynamics(point) for point in self.parameters.points(scores)]

    def run(self, scores: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Prices and volume at each row of scores. A failed run is a row of NaN."""
        with np.errstate(all="ignore"):
            return self.market.run_many(self.sentiments(scores, rng), self.steps, rng)

    def summarise(self, prices: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return summarise(prices, self.market, self.model.extra_summaries)

    def __call__(self, scores: Floats, rng: np.random.Generator) -> Floats:
        return self.summarise(self.run(scores, rng)[0])
