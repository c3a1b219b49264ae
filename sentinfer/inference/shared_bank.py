"""One large bank from the prior, which serves every series of the same length and market.

All learning is done once. A small network estimates the parameters from the summaries, and those
estimates are the learned summaries. Over the whole prior they are not Gaussian given the
parameters, but the parameters nearly are given them. So it is that way round that is modelled,
with the same smooth Gaussian that a single fit uses for its likelihood.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from sentinfer.errors import FitError
from sentinfer.inference.bank import Bank, simulate_bank
from sentinfer.inference.experiment import BlackBox
from sentinfer.inference.pilot import Pilot
from sentinfer.inference.surrogate.compress import Compressor
from sentinfer.inference.surrogate.likelihood import SyntheticLikelihood
from sentinfer.inference.surrogate.posterior import Surrogate
from sentinfer.inference.surrogate.region import Region
from sentinfer.inference.surrogate.survival import Survival
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.compat import train_network
from sentinfer.runtime.workers import Workers

FEWEST_SERIES = 8  # Fewer would gain too little to give up rounds of their own.
_SIZE = 4  # As a multiple of one fit's simulations. Twice that lowers errors by 1 to 5 %.
_SERVED = 0.99  # A series less usual than this share of the bank gets rounds of its own.
_FURTHEST = 4.2  # In prior sds: the bank has hardly a simulation beyond.
_SHARPEST = 100


@dataclass(frozen=True, eq=False)
class _Estimator:
    """A linear regression of the scores on the summaries, and a network for what it misses."""

    linear: Compressor
    slopes: Floats
    missed: Floats  # The sd of what the line misses in each score.
    network: Any

    @classmethod
    def fit(cls, bank: Bank, rng: np.random.Generator) -> "_Estimator":
        from sklearn.neural_network import MLPRegressor

        linear = Compressor.fit(bank)
        learned = linear(bank.summaries)
        slopes = np.linalg.lstsq(learned, bank.scores, rcond=None)[0].astype(float)
        left = bank.scores - learned @ slopes
        network = MLPRegressor(
            hidden_layer_sizes=(128, 64),
            alpha=2.0,
            batch_size=400,
            learning_rate_init=2e-3,
            max_iter=50,
            random_state=rng.integers(2**31),
        )
        estimator = cls(linear, slopes, left.std(axis=0), network)
        train_network(
            network,
            estimator._inputs(bank.summaries),
            (left / estimator.missed).astype(np.float32).squeeze(),
        )
        return estimator

    def _inputs(self, summaries: Floats) -> np.ndarray:
        return np.hstack([self.linear.standardise(summaries), self.linear(summaries)]).astype(
            np.float32
        )

    def __call__(self, summaries: Floats) -> Floats:
        rest = self.network.predict(self._inputs(summaries)).reshape(len(summaries), -1)
        return self.linear(summaries) @ self.slopes + rest * self.missed


@dataclass(frozen=True, eq=False)
class _SharedSurrogate(Surrogate):
    """Here `likelihood` is the density of the scores, given the learned summaries."""

    error: float

    is_gaussian: ClassVar[bool] = True

    @property
    def region(self) -> Region:
        return Region.prior(len(self.observed))

    def log_density(self, scores: Floats) -> Floats:
        return self.likelihood(self.observed[None], scores)

    def share_at_edge(self, scores: Floats) -> float:
        return float(np.mean(np.abs(scores).max(axis=-1) > _FURTHEST))

    def held_out_error(self) -> float:
        return self.error


@dataclass(frozen=True, eq=False)
class SharedBank:
    """`bank` keeps only the simulations that the network never saw."""

    bank: Bank
    estimate: _Estimator
    posterior: SyntheticLikelihood
    error: float
    reach: float
    simulations: int
    failed: int

    @classmethod
    def simulate(
        cls, box: BlackBox, simulations: int, rng: np.random.Generator, workers: Workers
    ) -> "SharedBank":
        workers.progress.start("Simulating markets", _SIZE * simulations)
        whole = simulate_bank(
            box, rng.standard_normal((_SIZE * simulations, box.dimension)), rng, workers
        )
        if whole.failed > 0.01 * whole.attempted:
            raise FitError("a Gaussian posterior cannot keep clear of where this model fails")
        workers.progress.start("Learning from them", None)
        unseen = np.arange(whole.attempted) % 4 == 0
        estimate, bank = _Estimator.fit(whole.where(~unseen), rng), whole.where(unseen)
        learned, held = estimate(bank.summaries), np.arange(len(bank)) % 8 == 0
        region = Region.around(learned)
        posterior = SyntheticLikelihood.fit(learned[~held], bank.scores[~held], region)
        error = posterior.worst_error(learned[held], bank.scores[held])
        reach = float(np.quantile(region.distance(learned), _SERVED))
        return cls(bank, estimate, posterior, error, reach, whole.attempted, whole.failed)

    def pilot(self, summaries: Floats, rng: np.random.Generator) -> Pilot | None:
        """What the pilot rounds would give, or None if this series needs rounds of its own."""
        (observed,) = self.estimate(summaries[None])
        if not self.posterior.region.distance(observed) < self.reach:
            return None
        prior = Region.prior(len(observed))
        surrogate = _SharedSurrogate(
            self.bank, self.estimate, self.posterior, observed, Survival(prior), None, self.error
        )
        draws = surrogate.rough_draws(rng)
        # A posterior far narrower than a vague prior is beyond what one bank can resolve.
        if (
            surrogate.share_at_edge(draws) > 0.01
            or prior.looseness(Region.around(draws)) > _SHARPEST
        ):
            return None
        return Pilot(surrogate, draws, self.simulations, self.failed)
