"""The forecast of one gain, as draws or as an exact law, with its risk and its scores.

The continuous ranked probability score is E|X - x| - E|X - X'| / 2, for an outcome x and two
independent draws of the forecast (Gneiting and Raftery 2007, JASA 102). Lower is better.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, stdtr, stdtrit

from sentinfer.forecasting.risk import percent, risks
from sentinfer.forecasting.scores import log_density
from sentinfer.runtime.arrays import Floats

NORMAL_DOF = 1e7  # A Student-t with so many degrees of freedom is normal to six digits.


class Draws(NamedTuple):
    """A law that is known by its draws. Past returns that are used as they are have no density."""

    values: Floats
    has_density: bool = True

    def times(self, factor: float) -> "Draws":
        return self._replace(values=factor * self.values)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.choice(self.values, count)

    def scores(self, outcome: float, levels: Sequence[float]) -> dict[str, float]:
        """The risk at each level, the `crps`, and any `log_score`."""
        values, count = np.sort(self.values), len(self.values)
        pairs = count * (count - 1 if self.has_density else count)  # A sample, or the law itself.
        spread = (2 * np.arange(count) - count + 1) @ values / pairs
        found = risks(values, levels)
        if self.has_density:
            found["log_score"] = log_density(values, outcome)
        return found | {"crps": np.abs(values - outcome).mean() - spread}


class Student(NamedTuple):
    """A Student-t, whose figures are all exact."""

    dof: float
    mean: float
    scale: float

    def times(self, factor: float) -> "Student":
        return Student(self.dof, factor * self.mean, factor * self.scale)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return self.mean + self.scale * rng.standard_t(self.dof, count)

    def scores(self, outcome: float, levels: Sequence[float]) -> dict[str, float]:
        """The risk at each level, the `crps`, and the `log_score`."""
        (dof, mean, scale), found = self, {}
        for level in levels:
            z = stdtrit(dof, level)
            found[f"var_{percent(level)}"] = scale * z - mean
            found[f"es_{percent(level)}"] = scale * self._mean_beyond(z) / (1 - level) - mean
        z = (outcome - mean) / scale
        distance = z * (2 * stdtr(dof, z) - 1) + 2 * self._mean_beyond(z)
        betas = math.exp(betaln(0.5, dof - 0.5) - 2 * betaln(0.5, dof / 2))
        return found | {
            "log_score": self._log_density(z) - math.log(scale),
            "crps": scale * (distance - 2 * math.sqrt(dof) / (dof - 1) * betas),
        }

    def _log_density(self, z: float) -> float:
        kernel = -(self.dof + 1) / 2 * math.log1p(z**2 / self.dof)
        return float(kernel - math.log(self.dof) / 2 - betaln(self.dof / 2, 0.5))

    def _mean_beyond(self, z: float) -> float:
        """The integral of x times the standard density, from z upward."""
        return math.exp(self._log_density(z)) * (self.dof + z**2) / (self.dof - 1)


Law = Draws | Student
