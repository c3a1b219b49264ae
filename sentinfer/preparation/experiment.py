"""A model in its market, as the black box that the engines see: z in, summaries out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sentinfer.market.reduced_form import PULL
from sentinfer.models import Model, find_model
from sentinfer.models.additions import NO_ADDITIONS, Additions
from sentinfer.models.market_use import MarketUse
from sentinfer.models.parameters import Parameters, choose_parameters
from sentinfer.models.states import Points
from sentinfer.preparation.options import Options
from sentinfer.preparation.trial import trial_warnings
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import summary_names
from sentinfer.summaries.returns import Runs
from simulator import Market
from simulator.errors import real_number


@dataclass(frozen=True)
class Experiment:
    model: Model
    parameters: Parameters
    market: Market
    steps: int
    fits_volume: bool
    summarised_at: float | None = None  # The sigma_calm that summaries assume, if not the market's.
    additions: Additions = NO_ADDITIONS  # Their parameters and their summaries come last.
    taken_out: Floats | None = None  # Effects of drivers that are removed before summarising.

    @classmethod
    def of(
        cls,
        options: Options,
        steps: int,
        market: Market | None = None,
        why_no_volume: str | None = None,
    ) -> "Experiment":
        """The experiment that the options ask for, in this market or else in their own."""
        model = find_model(options.model)
        market = model.parts.market_use.adopt(market or options.market)
        summary_names(model.extra_summaries)  # Refuses a group that does not exist.
        why_no_volume = why_no_volume or options.why_no_volume
        volume, held = not why_no_volume and model.uses_volume, {}
        if not volume or options.sigma_calm is not None:
            held = {k: v for k, v in model.market_values(market).items() if k not in options.priors}
        if additions := options.additions:
            model = model.with_additions(additions, market, why_no_volume)
        parameters = choose_parameters(model, market, options.priors, held | dict(options.fixed))
        if options.feedback:
            real_number("value", parameters.fixed.get("value", 0.0), above=-1)
        return cls(model, parameters, market, steps, volume, additions=additions)

    @cached_property
    def usual(self) -> "Experiment":
        """The same experiment without its additions, as networks are trained on."""
        if not (added := self.additions.parameters):
            return self
        return replace(
            self, parameters=self.parameters.without(added), additions=NO_ADDITIONS, taken_out=None
        )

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
        return trial_warnings(self.model, self.usual.parameters, self.steps, self.market)

    def run(self, z: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Prices and volume at each row of z. A failed run is a row of NaN."""
        with np.errstate(all="ignore"):
            return self.run_at(self.parameters.points(z), rng)

    def run_at(self, points: Points, rng: np.random.Generator) -> tuple[Floats, Floats]:
        simulator = self.model.simulator_with(self.additions) if self.additions else self.model
        return simulator.run_at(points, self.steps, self.market, rng)

    def runs(self, prices: Floats, volume: Floats | None) -> Runs:
        """Prices and any fitted volume, in the forms that summaries are taken from."""
        return self.market_use.runs(prices, volume if self.fits_volume else None, self.market)

    def summarise(self, prices: Floats, volume: Floats | None = None) -> Floats:
        with np.errstate(all="ignore"):
            volume = volume if self.fits_volume else None
            if self.taken_out is not None:
                prices, volume = self.additions.drivers.taken_out(
                    self.taken_out, prices, volume, self.market_use, self.market
                )
            runs = self.runs(prices, volume)
            assumed = runs._replace(pull=PULL * self.summarised_at) if self.summarised_at else runs
            usual = self.model._summarise(assumed, prices, volume)
            if not self.additions:
                return usual
            free = self.parameters.priors
            added = self.additions.summaries(runs, self.market_use, self.market, free)
            return np.hstack([usual, added])

    def __call__(self, z: Floats, rng: np.random.Generator) -> Floats:
        return self.summarise(*self.run(z, rng))
