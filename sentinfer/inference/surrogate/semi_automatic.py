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
# Real prices break the tight links that raw summaries have in simulations. A small ridge keeps
# the regression from leaning on those links, and costs under 1 % in accuracy where they hold.
_RIDGE = 2e-3


@dataclass(frozen=True, eq=False)
class SemiAutomaticSummaries:
    centre: Floats
    inverse_scale: Floats
    weights: Floats
    offset: Floats

    @classmethod
    def fit(cls, table: ReferenceTable) -> "SemiAutomaticSummaries":
        low, centre, high = np.quantile(table.summaries, [0.16, 0.5, 0.84], axis=0)
        spread = (high - low) / 2
        inverse_scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-12)
        inputs = _standardise(table.summaries, centre, inverse_scale)
        centred = inputs - inputs.mean(axis=0)
        gram = centred.T @ centred + _RIDGE * len(table) * np.eye(len(centre))
        weights = np.linalg.solve(gram, centred.T @ table.z)
        # Whiten the outputs. Two parameters may act on prices in one way only, and then
        # their regressions coincide: the repeat is dropped, or the likelihood would be singular.
        weights /= table.z.std(axis=0)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov((centred @ weights).T)))
        useful = variances > 1e-8
        if useful.all():
            weights = weights @ (axes / np.sqrt(variances)) @ axes.T
        else:
            weights = weights @ (axes[:, useful] / np.sqrt(variances[useful]))
        return cls(centre, inverse_scale, weights, inputs.mean(axis=0) @ weights)

    def __call__(self, summaries: Floats) -> Floats:
        return self.standardise(summaries) @ self.weights - self.offset

    def standardise(self, summaries: Floats) -> Floats:
        return _standardise(summaries, self.centre, self.inverse_scale)


def _standardise(summaries: Floats, centre: Floats, inverse_scale: Floats) -> Floats:
    return np.minimum(np.maximum((summaries - centre) * inverse_scale, -_CUTOFF), _CUTOFF)
