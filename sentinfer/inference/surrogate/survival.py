"""The chance that a simulation runs, for a model that fails at some values or by chance.

The real series did not fail, so this chance is a factor of its likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit

from sentinfer.inference.bank import Bank
from sentinfer.inference.surrogate.region import Region
from sentinfer.inference.surrogate.regression import polynomial_terms
from sentinfer.runtime.arrays import Floats

_FEWEST_FAILURES = 10


@dataclass(frozen=True, eq=False)
class Survival:
    """A logistic regression, which can be as steep as a hard bound needs."""

    region: Region
    coefficients: Floats | None = None

    @classmethod
    def fit(cls, bank: Bank, region: Region) -> "Survival":
        if bank.failed < _FEWEST_FAILURES:
            return cls(region)
        from sklearn.linear_model import LogisticRegression

        terms, tried = polynomial_terms(region.whiten(bank.all_scores), 2), []
        # Failures that come by chance must give a flat answer, so each term has to pay its way.
        for count in (1, len(region.mean) + 1, terms.shape[1]):
            model = LogisticRegression(C=1e5, fit_intercept=False, solver="newton-cholesky")
            found = np.pad(
                model.fit(terms[:, :count], bank.ran).coef_[0], (0, terms.shape[1] - count)
            )
            misfit = -2 * log_expit((terms @ found) * (2 * bank.ran - 1)).sum()
            tried.append((misfit + count * np.log(bank.attempted), found))
        return cls(region, min(tried, key=lambda each: each[0])[1])

    def log_chance(self, scores: Floats) -> Floats:
        if self.coefficients is None:
            return np.zeros(len(scores))
        return log_expit(polynomial_terms(self.region.whiten(scores), 2) @ self.coefficients)
