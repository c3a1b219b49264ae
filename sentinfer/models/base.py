"""What a model is, and the parameters that a fit gives it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sentinfer.arrays import Floats
from sentinfer.models.priors import LogNormal, Normal, Prior, parse_prior
from simulator import InputError, Market, Sentiments
from simulator.errors import real_number


@dataclass(frozen=True)
class Model:
    """A hypothesis about how sentiment moves. The engines know nothing else about it.

    Attributes:
        name: What results call it.
        priors: Gives the default prior of each parameter, for a market.
        sentiments: Draws the simulator's inputs, given the parameters' values, the number of
            steps and a random generator.
    """

    name: str
    priors: Callable[[Market], Mapping[str, Prior]]
    sentiments: Callable[[Mapping[str, float], int, np.random.Generator], Sentiments]


def common_priors(market: Market) -> dict[str, Prior]:
    """The priors of the four parameters that every built-in model has."""
    return {
        "psi": Normal(0, 0.75),
        "lambda": LogNormal(15, 0.9),
        "rho": LogNormal(10, 0.9),
        "sigma_b": LogNormal(round(3 * market.sigma_calm, 12), 0.35),
    }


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
    defaults, priors, fixed = model.priors(market), priors or {}, fixed or {}
    for name in (*priors, *fixed):
        if name not in defaults:
            raise InputError(
                f"the {model.name} model has no parameter {name!r}; it has {', '.join(defaults)}"
            )
        if name in priors and name in fixed:
            raise InputError(f"{name} is both fixed and given a prior; choose one")
    free = {
        name: _checked_prior(name, priors.get(name, default), default)
        for name, default in defaults.items()
        if name not in fixed
    }
    if not free:
        raise InputError("every parameter is fixed, so there is nothing to fit")
    return Parameters(
        free, {name: _checked_value(name, value, defaults[name]) for name, value in fixed.items()}
    )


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
