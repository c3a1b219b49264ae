"""The synthetic likelihood: a Gaussian for the learned summaries t, fitted to a reference table.

    p(z | t) is proportional to prior(z) * Normal(t; mean(z), covariance(z)) * P(a run succeeds | z)

Wood (2010), Nature 466.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sentinfer.errors import FitError
from sentinfer.inference.reference_table import BlackBox, ReferenceTable, random_halves
from sentinfer.inference.surrogate.conditional_gaussian import ConditionalGaussian
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.outliers import OutlierFilter
from sentinfer.inference.surrogate.semi_automatic import SemiAutomaticSummaries
from sentinfer.inference.surrogate.validity import ValidityClassifier
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

TRUSTED = 0.999  # The share of the region's draws within which the likelihood is used.
EDGE = 0.99  # Beyond this share of them, simulations are scarce.
_FEWEST_SIMULATIONS = 150


def log_posterior(
    z: Floats, log_likelihood: Floats, validity: ValidityClassifier, trusted: float
) -> Floats:
    """The log posterior under the true prior, and -inf where there are no simulations."""
    inside = validity.region.squared_distance(z) < validity.region.chi2_quantile(trusted)
    density = log_likelihood - 0.5 * (z**2).sum(axis=1)
    density += validity.log_probability(z)
    return np.where(inside & np.isfinite(density), density, -np.inf)


@dataclass(frozen=True, eq=False)
class SyntheticLikelihood:
    """Learned summaries and their likelihood, from the simulations in one region."""

    table: ReferenceTable
    compress: Callable[[Floats], Floats]
    likelihood: ConditionalGaussian
    observed: Floats  # The learned summaries of the real series.
    observed_errors: Floats  # R, such that their covariance over seeds is R'R.
    validity: ValidityClassifier
    outliers: OutlierFilter | None
    gaussian: None = None

    @classmethod
    def fit(
        cls, table: ReferenceTable, region: Gaussian, summaries: Floats, strict: bool = False
    ) -> "SyntheticLikelihood":
        """Learn from the simulations within `region`. If `strict`, more count as outliers."""
        # Choosing simulations by their parameters alone leaves the likelihood unbiased.
        near = table.where(region.squared_distance(table.all_z) < region.chi2_quantile(TRUSTED))
        if len(near) < _FEWEST_SIMULATIONS:
            raise FitError(
                f"only {len(near)} usable simulations ({table.failed:,} of {table.attempted:,} "
                "failed): the model cannot run at most of these values. Check the priors, "
                "the fixed values and the model's settings"
            )
        outliers = OutlierFilter.fit(near, summaries, strict)
        if outliers and len(inliers := outliers.apply(near)) >= _FEWEST_SIMULATIONS:
            near = inliers
        compress = SemiAutomaticSummaries.fit(near)
        learned = compress(near.summaries)
        if not learned.shape[1]:
            raise FitError(
                "every simulation gave the same summaries, as when nobody trades. Check the "
                "priors, the fixed values and the model's settings"
            )
        likelihood = ConditionalGaussian.fit(near.z, learned, region)
        return cls(
            near,
            compress,
            likelihood,
            compress(summaries),
            compress.error_root(near, summaries),
            ValidityClassifier.fit(near, region),
            outliers,
        )

    @property
    def region(self) -> Gaussian:
        return self.likelihood.region

    def log_density(self, z: Floats) -> Floats:
        return log_posterior(z, self.likelihood(z, self.observed), self.validity, TRUSTED)

    def share_at_edge(self, z: Floats) -> float:
        return self.region.share_beyond(z, EDGE)

    def table_near(
        self, draws: Floats, box: BlackBox, rng: np.random.Generator, workers: Workers
    ) -> tuple[ReferenceTable, int]:
        return self.table.nearest_third(draws), 0

    def with_summary_errors(self) -> list["SyntheticLikelihood"]:
        return [replace(self, observed=self.observed + error) for error in self.observed_errors]

    def refitted(self, rng: np.random.Generator, workers: Workers) -> list["SyntheticLikelihood"]:
        z, learned = self.table.z, self.compress(self.table.summaries)
        fits = workers.map_here(
            lambda half: ConditionalGaussian.fit(z[half], learned[half], self.region),
            random_halves(len(z), rng),
        )
        return [replace(self, likelihood=likelihood) for likelihood in fits]

    def held_out_error(self) -> float:
        """The worst standardised error on a held-out fifth, in the region's central 90 %."""
        z, learned = self.table.z, self.compress(self.table.summaries)
        held = np.arange(len(z)) % 5 == 0
        refit = ConditionalGaussian.fit(z[~held], learned[~held], self.region)
        held &= self.region.squared_distance(z) < self.region.chi2_quantile(0.9)
        return refit.worst_error(z[held], learned[held])
