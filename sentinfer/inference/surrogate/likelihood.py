"""The synthetic likelihood: a Gaussian for the learned summaries, smooth in the parameters.

The summaries are modelled in turn. Each has a cubic mean, a log-quadratic variance, and a
slope on the residuals of those before it that is itself linear in the parameters. That is
a Cholesky factor that varies with the parameters and is valid everywhere.
"""

from dataclasses import dataclass

import numpy as np

from sentinfer.inference.surrogate.region import Region
from sentinfer.inference.surrogate.regression import polynomial_terms, sparse_fit, term_count
from sentinfer.runtime.arrays import Floats

_VARIANCE_RANGE = 5.0  # How far the log variance may stray from its value at the centre.


@dataclass(frozen=True, eq=False)
class SyntheticLikelihood:
    """Trusted only within `region`, where its simulations lie.

    Attributes:
        mean: Coefficients, as (term, summary).
        slopes: Coefficients, as (term, summary, earlier summary).
        log_variance: Coefficients, as (term, summary).
    """

    region: Region
    mean: Floats
    slopes: Floats
    log_variance: Floats

    @classmethod
    def fit(cls, scores: Floats, learned: Floats, region: Region) -> "SyntheticLikelihood":
        terms = polynomial_terms(region.whiten(scores), 3)
        (rows, dimension), count = scores.shape, learned.shape[1]
        linear, quadratic = terms[:, : dimension + 1], terms[:, : term_count(dimension, 2)]
        mean = np.zeros((terms.shape[1], count))
        slopes = np.zeros((dimension + 1, count, count))
        log_variance = np.zeros((quadratic.shape[1], count))
        residuals = np.zeros((rows, count))
        for k, target in enumerate(learned.T):
            earlier = (linear[:, :, None] * residuals[:, None, :k]).reshape(rows, -1)
            both, log_variance[:, k] = _fit_one(np.hstack([terms, earlier]), quadratic, target)
            mean[:, k] = both[: len(mean)]
            slopes[:, k, :k] = both[len(mean) :].reshape(dimension + 1, k)
            residuals[:, k] = target - terms @ mean[:, k]
        return cls(region, mean, slopes, log_variance)

    def standardise(self, scores: Floats, learned: Floats) -> tuple[Floats, Floats]:
        """Errors that are independent standard normals if the model is right, and log variances."""
        terms = polynomial_terms(self.region.whiten(scores), 3)
        residuals = learned - terms @ self.mean
        linear, count = len(self.slopes), self.mean.shape[1]
        slopes = (terms[:, :linear] @ self.slopes.reshape(linear, -1)).reshape(-1, count, count)
        errors = residuals - np.einsum("nke,ne->nk", slopes, residuals)
        log_variance = _bounded(terms[:, : len(self.log_variance)], self.log_variance)
        return errors * np.exp(-0.5 * log_variance), log_variance

    def __call__(self, scores: Floats, learned: Floats) -> Floats:
        """The log likelihood at each row of `scores`, up to a constant."""
        errors, log_variance = self.standardise(scores, learned)
        return -0.5 * (errors**2 + log_variance).sum(axis=1)


def _bounded(quadratic: Floats, coefficients: Floats) -> Floats:
    centre = coefficients[0]
    return np.clip(quadratic @ coefficients, centre - _VARIANCE_RANGE, centre + _VARIANCE_RANGE)


def _fit_one(terms: Floats, quadratic: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Fit a mean and a log variance by turns."""
    rows = len(target)
    rough = target - terms @ sparse_fit(terms, target, np.full(rows, 1e3))
    log_variance = np.zeros(quadratic.shape[1])
    log_variance[0] = np.log(np.mean(rough**2) + 1e-12)
    squares = rough**2
    for _ in range(2):
        for _ in range(3):  # Fisher scoring, with a cap on the pull of any one outlier.
            current = _bounded(quadratic, log_variance)
            step = np.minimum(squares * np.exp(-current), 16) - 1
            log_variance = sparse_fit(quadratic, current + step, np.full(rows, 0.5))
        mean = sparse_fit(terms, target, np.exp(-_bounded(quadratic, log_variance)))
        squares = (target - terms @ mean) ** 2
    return mean, log_variance
