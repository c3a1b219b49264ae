"""Prior distributions.

Each prior is a map from a standard normal score to the parameter's value. The engines
sample scores, which are unbounded and all on one scale, and never see a prior.
"""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from sentinfer.runtime.arrays import Floats
from simulator.errors import InputError, real_number


@dataclass(frozen=True)
class Prior(ABC):
    """A distribution for one parameter. `str(prior)` is its command-line spelling."""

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


def _quantile_score(share: Floats) -> Floats:
    return ndtri(np.clip(share, 1e-15, 1 - 1e-15))


FAMILIES: dict[str, type[Normal | LogNormal | Uniform | LogUniform]] = {
    "normal": Normal,
    "lognormal": LogNormal,
    "uniform": Uniform,
    "loguniform": LogUniform,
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
            "uniform(LOW,HIGH) or loguniform(LOW,HIGH)"
        ) from None
    return family(first, second)
