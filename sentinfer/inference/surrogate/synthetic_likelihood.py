"""The synthetic likelihood: a Gaussian for the learned summaries t, fitted to a reference table.

    p(z | t) is proportional to prior(z) * Normal(t; mean(z), covariance(z)) * P(a run succeeds | z)

Wood (2010), Nature 466.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from sentinfer.errors import FitError
from sentinfer.inference.reference_table import ReferenceTable, random_halves
from sentinfer.inference.surrogate.conditional_gaussian import ConditionalGaussian
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.outliers import OutlierFilter
from sentinfer.inference.surrogate.semi_automatic import SemiAutomaticSummaries
from sentinfer.inference.surrogate.validity import ValidityClassifier
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

TRUSTED = 0.999  # The share of the region's draws within which the likelihood is used.
_FEWEST_SIMULATIONS = 150
_IMPORTANCE_DRAWS, _IMPORTANCE_ESS, _IMPORTANCE_ROUNDS = 3000, 200, 25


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

    @classmethod
    def fit(
        cls, table: ReferenceTable, region: Gaussian, summaries: Floats
    ) -> "SyntheticLikelihood":
        # Choosing simulations by their parameters alone leaves the likelihood unbiased.
        near = table.where(region.squared_distance(table.all_z) < region.chi2_quantile(TRUSTED))
        if len(near) < _FEWEST_SIMULATIONS:
            raise FitError(
                f"only {len(near)} usable simulations ({table.failed:,} of {table.attempted:,} "
                "failed): the model cannot run at most of these values. Check the priors, "
                "the fixed values and the model's settings"
            )
        outliers = OutlierFilter.fit(near, summaries)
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
        """The log posterior under the true prior, and -inf where there are no simulations."""
        inside = self.region.squared_distance(z) < self.region.chi2_quantile(TRUSTED)
        density = self.likelihood(z, self.observed) - 0.5 * (z**2).sum(axis=1)
        density += self.validity.log_probability(z)
        return np.where(inside & np.isfinite(density), density, -np.inf)

    def share_at_edge(self, z: Floats) -> float:
        return float(np.mean(self.region.squared_distance(z) > self.region.chi2_quantile(0.99)))

    def importance_draws(self, rng: np.random.Generator) -> Floats:
        """Quick posterior draws by tempered importance sampling, good enough to aim the table."""
        proposal, settled = self.region, 0
        for _ in range(_IMPORTANCE_ROUNDS):
            points = proposal.draw(_IMPORTANCE_DRAWS, rng)
            log_weights = self.log_density(points) + 0.5 * proposal.squared_distance(points)
            weights, exact = _tempered(log_weights)
            settled += exact
            if settled == 2:
                break
            proposal = Gaussian.fit(points, weights).widened(1.3)
        return points[rng.choice(len(points), _IMPORTANCE_DRAWS, p=weights)]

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
        """Only the central 90 % of the region is judged."""
        z, learned = self.table.z, self.compress(self.table.summaries)
        held = np.arange(len(z)) % 5 == 0
        refit = ConditionalGaussian.fit(z[~held], learned[~held], self.region)
        held &= self.region.squared_distance(z) < self.region.chi2_quantile(0.9)
        return refit.worst_error(z[held], learned[held])


def _tempered(log_weights: Floats) -> tuple[Floats, bool]:
    """Weights that are flat enough to rest on many points, and whether they already were."""
    power = 1.0
    while power > 1e-9:
        weights = softmax(power * log_weights)
        if 1 / (weights**2).sum() >= _IMPORTANCE_ESS:
            return weights, power == 1
        power *= 0.7
    # The series is beyond anything that the likelihood has seen, so only their order is of use.
    weights = np.zeros(len(log_weights))
    weights[np.argsort(log_weights)[-_IMPORTANCE_ESS:]] = 1 / _IMPORTANCE_ESS
    return weights, False
