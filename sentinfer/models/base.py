"""What a model is."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from sentinfer.models.foreign_priors import PriorLike, as_priors
from sentinfer.models.own_summaries import Summaries, reads_volume
from sentinfer.models.priors import FAMILIES, Prior, Tabulated
from sentinfer.runtime.arrays import Floats
from simulator import InputError, Market, Sentiments


class Dynamics(NamedTuple):
    """How sentiment moves at given parameter values, for step-by-step paths and forecasts.

    psi is a walk from 0 that may also jump, and log rho an AR(1).

    Attributes:
        psi_mean: The mean of psi over the window, or NaN if the parameters do not fix it.
        opening_sd: The sd of psi's move at the first step alone.
    """

    lambda_: float
    rho: float
    sigma_b: float
    psi_mean: float = math.nan
    psi_vol: float = 0.0
    opening_sd: float = 0.0
    jump_sd: float = 0.0
    jump_chance: float = 0.0
    rho_vol: float = 0.0
    rho_tau: float = 1.0

    @classmethod
    def of(cls, values: Mapping[str, float], **movement: float) -> "Dynamics":
        """From the four parameters that every built-in model has."""
        return cls(values["lambda"], values["rho"], values["sigma_b"], values["psi"], **movement)

    @classmethod
    def resembling(cls, sentiments: Sentiments) -> "Dynamics":
        """The walk and the AR(1) that move as much as these sentiments do."""
        psi, log_rho = np.atleast_1d(sentiments.psi), np.log(np.atleast_1d(sentiments.rho))
        psi_step, rho_step = (np.mean(np.diff(x, append=x[-1]) ** 2) for x in (psi, log_rho))
        news_rate = float(np.mean(1 / np.asarray(sentiments.lambda_)))
        return cls(
            lambda_=1 / news_rate if news_rate else math.inf,
            rho=float(np.exp(log_rho.mean())),
            sigma_b=float(np.mean(sentiments.sigma_b)),
            psi_vol=float(np.sqrt(psi_step)),
            opening_sd=float(abs(psi[0])),
            rho_vol=float(log_rho.std()) if rho_step else 0.0,
            rho_tau=float(2 * log_rho.var() / rho_step) if rho_step else 1.0,
        )


@dataclass(frozen=True)
class Model:
    """A hypothesis about how sentiment moves. The engines know nothing else about it.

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
    """

    name: str
    priors: Mapping[str, PriorLike] | Callable[[Market], Mapping[str, PriorLike]]
    sentiments: Callable[[Mapping[str, float], int, np.random.Generator], Sentiments]
    dynamics: Callable[[Mapping[str, float]], Dynamics] | None = None
    extra_summaries: tuple[str, ...] = ("volatility", "jumps")
    summaries: Summaries | None = field(default=None, kw_only=True)

    # How sentiment by day is read: a key of `states.TRACKERS`.
    tracker: ClassVar[str] = "walk"
    # Whether returns widen as a lopsided book thins, which the summaries then take out.
    widens_with_psi: ClassVar[bool] = True
    # Whether a parameter must be positive wherever its default prior is.
    signs_follow_priors: ClassVar[bool] = True

    @cached_property
    def uses_volume(self) -> bool:
        return "volume" in self.extra_summaries or reads_volume(self.summaries)

    def run_at(
        self,
        points: Sequence[Mapping[str, float]],
        steps: int,
        market: Market,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """Prices and volume as (run, step), for one run at each of these parameter values."""
        return market.run_many(self.draw_many(points, steps, market, rng), steps, rng)

    def draw_many(
        self,
        points: Sequence[Mapping[str, float]],
        steps: int,
        market: Market,
        rng: np.random.Generator,
    ) -> Sequence[Sentiments] | Sentiments:
        """What `Market.run_many` takes, for one run at each of these parameter values."""
        return [self.sentiments(point, steps, rng) for point in points]

    def market_values(self, market: Market) -> dict[str, float]:
        """Parameters that take the market's own value, unless volume can tell them."""
        return {}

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
