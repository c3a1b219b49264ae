"""The posterior that a bank of simulations implies for one observed series."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import softmax

from sentinfer.errors import FitError
from sentinfer.inference.bank import Bank
from sentinfer.inference.surrogate.compress import Compressor
from sentinfer.inference.surrogate.likelihood import SyntheticLikelihood
from sentinfer.inference.surrogate.likeness import Likeness
from sentinfer.inference.surrogate.region import Region
from sentinfer.inference.surrogate.survival import Survival
from sentinfer.runtime.arrays import Floats

TRUSTED = 0.999  # The share of the region's draws within which the likelihood is used.
_FEWEST_SIMULATIONS = 150
_LOCATE_DRAWS, _LOCATE_ESS, _LOCATE_ROUNDS = 3000, 200, 25


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Learned summaries and their likelihood, from the simulations in one region."""

    bank: Bank
    compress: Callable[[Floats], Floats]
    likelihood: SyntheticLikelihood
    observed: Floats  # The learned summaries of the real series.
    survival: Survival
    likeness: Likeness | None

    is_gaussian: ClassVar[bool] = False  # Whether the posterior is so by construction.

    @classmethod
    def fit(cls, bank: Bank, region: Region, summaries: Floats) -> "Surrogate":
        # Choosing simulations by their parameters alone leaves the likelihood unbiased.
        near = bank.where(region.distance(bank.all_scores) < region.reach(TRUSTED))
        if len(near) < _FEWEST_SIMULATIONS:
            raise FitError(
                f"only {len(near)} usable simulations ({bank.failed:,} of {bank.attempted:,} "
                "failed): the market cannot run at most of these values. Check the priors, "
                "the fixed values and --rate"
            )
        likeness = Likeness.fit(near, summaries)
        if likeness and len(tame := likeness.tamed(near)) >= _FEWEST_SIMULATIONS:
            near = tame
        compress = Compressor.fit(near)
        learned = compress(near.summaries)
        if not learned.shape[1]:
            raise FitError(
                "every simulation gave the same prices, most likely because nobody traded. "
                "Check the prior of rho, the fixed values and --agents"
            )
        likelihood = SyntheticLikelihood.fit(near.scores, learned, region)
        return cls(
            near, compress, likelihood, compress(summaries), Survival.fit(near, region), likeness
        )

    @property
    def region(self) -> Region:
        return self.likelihood.region

    def log_density(self, scores: Floats) -> Floats:
        """The log posterior under the true prior, and -inf where there are no simulations."""
        inside = self.region.distance(scores) < self.region.reach(TRUSTED)
        density = self.likelihood(scores, self.observed) - 0.5 * (scores**2).sum(axis=1)
        density += self.survival.log_chance(scores)
        return np.where(inside & np.isfinite(density), density, -np.inf)

    def share_at_edge(self, scores: Floats) -> float:
        """The share of these draws that lies where simulations are scarce."""
        return float(np.mean(self.region.distance(scores) > self.region.reach(0.99)))

    def rough_draws(self, rng: np.random.Generator) -> Floats:
        """Quick posterior draws by tempered importance sampling, good enough to aim the bank."""
        proposal, settled = self.region, 0
        for _ in range(_LOCATE_ROUNDS):
            points = proposal.draw(_LOCATE_DRAWS, rng)
            log_weights = self.log_density(points) + 0.5 * proposal.distance(points)
            weights, exact = _tempered(log_weights)
            settled += exact
            if settled == 2:
                break
            proposal = Region.around(points, weights).widened(1.3)
        return points[rng.choice(len(points), _LOCATE_DRAWS, p=weights)]

    def held_out_error(self) -> float:
        """How far off the likelihood is on simulations that it was not fitted to.

        This is the largest root mean square of a summary's standardised errors, which is 1
        when all is well. Only the central 90 % of the region is judged.
        """
        scores, learned = self.bank.scores, self.compress(self.bank.summaries)
        held = np.arange(len(scores)) % 5 == 0
        refit = SyntheticLikelihood.fit(scores[~held], learned[~held], self.region)
        held &= self.region.distance(scores) < self.region.reach(0.9)
        return refit.worst_error(scores[held], learned[held])


def _tempered(log_weights: Floats) -> tuple[Floats, bool]:
    """Weights that are flat enough to rest on many points, and whether they already were."""
    power = 1.0
    while power > 1e-9:
        weights = softmax(power * log_weights)
        if 1 / (weights**2).sum() >= _LOCATE_ESS:
            return weights, power == 1
        power *= 0.7
    # The series is beyond anything that the likelihood has seen, so only their order is of use.
    weights = np.zeros(len(log_weights))
    weights[np.argsort(log_weights)[-_LOCATE_ESS:]] = 1 / _LOCATE_ESS
    return weights, False
