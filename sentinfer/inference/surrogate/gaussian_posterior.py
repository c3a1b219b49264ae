"""A posterior that is learned directly: a Gaussian for z, given the learned summaries t.

    p(z | t) = Normal(mean(t), covariance(t))

Blum and François (2010), Stat. Comput. 20, estimate a posterior by such a regression.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sentinfer.inference.reference_table import BlackBox, ReferenceTable
from sentinfer.inference.surrogate.conditional_gaussian import ConditionalGaussian
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.validity import ValidityClassifier
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

_MAX_Z = 4.2  # In prior sds: a table from the prior has hardly a simulation beyond.


@dataclass(frozen=True, eq=False)
class GaussianPosterior:
    """From a table that covers the whole prior, and in which hardly a simulation failed.

    Attributes:
        halves: `posterior` again, from each of a few random halves of the table.
        error: Its held-out error.
        observed_errors: R, such that the covariance of `observed` over seeds is R'R.
    """

    table: ReferenceTable
    compress: Callable[[Floats], Floats]
    posterior: ConditionalGaussian
    halves: list[ConditionalGaussian]
    error: float
    observed: Floats
    observed_errors: Floats
    outliers: None = None

    @property
    def validity(self) -> ValidityClassifier:
        return ValidityClassifier(Gaussian.standard(len(self.observed)))

    @property
    def gaussian(self) -> Gaussian:
        return self.posterior.at(self.observed)

    def log_density(self, z: Floats) -> Floats:
        return self.posterior(self.observed[None], z)

    def share_at_edge(self, z: Floats) -> float:
        return float(np.mean(np.abs(z).max(axis=-1) > _MAX_Z))

    def table_near(
        self, draws: Floats, box: BlackBox, rng: np.random.Generator, workers: Workers
    ) -> tuple[ReferenceTable, int]:
        return self.table.nearest_third(draws), 0

    def held_out_error(self) -> float:
        return self.error

    def with_summary_errors(self) -> list["GaussianPosterior"]:
        return [replace(self, observed=self.observed + error) for error in self.observed_errors]

    def refitted(self, rng: np.random.Generator, workers: Workers) -> list["GaussianPosterior"]:
        return [replace(self, posterior=half) for half in self.halves]
