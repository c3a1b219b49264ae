"""Semi-automatic summaries: a ridge regression of each parameter on all the raw summaries s.

    t(s) = B's, which estimates E[z | s]

Fearnhead and Prangle (2012), J. R. Stat. Soc. B 74.
"""

from dataclasses import dataclass

import numpy as np

from sentinfer.inference.reference_table import ReferenceTable
from sentinfer.runtime.arrays import Floats

# Raw summaries are cut off this many robust sds from the table's median. That keeps a wild
# simulation from steering the regression, and a trait of real prices that the model lacks
# (such as returns of exactly zero) from being extrapolated without limit.
_CUTOFF = 6.0
# A regression on p summaries and n simulations errs by about sqrt(p / n) posterior sds, and by
# more where real prices break the tight links that summaries have in simulations. A ridge lowers
# both. It grows with the share of a parameter's variance that the summaries leave unexplained, so
# that a sharp one stays sharp. Its size was chosen on TSLA, FB and four panel stocks.
_LEAST_RIDGE, _RIDGE = 2e-3, 0.12


@dataclass(frozen=True, eq=False)
class SemiAutomaticSummaries:
    """A regression that turns raw summaries into one learned summary for each parameter.

    `weights` is (raw summary, parameter), and `whitener` makes the estimates uncorrelated.
    """

    centre: Floats
    inverse_scale: Floats
    weights: Floats
    whitener: Floats
    mean: Floats
    ridges: Floats

    @classmethod
    def fit(cls, table: ReferenceTable) -> "SemiAutomaticSummaries":
        low, centre, high = np.quantile(table.summaries, [0.16, 0.5, 0.84], axis=0)
        spread = (high - low) / 2
        inverse_scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-12)
        inputs = _standardise(table.summaries, centre, inverse_scale)
        centred, targets = inputs - inputs.mean(axis=0), _standard_scores(table.z)
        moments = centred.T @ targets / len(table)
        explained = (moments * _solve(centred, moments, _LEAST_RIDGE)).sum(axis=0)
        ridges = _LEAST_RIDGE + _RIDGE * (1 - explained)
        weights = _solve(centred, moments, ridges)
        # Two parameters may act on prices in one way only, and then their regressions coincide.
        # The repeat is dropped, or the likelihood would be singular.
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov((centred @ weights).T)))
        useful = variances > 1e-8
        whitener = axes[:, useful] / np.sqrt(variances[useful])
        whitener = whitener @ axes.T if useful.all() else whitener
        return cls(centre, inverse_scale, weights, whitener, inputs.mean(axis=0), ridges)

    def __call__(self, summaries: Floats) -> Floats:
        return (self.standardise(summaries) - self.mean) @ (self.weights @ self.whitener)

    def standardise(self, summaries: Floats) -> Floats:
        return _standardise(summaries, self.centre, self.inverse_scale)

    def error_root(self, table: ReferenceTable, summaries: Floats) -> Floats:
        """R such that R'R is the covariance, over tables, of one series' learned summaries.

        This is the sandwich estimate of White (1980), Econometrica 48.
        """
        centred = self.standardise(table.summaries) - self.mean
        residuals = _standard_scores(table.z) - centred @ self.weights
        observed = (self.standardise(summaries) - self.mean)[:, None]
        influence = centred @ _solve(centred, observed, self.ridges) / len(table)
        return np.linalg.qr((influence * residuals) @ self.whitener)[1]


def _solve(centred: Floats, right: Floats, ridges: Floats | float) -> Floats:
    """(covariance + ridge)^-1 right, with a ridge for each column of the result."""
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    return axes @ (axes.T @ right / (variances[:, None] + ridges))


def _standard_scores(z: Floats) -> Floats:
    return (z - z.mean(axis=0)) / z.std(axis=0)


def _standardise(summaries: Floats, centre: Floats, inverse_scale: Floats) -> Floats:
    return np.minimum(np.maximum((summaries - centre) * inverse_scale, -_CUTOFF), _CUTOFF)
