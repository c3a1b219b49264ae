"""The black box that the engines see: scores in, summaries out."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sentinfer.models.base import Model
from sentinfer.models.own_summaries import own_summaries
from sentinfer.models.parameters import Parameters
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import summarise
from sentinfer.summaries.returns import Runs
from simulator import Market


class BlackBox(Protocol):
    """A simulator whose parameters are scores with independent standard normal priors."""

    @property
    def dimension(self) -> int: ...

    @property
    def steps(self) -> int:
        """The length of one simulation, by which work is cut into pieces."""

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

    def run(self, scores: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Prices and volume at each row of scores. A failed run is a row of NaN."""
        with np.errstate(all="ignore"):
            return self.model.run_at(self.parameters.points(scores), self.steps, self.market, rng)

    def summarise(self, prices: Floats, volume: Floats | None = None) -> Floats:
        """A row of summaries for each row of prices, and of volume where that is fitted."""
        with np.errstate(all="ignore"):
            fitted = volume if self.model.uses_volume else None
            runs = Runs.of(prices, fitted, self.market, self.model.widens_with_psi)
            usual = summarise(runs, self.model.extra_summaries)
            if self.model.summaries is None:
                return usual
            return np.hstack([usual, own_summaries(self.model.summaries, prices, fitted)])

    def __call__(self, scores: Floats, rng: np.random.Generator) -> Floats:
        return self.summarise(*self.run(scores, rng))
