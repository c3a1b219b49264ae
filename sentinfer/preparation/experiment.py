"""A model in its market, as the black box that the engines see: z in, summaries out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sentinfer.models import Model, find_model
from sentinfer.models.market_use import MarketUse
from sentinfer.models.parameters import Parameters, choose_parameters
from sentinfer.preparation.options import Options
from sentinfer.preparation.trial import trial_warnings
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import summary_names
from simulator import Market


@dataclass(frozen=True)
class Experiment:
    model: Model
    parameters: Parameters
    market: Market
    steps: int
    fits_volume: bool
    summarised_at: float | None = None  # The sigma_calm that summaries assume, if not the market's.

    @classmethod
    def of(
        cls, options: Options, steps: int, market: Market | None = None, has_volume: bool = True
    ) -> "Experiment":
        """The experiment that the options ask for, in this market or else in their own."""
        model = find_model(options.model)
        market = model.parts.market_use.adopt(market or options.market)
        summary_names(model.extra_summaries)  # Refuses a group that does not exist.
        volume, held = has_volume and options.volume and model.uses_volume, {}
        if not volume or options.sigma_calm is not None:
            held = {k: v for k, v in model.market_values(market).items() if k not in options.priors}
        parameters = choose_parameters(model, market, options.priors, held | dict(options.fixed))
        return cls(model, parameters, market, steps, bool(volume))

    @property
    def dimension(self) -> int:
        return len(self.parameters.priors)

    @property
    def market_use(self) -> MarketUse:
        return self.model.parts.market_use

    @property
    def has_default_priors(self) -> bool:
        """Whether the priors are a built-in model's own, which its calibration has covered."""
        defaults = {} if self.model.runs_users_code else self.model.default_priors(self.market)
        return all(prior == defaults.get(name) for name, prior in self.parameters.priors.items())

    @cached_property
    def trial(self) -> list[str]:
        """Warnings from a few trial runs of a user's model, which test its use of the seed."""
        return trial_warnings(self.model, self.parameters, self.steps, self.market)

    def run(self, z: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Prices and volume at each row of z. A failed run is a row of NaN."""
        with np.errstate(all="ignore"):
            return self.model.run_at(self.parameters.points(z), self.steps, self.market, rng)

    def summarise(self, prices: Floats, volume: Floats | None = None) -> Floats:
        with np.errstate(all="ignore"):
            market = replace(self.market, sigma_calm=self.summarised_at or self.market.sigma_calm)
            return self.model.summarise(prices, volume if self.fits_volume else None, market)

    def __call__(self, z: Floats, rng: np.random.Generator) -> Floats:
        return self.summarise(*self.run(z, rng))
