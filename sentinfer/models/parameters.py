"""A model's parameters in one fit: its default priors with the user's changes, checked."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sentinfer.market.walk import Dynamics
from sentinfer.models.base import Model
from sentinfer.models.foreign_priors import PriorLike, as_priors
from sentinfer.models.priors import Prior, Tabulated, median_of, parse_prior
from sentinfer.runtime.arrays import Floats
from simulator import InputError, Market
from simulator.errors import real_number


@dataclass(frozen=True)
class Parameters:
    """The parameters of one fit, each of which has a prior or a fixed value."""

    priors: dict[str, Prior]
    fixed: dict[str, float]

    def values(self, z: Floats) -> dict[str, Floats]:
        """The free parameters' values, from z, whose last axis runs over them."""
        return {
            name: prior.value(z[..., index])
            for index, (name, prior) in enumerate(self.priors.items())
        }

    def points(self, z: Floats) -> list[dict[str, float]]:
        """Every parameter's value, for each row of z."""
        columns = [values.tolist() for values in self.values(z).values()]
        rows = zip(*columns, strict=True)
        return [dict(zip(self.priors, row, strict=True)) | self.fixed for row in rows]

    def without(self, names: Collection[str]) -> "Parameters":
        priors = {name: prior for name, prior in self.priors.items() if name not in names}
        return Parameters(priors, {name: x for name, x in self.fixed.items() if name not in names})

    def standardise(self, values: Mapping[str, Floats]) -> Floats:
        """The standard normal scores z of these values, which is the inverse of `values`."""
        return np.stack([prior.score(values[name]) for name, prior in self.priors.items()], -1)

    def describe(self) -> dict[str, Any]:
        """The priors and fixed values as JSON values, in which infinity is the text "inf"."""
        tables = {n: list(p.quantiles) for n, p in self.priors.items() if isinstance(p, Tabulated)}
        return {
            "priors": {name: str(prior) for name, prior in self.priors.items()},
            "fixed": {name: "inf" if math.isinf(x) else x for name, x in self.fixed.items()},
        } | ({"prior_quantiles": tables} if tables else {})

    @classmethod
    def described_by(cls, settings: Mapping[str, Any]) -> "Parameters":
        """Read the parameters back from what `describe` gave."""
        tables = settings.get("prior_quantiles", {})
        priors = {
            name: Tabulated(text, tuple(tables[name])) if name in tables else parse_prior(text)
            for name, text in settings["priors"].items()
        }
        return cls(priors, {name: float(value) for name, value in settings["fixed"].items()})


def choose_parameters(
    model: Model,
    market: Market,
    priors: Mapping[str, PriorLike] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Parameters:
    defaults, priors, fixed = model.default_priors(market), as_priors(priors or {}), fixed or {}
    _refuse_unknown(model, defaults, priors)
    values = values_or_medians(model, market, fixed)
    if both := priors.keys() & fixed.keys():
        raise InputError(f"{both.pop()} is both fixed and given a prior; choose one")
    for name, prior in priors.items():
        if prior.support[0] < 0 and _must_be_positive(model, defaults[name]):
            raise InputError(
                f"{name} must be positive, but its prior {prior} is not: use lognormal, "
                "loguniform, or uniform with bounds above 0"
            )
    free = {name: priors.get(name, prior) for name, prior in defaults.items() if name not in fixed}
    if not free:
        raise InputError("every parameter is fixed, so there is nothing to fit")
    if model.dynamics and not isinstance(found := model.dynamics(values), Dynamics):
        raise InputError(f"dynamics must return a sentinfer.Dynamics, not a {type(found).__name__}")
    return Parameters(free, {name: values[name] for name in fixed})


def values_or_medians(model: Model, market: Market, given: Mapping[str, float]) -> dict[str, float]:
    """A value for every parameter: the one given, checked, or else its default prior's median."""
    defaults = model.default_priors(market)
    _refuse_unknown(model, defaults, given)
    return {name: median_of(prior) for name, prior in defaults.items()} | {
        name: _checked_value(name, value, _must_be_positive(model, defaults[name]))
        for name, value in given.items()
    }


def _must_be_positive(model: Model, default: Prior) -> bool:
    """Whether a parameter must be positive. A simulator with no sentiments judges for itself."""
    return model.parts.sentiments is not None and default.support[0] >= 0


def _refuse_unknown(model: Model, defaults: Mapping[str, Prior], given: Mapping[str, Any]) -> None:
    if unknown := [name for name in given if name not in defaults]:
        raise InputError(
            f"the {model.name} model has no parameter {unknown[0]!r}; it has "
            f"{', '.join(defaults) or 'none'}"
        )


def _checked_value(name: str, value: float, positive: bool) -> float:
    no_news = name == "lambda" and value == math.inf
    no_movement = name.endswith("_vol") and value == 0
    if no_news or no_movement:
        return float(value)
    return real_number(name, value, above=0 if positive else -math.inf)
