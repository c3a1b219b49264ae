"""Prior distributions.

Each prior is a map from a standard normal score z to the parameter's value. The engines sample z,
which is unbounded and on one scale for every parameter.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import ndtr, ndtri

from sentinfer.runtime.arrays import Floats
from simulator.errors import InputError, real_number

_TRIALS = 100


@dataclass(frozen=True)
class Prior(ABC):
    """A distribution for one parameter. `str(prior)` is how the command line spells a family."""

    @abstractmethod
    def value(self, score: Floats) -> Floats:
        """The value whose prior quantile is that of `score` in a standard normal."""

    @abstractmethod
    def score(self, value: Floats) -> Floats:
        """The inverse of `value`."""

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.value(np.array([-np.inf, np.inf]))
        return float(low), float(high)

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.support[1])

    def _widened(self, factor: float) -> "Prior":
        """The prior with that many times its sd. A bounded or a tabulated one stays as it is."""
        return self

    def __str__(self) -> str:
        numbers = ",".join(f"{number:.15g}" for number in astuple(self))
        return f"{type(self).__name__.lower()}({numbers})"


@dataclass(frozen=True)
class Normal(Prior):
    """A normal distribution."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        real_number("a normal prior's mean", self.mean)
        real_number("a normal prior's sd", self.sd, above=0)

    def value(self, score: Floats) -> Floats:
        return self.mean + self.sd * score

    def score(self, value: Floats) -> Floats:
        return (value - self.mean) / self.sd

    def _widened(self, factor: float) -> Prior:
        return Normal(self.mean, round(factor * self.sd, 12))


@dataclass(frozen=True)
class LogNormal(Prior):
    """A distribution whose logarithm is normal."""

    median: float
    log_sd: float

    def __post_init__(self) -> None:
        real_number("a lognormal prior's median", self.median, above=0)
        real_number("a lognormal prior's log sd", self.log_sd, above=0, below=20)

    def value(self, score: Floats) -> Floats:
        return self.median * np.exp(self.log_sd * score)

    def score(self, value: Floats) -> Floats:
        return np.log(value / self.median) / self.log_sd

    def _widened(self, factor: float) -> Prior:
        return LogNormal(self.median, min(round(factor * self.log_sd, 12), 19.9))


@dataclass(frozen=True)
class Log1pNormal(Prior):
    """A number above -1 for which log(1 + number) is normal, with this sd."""

    median: float
    log_sd: float

    def __post_init__(self) -> None:
        real_number("a log1pnormal prior's median", self.median, above=-1)
        real_number("a log1pnormal prior's log sd", self.log_sd, above=0, below=20)

    def value(self, score: Floats) -> Floats:
        return np.expm1(math.log1p(self.median) + self.log_sd * score)

    def score(self, value: Floats) -> Floats:
        return (np.log1p(value) - math.log1p(self.median)) / self.log_sd

    def _widened(self, factor: float) -> Prior:
        return Log1pNormal(self.median, min(round(factor * self.log_sd, 12), 19.9))


@dataclass(frozen=True)
class Uniform(Prior):
    """A flat distribution between two bounds."""

    low: float
    high: float

    def __post_init__(self) -> None:
        low = real_number("a uniform prior's lower bound", self.low)
        real_number("a uniform prior's upper bound", self.high, above=low)

    def value(self, score: Floats) -> Floats:
        return self.low + (self.high - self.low) * ndtr(score)

    def score(self, value: Floats) -> Floats:
        return _quantile_score((value - self.low) / (self.high - self.low))


@dataclass(frozen=True)
class LogUniform(Prior):
    """A distribution whose logarithm is flat between two bounds."""

    low: float
    high: float

    def __post_init__(self) -> None:
        low = real_number("a loguniform prior's lower bound", self.low, above=0)
        real_number("a loguniform prior's upper bound", self.high, above=low)

    def value(self, score: Floats) -> Floats:
        return self.low * (self.high / self.low) ** ndtr(score)

    def score(self, value: Floats) -> Floats:
        return _quantile_score(np.log(value / self.low) / math.log(self.high / self.low))


@dataclass(frozen=True)
class Correlation(Prior):
    """A number from -1 to 1 whose Fisher transform, its inverse tanh, is normal with this sd."""

    median: float
    sd: float

    def __post_init__(self) -> None:
        real_number("a correlation prior's median", self.median, above=-1, below=1)
        real_number("a correlation prior's sd", self.sd, above=0, below=3)

    def value(self, score: Floats) -> Floats:
        return np.tanh(math.atanh(self.median) + self.sd * score)

    def score(self, value: Floats) -> Floats:
        return (
            np.arctanh(np.clip(value, -1 + 1e-15, 1 - 1e-15)) - math.atanh(self.median)
        ) / self.sd

    @property
    def bounded(self) -> bool:
        """False, since its ends are those of any correlation, and hold nothing back."""
        return False


@dataclass(frozen=True)
class Tabulated(Prior):
    """Any continuous distribution, as its values at `SCORES`, joined by straight lines.

    A result can hold that without pickle, and it is quick however slow the original is.
    """

    label: str
    quantiles: tuple[float, ...] = field(repr=False)

    SCORES: ClassVar[Floats] = np.linspace(-7, 7, 281)

    def __post_init__(self) -> None:
        if self._table.shape != self.SCORES.shape or not (np.diff(self._table) >= 0).all():
            raise InputError(f"the quantiles of {self.label} are not in order")

    @cached_property
    def _table(self) -> Floats:
        return np.array(self.quantiles, float)

    def value(self, score: Floats) -> Floats:
        return np.interp(score, self.SCORES, self._table)

    def score(self, value: Floats) -> Floats:
        return np.interp(value, self._table, self.SCORES)

    @property
    def bounded(self) -> bool:
        """Whether both tails have come to an end."""
        gaps = np.diff(self.value(np.array([-4.0, -3, 3, 4])))
        return bool(max(gaps[0], gaps[2]) < 0.05 * gaps[1])

    def __str__(self) -> str:
        return self.label


def median_of(prior: Prior) -> float:
    return float(prior.value(np.zeros(())))


def _quantile_score(share: Floats) -> Floats:
    return ndtri(np.clip(share, 1e-15, 1 - 1e-15))


FAMILIES: dict[str, Callable[[float, float], Prior]] = {
    "normal": Normal,
    "lognormal": LogNormal,
    "log1pnormal": Log1pNormal,
    "uniform": Uniform,
    "loguniform": LogUniform,
    "correlation": Correlation,
}


def parse_prior(text: str) -> Prior:
    """Read `lognormal(10,0.5)`, or `lognormal:10,0.5`, which needs no quotes in a shell."""
    match = re.fullmatch(r"(\w+)[(:]([^,()]+),([^,()]+)\)?", "".join(text.lower().split()))
    try:
        if match is None:
            raise ValueError(text)
        family, first, second = FAMILIES[match[1]], float(match[2]), float(match[3])
    except (KeyError, ValueError):
        raise InputError(
            f"cannot read the prior {text!r}: write normal(MEAN,SD), lognormal(MEDIAN,LOG_SD), "
            "log1pnormal(MEDIAN,LOG_SD), uniform(LOW,HIGH), loguniform(LOW,HIGH) or "
            "correlation(MEDIAN,SD)"
        ) from None
    return family(first, second)


def trial_points(priors: Mapping[str, Prior]) -> Iterator[dict[str, float]]:
    """Values at which to try a model until it runs: the medians, and then draws from the priors."""
    scores = np.random.default_rng(0).standard_normal((_TRIALS, len(priors)))
    scores[0] = 0
    for row in scores:
        yield {name: float(p.value(z)) for (name, p), z in zip(priors.items(), row, strict=True)}
