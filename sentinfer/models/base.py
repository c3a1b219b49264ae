"""`Model`: a name, priors, summaries, and the `Parts` that say what it can do.

A user's model gets its parts from the function that it is given. `attention` and scenarios state
their own.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from functools import cached_property, partial
from typing import Any

import numpy as np

from sentinfer.market.walk import Dynamics
from sentinfer.models.additions import Additions
from sentinfer.models.external import ExternalSimulator, Simulate, gives_volume, name_of
from sentinfer.models.foreign_priors import PriorLike, as_priors
from sentinfer.models.market_use import NoMarket
from sentinfer.models.own_summaries import Summaries, own_summaries, reads_volume
from sentinfer.models.parts import MarketSimulator, Parts, SentimentSource
from sentinfer.models.plain.driven_market import DrivenMarket
from sentinfer.models.plain.particle_filter import ParticleFilter
from sentinfer.models.priors import FAMILIES, Prior, Tabulated, trial_points
from sentinfer.models.states import History, Points, States
from sentinfer.runtime.arrays import Floats
from sentinfer.summaries import OF_VOLUME, summarise
from sentinfer.summaries.returns import Runs
from simulator import InputError, Market, PricePath, Sentiments


class ModelKind(StrEnum):
    """Where a model came from, as saved fits and trained networks record it."""

    BUILT_IN = auto()
    OWN = auto()  # A user's sentiments, in Goykhman's market.
    SCENARIO = auto()
    EXTERNAL = auto()  # A user's simulator.


@dataclass(frozen=True)
class Model:
    """Priors, and a way to simulate. The engines know nothing else about it.

    Give `sentiments` to drive Goykhman's market, or `simulate` to replace it.

    Attributes:
        name: What results call it.
        priors: Each parameter's default prior, or a function that gives them for a market.
        sentiments: Draws the simulator's inputs, given the parameters' values, the number of
            steps and a random generator.
        dynamics: Gives the `Dynamics` at the parameters' values. Without it, they are measured
            from a draw of the sentiments.
        extra_summaries: The groups of summaries that it needs beyond the basic ones, out of
            "volatility", "jumps", "leverage" and "volume". With the last, volume is fitted.
        summaries: Gives further numbers to fit to, from one series' prices and volume. The prices
            start at 1. The volume has a value for each return, and a mean of 1. It is fitted if
            the numbers depend on it, and is None where it is not fitted.
        simulate: Takes what `sentiments` takes, and gives `steps + 1` prices, or a pair of prices
            and volume. A NaN among them is a failed simulation.
    """

    name: str
    priors: Mapping[str, PriorLike] | Callable[[Market], Mapping[str, PriorLike]]
    sentiments: Callable[[Mapping[str, float], int, np.random.Generator], Sentiments] | None = None
    dynamics: Callable[[Mapping[str, float]], Dynamics] | None = None
    extra_summaries: tuple[str, ...] = ("volatility", "jumps")
    summaries: Summaries | None = field(default=None, kw_only=True)
    simulate: Simulate | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        given = [function for function in (self.sentiments, self.simulate) if function is not None]
        if len(given) != 1 or not callable(given[0]):
            raise InputError("a Model needs one function: either sentiments or simulate")
        if self.simulate and self.dynamics:
            raise InputError("dynamics describe sentiments, so they cannot go with simulate")

    @cached_property
    def parts(self) -> Parts:
        if self.sentiments:
            return DrivenMarket(self.sentiments, self.dynamics).parts()
        assert self.simulate
        points = trial_points(self.default_priors(Market()))
        found = gives_volume(self.simulate, points, self.default_steps)
        has_volume = "volume" in self.extra_summaries if found is None else found
        return Parts(ExternalSimulator(self.simulate, has_volume), NoMarket(), has_volume)

    @cached_property
    def kind(self) -> ModelKind:
        return ModelKind.EXTERNAL if self.simulate else ModelKind.OWN

    @cached_property
    def runs_users_code(self) -> bool:
        """Whether it runs a user's code, which may not survive a trip to another process."""
        return self.kind is not ModelKind.BUILT_IN

    @property
    def tracker(self) -> str:
        """The name of its filter."""
        return self.parts.filter.NAME if self.parts.filter else self.name

    @property
    def default_steps(self) -> int:
        """The length of a simulated series, where nothing else gives one."""
        return 252

    @property
    def notes(self) -> list[str]:
        """What the user should know about the model itself."""
        return []

    def settings(self) -> dict[str, Any]:
        """What a saved fit keeps of it besides its name, as JSON values."""
        if self.simulate:
            return {"simulator": name_of(self.simulate)}
        return {} if self.parts.filter is ParticleFilter else {"tracker": self.tracker}

    @cached_property
    def simulates_volume(self) -> bool:
        return self.parts.gives_volume

    @cached_property
    def uses_volume(self) -> bool:
        if "volume" in self.extra_summaries and not self.simulates_volume:
            raise InputError(f"{self.name} is to fit volume, but its function gives prices alone")
        if self.simulate:
            return self.simulates_volume
        return "volume" in self.extra_summaries or reads_volume(self.summaries)

    def run_at(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Prices and volume as (run, step), for one run at each of these parameter values."""
        return self.parts.simulator.run_at(points, steps, market, rng)

    def run_once(
        self, point: Mapping[str, float], steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[PricePath, Sentiments]:
        """One run, and the sentiments that drove it."""
        return self._sentiment_source().run_once(point, steps, market, rng)

    def draw_many(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> Sequence[Sentiments] | Sentiments:
        """What `Market.run_many` takes, for one run at each of these parameter values."""
        return self._sentiment_source().draw_many(points, steps, market, rng)

    def _sentiment_source(self) -> SentimentSource:
        if self.parts.sentiments is None:
            raise InputError(f"{self.name} has no sentiments to simulate: call its own function")
        return self.parts.sentiments

    def summarise(self, prices: Floats, volume: Floats | None, market: Market) -> Floats:
        """A row of summaries for each row of prices. `volume` is None where it is not fitted."""
        return self._summarise(self.parts.market_use.runs(prices, volume, market), prices, volume)

    def _summarise(self, runs: Runs, prices: Floats, volume: Floats | None) -> Floats:
        """The same, given the `runs` that were prepared from these prices and volume."""
        groups = set(self.extra_summaries)
        if volume is None:
            groups -= OF_VOLUME
        elif self.simulate:  # An external simulator's volume is fitted wherever it gives any.
            groups.add("volume")
        usual = summarise(runs, groups)
        if self.summaries is None:
            return usual
        return np.hstack([usual, own_summaries(self.summaries, prices, volume)])

    def estimate_states(self, history: History, points: Points, rng: np.random.Generator) -> States:
        """Sentiment at each step of a series, over these posterior draws."""
        smoother = self.parts.smoother
        return smoother(history, points, rng) if smoother else States({}, {})

    def market_values(self, market: Market) -> dict[str, float]:
        """Parameters that take the market's own value, unless volume can tell them."""
        return {name: float(getattr(market, name)) for name in self.parts.market_parameters}

    def with_shares(self, days: float) -> "Model":
        """The model that also fits turnover, where a step lasts so many trading days."""
        if self.parts.turnover_priors is None:
            raise InputError(
                f"--shares needs the attention model: {self.name} does not fit turnover"
            )
        priors = partial(_with_priors, self.default_priors, self.parts.turnover_priors(days))
        return replace(self, priors=priors, extra_summaries=(*self.extra_summaries, "turnover"))

    def with_additions(
        self, additions: Additions, market: Market, why_no_volume: str | None = None
    ) -> "Model":
        """The model with the parameters of these additions too, which `simulator_with` reads."""
        self.simulator_with(additions)
        if additions.feedback and self.kind is not ModelKind.BUILT_IN:
            raise InputError(
                f"--feedback needs a built-in model: give the sentiments of {self.name} a trend "
                "and a value of their own"
            )
        if "rho" in additions.drivers.targets and self.uses_volume and why_no_volume:
            raise InputError(
                f"a driver on rho shows in volume, which cannot be fitted here: {why_no_volume}"
            )
        if taken := self.default_priors(market).keys() & set(additions.parameters):
            raise InputError(
                f"{self.name} already has a parameter {taken.pop()}: rename the driver"
            )
        added = additions.priors(self.parts.market_use, market)
        return replace(self, priors=partial(_with_priors, self.default_priors, added))

    def simulator_with(self, additions: Additions) -> MarketSimulator:
        """Its simulator, with drivers or feedback at work."""
        if self.parts.with_additions is None:
            what = "a driver" if additions.drivers else "--feedback"
            why = "has no sentiments to move"
            if self.kind is ModelKind.SCENARIO:
                why = "is a scenario, which states all that moves its agents"
            raise InputError(f"{self.name} cannot use {what}, since it {why}")
        return self.parts.with_additions(additions)

    def default_priors(self, market: Market) -> Mapping[str, Prior]:
        priors = as_priors(self.priors(market)) if callable(self.priors) else self._given_priors
        for name, prior in priors.items():
            if not str(name).isidentifier() or name in ("chain", "draw", "time", "volume"):
                raise InputError(f"{name!r} cannot name a parameter: use another identifier")
            if type(prior) not in (*FAMILIES.values(), Tabulated):
                raise InputError(f"the prior of {name} cannot be a subclass, which would not load")
        return priors

    @cached_property
    def _given_priors(self) -> dict[str, Prior]:
        """The priors as `Prior` objects, converted once since PyMC's take a second each."""
        return {} if callable(self.priors) else as_priors(self.priors)


def _with_priors(
    usual: Callable[[Market], Mapping[str, Prior]], changes: Mapping[str, Prior], market: Market
) -> dict[str, Prior]:
    return {**usual(market), **changes}
