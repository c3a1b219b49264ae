"""An ensemble of trained networks, and a test of whether a series is like their training.

The members learned from separate simulations, so their mean errs by their spread over the root of
their number. Lakshminarayanan, Pritzel and Blundell (2017), NeurIPS 30.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sentinfer.inference.trained import member
from sentinfer.runtime.arrays import Floats

# What each statistic of the test measures, when it is large.
NOVELTIES = (
    "its summaries are further from the usual",
    "its parameters lie further out in the prior",
    "the networks disagree on it more",
)


class Outputs(NamedTuple):
    """What the ensemble says of each row of summaries.

    Attributes:
        mean: Of u, under the priors that were trained on.
        precision: Of the likelihood of u.
        errors: R for each row, such that R'R is the covariance of `mean` over trainings.
        novelty: The statistics of `NOVELTIES`.
    """

    mean: Floats
    precision: Floats
    errors: Floats
    novelty: Floats

    @property
    def covariance(self) -> Floats:
        return np.asarray(np.linalg.inv(self.precision + np.eye(self.mean.shape[-1])), float)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Trained networks as plain arrays, which NumPy alone can run.

    Attributes:
        weights: Every member's, along a first axis.
        centre, inverse_scale: These standardise the summaries.
        steps: The shortest and the longest series that it was trained on.
        limits: Of the test's statistics, as (length, statistic), at lengths even in their log.
    """

    weights: dict[str, np.ndarray]
    centre: Floats
    inverse_scale: Floats
    steps: tuple[int, int]
    limits: Floats

    def inputs(self, summaries: Floats, steps: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """Standardised summaries, and a column of log lengths that runs from -1 to 1."""
        low, high = np.log(self.steps)
        length = np.clip(2 * (np.log(steps) - low) / max(high - low, 1e-9) - 1, -1, 1)
        standardised = np.clip((summaries - self.centre) * self.inverse_scale, -1e3, 1e3)
        return standardised.astype("f4"), (length * np.ones(len(summaries)))[:, None].astype("f4")

    def learned(self, summaries: Floats, steps: int) -> Floats:
        """The learned summaries t, which ABC compares."""
        return member.estimate(self.weights, *self.inputs(summaries, steps))[0].mean(0, dtype=float)

    def judge(self, summaries: Floats, steps: np.ndarray | int) -> Outputs:
        """The members' mean posterior for each row of summaries, and how novel each row is."""
        standardised, length = self.inputs(summaries, steps)
        t = member.estimate(self.weights, standardised, length)[0]
        means, precisions = (x.astype(float) for x in member.posterior(self.weights, t, length))
        mean, count = means.mean(axis=0), len(means)
        errors = (means - mean).swapaxes(0, 1) / np.sqrt(count * (count - 1))
        found = Outputs(mean, precisions.mean(axis=0), errors, np.empty(0))
        variances = np.einsum("nii->ni", found.covariance)
        squares = np.minimum(standardised**2, 100), mean**2, (errors**2).sum(axis=1) / variances
        return found._replace(novelty=np.sqrt([x.mean(axis=1) for x in squares]).T)

    def limits_at(self, steps: np.ndarray | int) -> Floats:
        knots = np.log(np.geomspace(self.steps[0], self.steps[1], len(self.limits)))
        return np.array([np.interp(np.log(steps), knots, column) for column in self.limits.T]).T
