"""An outlier filter: simulations far from the observed series' nearest neighbours count as failed.

Under a vague prior, most simulations freeze or explode, and no polynomial can describe those
together with the rest. Counting outliers as failed is exact, since the series is not among them.
"""

from dataclasses import dataclass, replace

import numpy as np

from sentinfer.inference.reference_table import ReferenceTable
from sentinfer.runtime.arrays import Floats

_NEAREST = 100
_FEWEST_SUMMARIES = 10  # With fewer, the nearest would be closer than noise, and the rest outliers.
_OUTLIER_DISTANCE = 10.0  # A root mean square over the summaries, in sds among the nearest.
# With many parameters, a vague prior makes markets of every degree of wildness, and the milder ones
# blur the likelihood too. This was chosen on TSLA, with each prior ten times as wide.
_STRICT_DISTANCE = 2.5
# A nearly discrete summary may hardly vary among the nearest, and its next value is then millions
# of their sds away. So each summary's part is capped, and it takes this many to make an outlier.
_FEWEST_FAR = 3
_TOLERATED_SHARE = 0.12  # The default priors make a few, which the regression cuts off anyway.


@dataclass(frozen=True, eq=False)
class OutlierFilter:
    """Finds simulations far from the series. `nearest` holds the z of those most like it."""

    nearest: Floats
    centre: Floats
    inverse_scale: Floats
    distance: float = _OUTLIER_DISTANCE

    @classmethod
    def fit(
        cls, table: ReferenceTable, summaries: Floats, strict: bool = False
    ) -> "OutlierFilter | None":
        """The filter for one series. A `strict` one keeps fewer, if the series is among them."""
        if len(summaries) < _FEWEST_SUMMARIES:
            return None
        chosen = np.arange(len(table))
        for _ in range(3):  # Each pass takes its scale from the nearest of the pass before.
            inverse_scale = _inverse_scale(table.summaries[chosen])
            distances = (((table.summaries - summaries) * inverse_scale) ** 2).sum(axis=1)
            chosen = np.argsort(distances)[:_NEAREST]
        nearest = table.summaries[chosen]
        outliers = cls(table.z[chosen], np.median(nearest, axis=0), _inverse_scale(nearest))
        tighter = replace(outliers, distance=_STRICT_DISTANCE)
        if strict and not tighter._is_outlier(summaries):
            return tighter
        removed = len(table) - len(outliers.apply(table))
        if removed > _TOLERATED_SHARE * len(table) and not outliers._is_outlier(summaries):
            return outliers
        return replace(outliers, inverse_scale=0 * inverse_scale)  # It removes none.

    def _is_outlier(self, summaries: Floats) -> np.ndarray:
        squares = ((summaries - self.centre) * self.inverse_scale) ** 2
        limit = len(self.centre) * self.distance**2
        return np.minimum(squares, limit / _FEWEST_FAR).sum(axis=-1) > limit

    def apply(self, table: ReferenceTable) -> ReferenceTable:
        """The table, with its outliers marked as failed."""
        return ReferenceTable(
            table.all_z,
            np.where(self._is_outlier(table.all_summaries)[:, None], np.nan, table.all_summaries),
        )


def _inverse_scale(summaries: Floats) -> Floats:
    low, high = np.quantile(summaries, [0.16, 0.84], axis=0)
    return np.divide(2, high - low, out=np.zeros_like(low), where=high - low > 1e-9)
