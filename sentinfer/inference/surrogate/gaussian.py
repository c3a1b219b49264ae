"""The multivariate normal, which serves as a proposal and as a region of parameter space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.special import chdtri

from sentinfer.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class Gaussian:
    mean: Floats
    covariance: Floats

    @classmethod
    def standard(cls, dimension: int) -> "Gaussian":
        return cls(np.zeros(dimension), np.eye(dimension))

    @classmethod
    def fit(cls, points: Floats, weights: Floats | None = None) -> "Gaussian":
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

    def squared_distance(self, points: Floats) -> Floats:
        """Squared Mahalanobis distance from the centre."""
        return (self.whiten(points) ** 2).sum(axis=-1)

    def chi2_quantile(self, share: float) -> float:
        """The squared distance within which that share of draws falls."""
        return float(chdtri(len(self.mean), 1 - share))

    def share_beyond(self, points: Floats, share: float) -> float:
        """The share of these points that lie further out than that share of its draws."""
        return float(np.mean(self.squared_distance(points) > self.chi2_quantile(share)))

    def widened(self, factor: float, widest: float = np.inf) -> "Gaussian":
        """A Gaussian `factor` times as wide, but not pushed past an sd of `widest` anywhere."""
        variances, axes = np.linalg.eigh(self.covariance)
        wider = np.maximum(variances, np.minimum(variances * factor**2, widest**2))
        return Gaussian(self.mean, (axes * wider) @ axes.T)

    def beside(self, other: "Gaussian") -> "Gaussian":
        """The joint distribution of this and, after it, an independent one."""
        covariance = block_diag(self.covariance, other.covariance)
        return Gaussian(np.append(self.mean, other.mean), covariance)

    def max_sd_ratio(self, inner: "Gaussian") -> float:
        """How many times as wide as `inner` this is, in the direction where that is most."""
        relative = inner._whitener.T @ self.covariance @ inner._whitener
        return float(np.sqrt(np.linalg.eigvalsh(relative).max()))
