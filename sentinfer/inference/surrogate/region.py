"""Regions of parameter space, as Gaussians over the scores."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from sentinfer.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class Region:
    mean: Floats
    covariance: Floats

    @classmethod
    def prior(cls, dimension: int) -> "Region":
        return cls(np.zeros(dimension), np.eye(dimension))

    @classmethod
    def around(cls, points: Floats, weights: Floats | None = None) -> "Region":
        covariance = np.atleast_2d(np.cov(points.T, aweights=weights))
        jitter = 1e-12 * np.eye(len(covariance))
        return cls(np.average(points, axis=0, weights=weights), covariance + jitter)

    @cached_property
    def _root(self) -> np.ndarray:
        return np.linalg.cholesky(self.covariance)

    @cached_property
    def _whitener(self) -> np.ndarray:
        return np.linalg.inv(self._root).T

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.mean + rng.standard_normal((count, len(self.mean))) @ self._root.T

    def whiten(self, points: Floats) -> Floats:
        return (points - self.mean) @ self._whitener

    def distance(self, points: Floats) -> Floats:
        """Squared Mahalanobis distance from the centre."""
        return (self.whiten(points) ** 2).sum(axis=-1)

    def reach(self, share: float) -> float:
        """The squared distance within which that share of draws falls."""
        return float(chdtri(len(self.mean), 1 - share))

    def widened(self, factor: float, widest: float = np.inf) -> "Region":
        """`factor` times as wide, but not pushed past an sd of `widest` in any direction."""
        variances, axes = np.linalg.eigh(self.covariance)
        wider = np.maximum(variances, np.minimum(variances * factor**2, widest**2))
        return Region(self.mean, (axes * wider) @ axes.T)

    def looseness(self, inner: "Region") -> float:
        """How many times as wide as `inner` this is, in the direction where that is most."""
        relative = inner._whitener.T @ self.covariance @ inner._whitener
        return float(np.sqrt(np.linalg.eigvalsh(relative).max()))
