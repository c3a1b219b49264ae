"""A local synthetic likelihood, for a model with parameters that its networks never saw.

The networks' estimates of the usual parameters serve as summaries, beside those that were made for
the added ones. They are so few, and so nearly linear in z, that a regression on about a thousand
runs of the market near the posterior gives their likelihood:

    p(t | z) = Normal(t; a + B z + terms of second order in the curved parameters, covariance(z))

It is learned with the additions at work, so a strong driver can explain what the networks alone
would put down to the model's own swings. Wood (2010), Nature 466. ABC compares the summaries after
score compression: Heavens, Jimenez and Lahav (2000), MNRAS 317.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sentinfer.inference.reference_table import BlackBox, ReferenceTable, random_halves
from sentinfer.inference.surrogate.conditional_gaussian import bounded_log_variance
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.regression import polynomial_terms
from sentinfer.inference.surrogate.synthetic_likelihood import EDGE, log_posterior
from sentinfer.inference.surrogate.validity import ValidityClassifier
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

_TRUSTED = 0.9999  # The share of the region's draws within which the likelihood is used.
_WILD = 6.0  # In sds. Larger errors are winsorised.


@dataclass(frozen=True, eq=False)
class LocalRegression:
    """A Gaussian for t, whose mean and sds vary with z, and whose correlations do not.

    Attributes:
        curved: Which parts of z enter the mean to second order, and the log variances to first.
        mean, log_variance: Coefficients, as (term, part of t).
        noise: Of the errors, each over its sd.
    """

    region: Gaussian
    curved: slice
    mean: Floats
    log_variance: Floats
    noise: Gaussian

    @classmethod
    def fit(cls, z: Floats, t: Floats, region: Gaussian, curved: slice) -> "LocalRegression":
        terms, for_variance = _terms(z, region, curved)
        least_squares = np.asarray(np.linalg.pinv(terms), float)
        for _ in range(3):  # A few runs that ran away must not decide the rest.
            residuals = t - terms @ (least_squares @ t)
            limits = _WILD * np.quantile(np.abs(residuals), 0.9, axis=0) / 1.645
            t = t - residuals + np.clip(residuals, -limits, limits)
        mean = least_squares @ t
        squares = (t - terms @ mean) ** 2 + 1e-20
        log_variance, solve = (
            np.zeros((for_variance.shape[1], t.shape[1])),
            np.linalg.pinv(for_variance),
        )
        log_variance[0] = np.log(squares.mean(axis=0))
        for _ in range(4):  # Fisher scoring, with a cap on the pull of any one outlier.
            ratios = squares * np.exp(-bounded_log_variance(for_variance, log_variance))
            log_variance += solve @ (np.minimum(ratios, 9) - 1)
        errors = (t - terms @ mean) * np.exp(-bounded_log_variance(for_variance, log_variance) / 2)
        # This divisor makes the precision unbiased, and allows for the error of the mean.
        spare = len(z) - 2 * terms.shape[1] - t.shape[1] - 1
        covariance = errors.T @ errors / spare + 1e-9 * np.eye(t.shape[1])
        return cls(region, curved, mean, log_variance, Gaussian(np.zeros(t.shape[1]), covariance))

    def standardise(self, z: Floats, t: Floats) -> tuple[Floats, Floats]:
        """Errors that are independent standard normals if it is right, and the log variances."""
        terms, for_variance = _terms(z, self.region, self.curved)
        log_variance = bounded_log_variance(for_variance, self.log_variance)
        return self.noise.whiten((t - terms @ self.mean) * np.exp(-log_variance / 2)), log_variance

    def __call__(self, z: Floats, t: Floats) -> Floats:
        """The log density at each row of z, up to a constant."""
        errors, log_variance = self.standardise(z, t)
        return -0.5 * (errors**2 + log_variance).sum(axis=1)

    @cached_property
    def score_weights(self) -> Floats:
        """The matrix that turns t into the score of z at the centre, with a unit variance."""
        sds = np.exp(self.log_variance[0] / 2)
        whitener = self.noise.whiten(np.diag(1 / sds))
        slopes = self.mean[1 : len(self.region.mean) + 1] @ whitener
        return whitener @ np.linalg.qr(slopes.T)[0]


def _terms(z: Floats, region: Gaussian, curved: slice) -> tuple[Floats, Floats]:
    """The terms of the mean, and of the log variance."""
    scores = (z - region.mean) / np.sqrt(np.diag(region.covariance))
    ones, bent = np.ones((len(z), 1)), scores[:, curved]
    if not (count := bent.shape[1]):
        return np.hstack([ones, scores]), ones
    second_order = polynomial_terms(bent, 2)[:, count + 1 :]
    return np.hstack([ones, scores, second_order]), np.hstack([ones, bent])


@dataclass(frozen=True, eq=False)
class LocalLikelihood:
    """The surrogate posterior from the simulations in one region.

    Attributes:
        reduce: Turns rows of raw summaries into t.
        reduced, target: t for the table's simulations, and for the real series.
    """

    table: ReferenceTable
    reduce: Callable[[Floats], Floats]
    reduced: Floats
    target: Floats
    regression: LocalRegression
    validity: ValidityClassifier
    outliers: None = None
    gaussian: None = None

    @classmethod
    def fit(
        cls,
        near: ReferenceTable,
        region: Gaussian,
        curved: slice,
        reduce: Callable[[Floats], Floats],
        summaries: Floats,
    ) -> "LocalLikelihood":
        reduced = reduce(near.summaries)
        regression = LocalRegression.fit(near.z, reduced, region, curved)
        validity = ValidityClassifier.fit(near, region)
        return cls(near, reduce, reduced, reduce(summaries[None])[0], regression, validity)

    @property
    def region(self) -> Gaussian:
        return self.regression.region

    def compress(self, summaries: Floats) -> Floats:
        return self.reduce(summaries) @ self.regression.score_weights

    @property
    def observed(self) -> Floats:
        return self.target @ self.regression.score_weights

    def log_density(self, z: Floats) -> Floats:
        return log_posterior(z, self.regression(z, self.target), self.validity, _TRUSTED)

    def share_at_edge(self, z: Floats) -> float:
        return self.region.share_beyond(z, EDGE)

    def table_near(
        self, draws: Floats, box: BlackBox, rng: np.random.Generator, workers: Workers
    ) -> tuple[ReferenceTable, int]:
        return self.table, 0

    def with_summary_errors(self) -> list["LocalLikelihood"]:
        """Itself alone: the summaries are fixed in advance, so no seed moves them."""
        return [self]

    def refitted(self, rng: np.random.Generator, workers: Workers) -> list["LocalLikelihood"]:
        halves = random_halves(len(self.table), rng)
        return [replace(self, regression=self._refit(half)) for half in halves]

    def held_out_error(self) -> float:
        """The worst standardised error, with each fifth held out in turn."""
        z, t, fifths = self.table.z, self.reduced, np.arange(len(self.table)) % 5
        errors = [
            self._refit(fifths != k).standardise(z[fifths == k], t[fifths == k])[0]
            for k in range(5)
        ]
        return float(np.sqrt(np.mean(np.vstack(errors).clip(-_WILD, _WILD) ** 2, axis=0)).max())

    def _refit(self, rows: np.ndarray) -> LocalRegression:
        z, t = self.table.z[rows], self.reduced[rows]
        return LocalRegression.fit(z, t, self.region, self.regression.curved)
