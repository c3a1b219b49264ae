"""Which simulations resemble the series at all, judged on the raw summaries and with no model.

Under a vague prior, most markets freeze or explode, and no polynomial can describe those together
with the sane ones. Counting the wild ones as failed is exact, since the series is not among them.
"""

from dataclasses import dataclass

import numpy as np

from sentinfer.inference.bank import Bank
from sentinfer.runtime.arrays import Floats

_NEAREST = 100
_FEWEST_SUMMARIES = 10  # With fewer, the nearest would be closer than noise, and the rest all wild.
_WILD = 10.0  # A root mean square over the summaries, in sds among the nearest simulations.
_HARMLESS_SHARE = 0.12  # The default priors make a few, which the regression cuts off anyway.


@dataclass(frozen=True, eq=False)
class Likeness:
    """`nearest` holds the scores of the simulations that are most like the series."""

    nearest: Floats
    centre: Floats
    inverse_scale: Floats

    @classmethod
    def fit(cls, bank: Bank, summaries: Floats) -> "Likeness | None":
        if len(summaries) < _FEWEST_SUMMARIES:
            return None
        chosen = np.arange(len(bank))
        for _ in range(3):  # Each pass takes its scale from the nearest of the pass before.
            inverse_scale = _inverse_scale(bank.summaries[chosen])
            chosen = np.argsort((((bank.summaries - summaries) * inverse_scale) ** 2).sum(axis=1))[
                :_NEAREST
            ]
        nearest = bank.summaries[chosen]
        likeness = cls(bank.scores[chosen], np.median(nearest, axis=0), _inverse_scale(nearest))
        if len(bank) - len(likeness.tamed(bank)) > _HARMLESS_SHARE * len(
            bank
        ) and not likeness._wild(summaries):
            return likeness
        return cls(likeness.nearest, likeness.centre, 0 * inverse_scale)

    def _wild(self, summaries: Floats) -> np.ndarray:
        return np.mean(((summaries - self.centre) * self.inverse_scale) ** 2, axis=-1) > _WILD**2

    def tamed(self, bank: Bank) -> Bank:
        """The bank, with its wild simulations marked as failed."""
        return Bank(
            bank.all_scores,
            np.where(self._wild(bank.all_summaries)[:, None], np.nan, bank.all_summaries),
        )


def _inverse_scale(summaries: Floats) -> Floats:
    low, high = np.quantile(summaries, [0.16, 0.84], axis=0)
    return np.divide(2, high - low, out=np.zeros_like(low), where=high - low > 1e-9)
