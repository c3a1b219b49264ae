"""What a model is, and the parameters that a fit gives it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from sentinfer.models.priors import FAMILIES, Prior, parse_prior
from sentinfer.runtime.arrays import Floats
from simulator import InputError, Market, Sentiments
from simulator.errors import real_number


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
    """

    name: str
    priors: Mapping[str, Prior] | Callable[[Market], Mapping[str, Prior]]
    sentiments: Callable[[Mapping[str, float], int, np.random.Generator], Sentiments]
    dynamics: Callable[[Mapping[str, float]], Dynamics] | None = None
    extra_summaries: tuple[str, ...] = ("volatility", "jumps")

    # How sentiment by day is read: a key of `states.TRACKERS`.
    tracker: ClassVar[str] = "walk"
    # Whether returns widen as a lopsided book thins, which the summaries then take out.
    widens_with_psi: ClassVar[bool] = True

    @property
    def uses_volume(self) -> bool:
        return "volume" in self.extra_summaries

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
        priors = self.priors(market) if callable(self.priors) else self.priors
        for name, prior in priors.items():
            if not str(name).isidentifier() or name in ("chain", "draw", "time", "volume"):
                raise InputError(f"{name!r} cannot name a parameter: use another identifier")
            if type(prior) not in FAMILIES.values():
                raise InputError(
                    f"the prior of {name} must be Normal, LogNormal, Uniform or LogUniform"
                )
        return priors


@dataclass(frozen=True)
class Parameters:
    """A model's parameters in one fit: each has a prior or a fixed value."""

    priors: dict[str, Prior]
    fixed: dict[str, float]

    def values(self, scores: Floats) -> dict[str, Floats]:
        """The free parameters' values, from scores whose last axis runs over them."""
        return {
            name: prior.value(scores[..., index])
            for index, (name, prior) in enumerate(self.priors.items())
        }

    def points(self, scores: Floats) -> list[dict[str, float]]:
        """Every parameter's value, for each row of scores."""
        columns = [values.tolist() for values in self.values(scores).values()]
        rows = zip(*columns, strict=True)
        return [dict(zip(self.priors, row, strict=True)) | self.fixed for row in rows]

    def scores(self, values: Mapping[str, Floats]) -> Floats:
        """The inverse of `values`."""
        return np.stack([prior.score(values[name]) for name, prior in self.priors.items()], -1)


def choose_parameters(
    model: Model,
    market: Market,
    priors: Mapping[str, Prior | str] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Parameters:
    """The model's defaults with the user's changes, checked."""
    defaults, priors, fixed = model.default_priors(market), priors or {}, fixed or {}
    values_or_medians(model, market, dict.fromkeys(priors, 1.0))  # Refuses an unknown name.
    values = values_or_medians(model, market, fixed)
    if both := priors.keys() & fixed.keys():
        raise InputError(f"{both.pop()} is both fixed and given a prior; choose one")
    if model.dynamics and not isinstance(found := model.dynamics(values), Dynamics):
        raise InputError(f"dynamics must return a sentinfer.Dynamics, not a {type(found).__name__}")
    free = {
        name: _checked_prior(name, priors.get(name, default), default)
        for name, default in defaults.items()
        if name not in fixed
    }
    if not free:
        raise InputError("every parameter is fixed, so there is nothing to fit")
    return Parameters(free, {name: values[name] for name in fixed})


def values_or_medians(model: Model, market: Market, given: Mapping[str, float]) -> dict[str, float]:
    """A value for every parameter: the one given, checked, or else its default prior's median."""
    defaults = model.default_priors(market)
    if unknown := [name for name in given if name not in defaults]:
        raise InputError(
            f"the {model.name} model has no parameter {unknown[0]!r}; it has {', '.join(defaults)}"
        )
    medians = {name: float(prior.value(np.zeros(()))) for name, prior in defaults.items()}
    return medians | {name: _checked_value(name, given[name], defaults[name]) for name in given}


def _checked_prior(name: str, prior: Prior | str, default: Prior) -> Prior:
    if not isinstance(prior, Prior):
        prior = parse_prior(str(prior))
    if prior.support[0] < 0 <= default.support[0]:
        raise InputError(
            f"{name} must be positive, but its prior {prior} is not: use lognormal, loguniform, "
            "or uniform with bounds above 0"
        )
    return prior


def _checked_value(name: str, value: float, default: Prior) -> float:
    no_news = name == "lambda" and value == math.inf
    no_movement = name.endswith("_vol") and value == 0
    if no_news or no_movement:
        return float(value)
    return real_number(name, value, above=0 if default.support[0] >= 0 else -math.inf)
