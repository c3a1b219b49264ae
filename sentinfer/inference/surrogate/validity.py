"""A validity classifier: P(a simulation runs | z), by logistic regression.

The real series did not fail, so this probability is a factor of its likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit

from sentinfer.inference.reference_table import ReferenceTable
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.regression import polynomial_terms
from sentinfer.runtime.arrays import Floats

_FEWEST_FAILURES = 10
# Large inputs make the default penalty negligible. Its own argument differs between versions.
_STRETCH = 300


@dataclass(frozen=True, eq=False)
class ValidityClassifier:
    """A logistic regression, which can be as steep as a hard bound needs."""

    region: Gaussian
    coefficients: Floats | None = None

    @classmethod
    def fit(cls, table: ReferenceTable, region: Gaussian) -> "ValidityClassifier":
        if table.failed < _FEWEST_FAILURES:
            return cls(region)
        from sklearn.linear_model import LogisticRegression

        terms, tried = polynomial_terms(region.whiten(table.all_z), 2), []
        # Failures that come by chance must give a flat answer, so each term has to pay its way.
        for count in (1, len(region.mean) + 1, terms.shape[1]):
            model = LogisticRegression(fit_intercept=False, solver="newton-cholesky")
            model.fit(_STRETCH * terms[:, :count], table.ran)
            found = np.pad(_STRETCH * model.coef_[0], (0, terms.shape[1] - count))
            misfit = -2 * log_expit((terms @ found) * (2 * table.ran - 1)).sum()
            tried.append((misfit + count * np.log(table.attempted), found))
        return cls(region, min(tried, key=lambda each: each[0])[1])

    def log_probability(self, z: Floats) -> Floats:
        if self.coefficients is None:
            return np.zeros(len(z))
        return log_expit(polynomial_terms(self.region.whiten(z), 2) @ self.coefficients)
