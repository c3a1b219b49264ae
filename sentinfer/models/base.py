"""The one interface behind built-in models, users' models, scenarios and external simulators.

A model simulates (`run_at`) and summarises (`summarise`). It may also estimate its hidden states
(`estimate_states`), and have a `filter` from which forecasts start.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from sentinfer.market.cash import carried, run_carried
from sentinfer.market.walk import Dynamics
from sentinfer.models.foreign_priors import PriorLike, as_priors
from sentinfer.models.market_use import MarketUse
from sentinfer.models.own_summaries import Summaries, own_summaries, reads_volume
from sentinfer.models.plain import gibbs
from sentinfer.models.plain.particle_filter import VARIES, ParticleFilter
from sentinfer.models.priors import FAMILIES, Prior, Tabulated
from sentinfer.models.states import Filter, History, Points, States
from sentinfer.prices import PriceSeries
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.cancelling import stop_if_cancelled
from sentinfer.summaries import OF_VOLUME, summarise
from simulator import InputError, Market, PricePath, Sentiments

Simulate = Callable[[Mapping[str, float], int, np.random.Generator], Any]


class ModelKind(StrEnum):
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

    filter: ClassVar[type[Filter] | None] = ParticleFilter
    _kind: ClassVar[ModelKind] = ModelKind.OWN
    _market_use: ClassVar[MarketUse] = MarketUse()

    def __post_init__(self) -> None:
        given = [function for function in (self.sentiments, self.simulate) if function is not None]
        if len(given) != 1 or not callable(given[0]):
            raise InputError("a Model needs one function: either sentiments or simulate")
        if self.simulate and self.dynamics:
            raise InputError("dynamics describe sentiments, so they cannot go with simulate")

    @property
    def tracker(self) -> str:
        """The name of its filter."""
        return self.filter.NAME if self.filter else self.name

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
        return {} if self.filter is ParticleFilter else {"tracker": self.tracker}

    @cached_property
    def simulates_volume(self) -> bool:
        return True

    @cached_property
    def uses_volume(self) -> bool:
        return "volume" in self.extra_summaries or reads_volume(self.summaries)

    def run_at(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Prices and volume as (run, step), for one run at each of these parameter values."""
        return market.run_many(self.draw_many(points, steps, market, rng), steps, rng)

    def run_once(
        self, point: Mapping[str, float], steps: int, market: Market, rng: np.random.Generator
    ) -> tuple[PricePath, Sentiments]:
        """One run, and the sentiments that drove it."""
        sentiments = self.draw_one(point, steps, rng)
        return run_carried(market, sentiments, steps, rng), sentiments

    def draw_many(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> Sequence[Sentiments] | Sentiments:
        """What `Market.run_many` takes, for one run at each of these parameter values."""
        return [carried(self.draw_one(point, steps, rng), steps) for point in points]

    def draw_one(
        self, point: Mapping[str, float], steps: int, rng: np.random.Generator
    ) -> Sentiments:
        if self.sentiments is None:
            raise InputError(f"{self.name} has no sentiments to simulate: call its own function")
        stop_if_cancelled()
        return self.sentiments(point, steps, rng)

    def summarise(self, prices: Floats, volume: Floats | None, market: Market) -> Floats:
        """A row of summaries for each row of prices. `volume` is None where it is not fitted."""
        return self._summarise(prices, volume, market, set(self.extra_summaries))

    def _summarise(
        self, prices: Floats, volume: Floats | None, market: Market, groups: set[str]
    ) -> Floats:
        groups = groups - (OF_VOLUME if volume is None else set())
        usual = summarise(self._market_use.runs(prices, volume, market), groups)
        if self.summaries is None:
            return usual
        return np.hstack([usual, own_summaries(self.summaries, prices, volume)])

    def estimate_states(self, history: History, points: Points, rng: np.random.Generator) -> States:
        """Sentiment at each step of a series, over these posterior draws."""
        drawn = [self.draw_one(point, len(history.prices) - 1, rng) for point in points]
        draws = [
            (self.dynamics(point) if self.dynamics else Dynamics.resembling(each)).completed_by(
                each, history.market
            )
            for point, each in zip(points, drawn, strict=True)
        ]
        states = gibbs.smooth(history, draws, rng)
        # A forecast holds these inputs constant. Stated dynamics answer for the last two.
        held = ["sigma_calm", "cash_growth", *([] if self.dynamics else ["lambda_", "sigma_b"])]
        for name in held:
            if any(_varies(getattr(each, name, None)) for each in drawn):
                states.last[name + VARIES] = np.ones_like(states.last["psi_now"])
        return states

    def market_values(self, market: Market) -> dict[str, float]:
        """Parameters that take the market's own value, unless volume can tell them."""
        return {}

    def with_shares(self, days: float) -> "Model":
        """Its form for a known number of shares, where a step lasts so many trading days."""
        raise InputError(f"--shares needs the attention model: {self.name} does not fit turnover")

    def _with_events(self) -> "Model":
        """Its form for dates that are known in advance."""
        raise InputError(f"--events needs the attention model: {self.name} has no use for them")

    def _reads_bars_of(self, series: PriceSeries) -> bool:
        """Whether this series has an open, a high and a low that its filter can read."""
        return False

    def _must_be_positive(self, default: Prior) -> bool:
        """Whether a parameter with this default prior can take no other values."""
        return default.support[0] >= 0

    def _calibrated_priors(self, market: Market) -> Mapping[str, Prior]:
        """Those under which its intervals are known to hold."""
        return {}

    def _draws_to_compare(
        self, points: Points, steps: int, market: Market, rng: np.random.Generator
    ) -> list[Any]:
        """Arrays of all that it draws itself, by which a change in it can be noticed."""
        drawn = [vars(carried(self.draw_one(x, steps, rng), steps)).values() for x in points]
        return [
            np.hstack([0 if x is None else x for x in each]) for each in zip(*drawn, strict=True)
        ]

    def _users_code(self) -> list[Callable[..., Any]]:
        """Functions that may depend on anything, and may not survive a trip to another process."""
        return [f for f in (self.sentiments, self.simulate, self.summaries) if f is not None]

    def as_begun(self, settings: Mapping[str, Any]) -> "Model":
        """Its form for carrying on a long job that was begun with these settings."""
        return self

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
        """Converted once, since PyMC's take a second each."""
        return {} if callable(self.priors) else as_priors(self.priors)


def _varies(values: float | Floats | None) -> bool:
    path = np.ravel(0 if values is None else values)
    return bool((path[1:] > path[:-1]).any() or (path[1:] < path[:-1]).any())
