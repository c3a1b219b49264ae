"""A conditional Gaussian, whose mean and covariance are smooth in what it is conditioned on.

    p(y | x) = Normal(mean(x), covariance(x))

The parts of y are modelled in turn. Each has a cubic mean, a log-quadratic variance, and a slope
on the residuals of those before it that is itself linear in x. That is a modified Cholesky
decomposition, so the covariance is valid everywhere. Where x has many parts, the slopes are
constant and the log variance is linear.

Pourahmadi (1999), Biometrika 86.
"""

from dataclasses import dataclass

import numpy as np

from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.regression import MANY, polynomial_terms, sparse_fit, term_count
from sentinfer.runtime.arrays import Floats

_VARIANCE_RANGE = 5.0  # How far the log variance may stray from its value at the centre.


@dataclass(frozen=True, eq=False)
class ConditionalGaussian:
    """A fitted density of y given x, trusted only within `region`, where its simulations lie.

    Attributes:
        mean: Coefficients, as (term, part of y).
        slopes: Coefficients, as (term, part of y, earlier part).
        log_variance: Coefficients, as (term, part of y).
    """

    region: Gaussian
    mean: Floats
    slopes: Floats
    log_variance: Floats

    @classmethod
    def fit(cls, x: Floats, y: Floats, region: Gaussian) -> "ConditionalGaussian":
        terms = polynomial_terms(region.whiten(x), 3)
        (rows, dimension), count = x.shape, y.shape[1]
        linear = terms[:, : 1 if dimension > MANY else dimension + 1]
        for_variance = terms[:, : term_count(dimension, 1 if dimension > MANY else 2)]
        mean = np.zeros((terms.shape[1], count))
        slopes = np.zeros((linear.shape[1], count, count))
        log_variance = np.zeros((for_variance.shape[1], count))
        residuals = np.zeros((rows, count))
        for k, target in enumerate(y.T):
            earlier = (linear[:, :, None] * residuals[:, None, :k]).reshape(rows, -1)
            both, log_variance[:, k] = fit_mean_and_variance(
                np.hstack([terms, earlier]), for_variance, target
            )
            mean[:, k] = both[: len(mean)]
            slopes[:, k, :k] = both[len(mean) :].reshape(len(slopes), k)
            residuals[:, k] = target - terms @ mean[:, k]
        return cls(region, mean, slopes, log_variance)

    def standardise(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Errors that are independent standard normals if the model is right, and log variances."""
        terms = polynomial_terms(self.region.whiten(x), 3)
        residuals = y - terms @ self.mean
        linear, count = len(self.slopes), self.mean.shape[1]
        slopes = (terms[:, :linear] @ self.slopes.reshape(linear, -1)).reshape(-1, count, count)
        errors = residuals - (slopes @ residuals[..., None])[..., 0]
        log_variance = bounded_log_variance(terms[:, : len(self.log_variance)], self.log_variance)
        return errors * np.exp(-0.5 * log_variance), log_variance

    def worst_error(self, x: Floats, y: Floats) -> float:
        """The largest root mean square of any part's standardised errors."""
        return float(np.sqrt(np.mean(self.standardise(x, y)[0] ** 2, axis=0)).max())

    def __call__(self, x: Floats, y: Floats) -> Floats:
        """The log density at each row of `x`, up to a constant."""
        errors, log_variance = self.standardise(x, y)
        return -0.5 * (errors**2 + log_variance).sum(axis=1)


def bounded_log_variance(for_variance: Floats, coefficients: Floats) -> Floats:
    """The log variance at these terms, kept within a range of its value at the centre."""
    centre = coefficients[0]
    return np.clip(for_variance @ coefficients, centre - _VARIANCE_RANGE, centre + _VARIANCE_RANGE)


def fit_mean_and_variance(
    terms: Floats, for_variance: Floats, target: Floats
) -> tuple[Floats, Floats]:
    """Fit a mean and a log variance by turns."""
    rows = len(target)
    rough = target - terms @ sparse_fit(terms, target, np.full(rows, 1e3))
    log_variance = np.zeros(for_variance.shape[1])
    log_variance[0] = np.log(np.mean(rough**2) + 1e-12)
    squares = rough**2
    for _ in range(2):
        for _ in range(3):  # Fisher scoring, with a cap on the pull of any one outlier.
            current = bounded_log_variance(for_variance, log_variance)
            step = np.minimum(squares * np.exp(-current), 16) - 1
            log_variance = sparse_fit(for_variance, current + step, np.full(rows, 0.5))
        mean = sparse_fit(terms, target, np.exp(-bounded_log_variance(for_variance, log_variance)))
        squares = (target - terms @ mean) ** 2
    return mean, log_variance
