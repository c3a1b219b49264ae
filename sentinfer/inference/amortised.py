"""An amortised posterior: one reference table from the prior serves many series.

    p(z | s) = Normal(mean(t), covariance(t)),  where t(s) estimates E[z | s]

Over the whole prior, t is not Gaussian given z, but z nearly is given t. So it is that way round
that is modelled, with the conditional Gaussian that a single fit uses for its likelihood.

t is the mean of a few networks. Each learns from simulations of its own, so their spread gives the
error of that mean. Jiang, Wu, Zheng and Wong (2017), Statistica Sinica 27.
"""

from dataclasses import dataclass, replace

import numpy as np

from sentinfer.errors import FitError
from sentinfer.inference.networks import train_network
from sentinfer.inference.pilot import Declined, Pilot, Route, replicate_correlation
from sentinfer.inference.reference_table import (
    BlackBox,
    ReferenceTable,
    random_halves,
    simulate_table,
)
from sentinfer.inference.surrogate.conditional_gaussian import ConditionalGaussian
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.gaussian_posterior import GaussianPosterior
from sentinfer.inference.surrogate.semi_automatic import SemiAutomaticSummaries
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.libraries import linear_algebra
from sentinfer.runtime.workers import Workers

FEWEST_SERIES = 8  # Fewer would gain too little to give up rounds of their own.
_SIZE = 4  # As a multiple of one fit's simulations. Twice that lowers errors by 1 to 5 %.
# A series less usual than this share of the table runs its own rounds. Beyond it, the networks all
# pull toward the middle, by up to 0.7 posterior sd, and their spread does not show that.
_IN_DISTRIBUTION = 0.99
_MAX_SD_RATIO = 100
_NETWORKS, _EPOCHS = 4, 70
_PILOT_DRAWS = 2000
# One table cannot resolve a posterior far narrower than a vague prior. A right one gives a
# replicate correlation of at most 1/2, and this is three standard errors more.
_REPLICATE_LIMIT = 0.72


@dataclass(frozen=True, eq=False)
class _NeuralSummaries:
    """A linear regression of z on the summaries, and a network for its residuals."""

    linear: SemiAutomaticSummaries
    slopes: Floats
    residual_sd: Floats
    weights: list[Floats]
    biases: list[Floats]

    @classmethod
    def fit(cls, table: ReferenceTable, rng: np.random.Generator) -> "_NeuralSummaries":
        from sklearn.neural_network import MLPRegressor

        linear = SemiAutomaticSummaries.fit(table, ridge=0)
        learned = linear(table.summaries)
        slopes = np.linalg.lstsq(learned, table.z, rcond=None)[0].astype(float)
        left = table.z - learned @ slopes
        network = MLPRegressor(
            hidden_layer_sizes=(128, 64),
            alpha=4.0,
            batch_size=400,
            learning_rate_init=2e-3,
            max_iter=_EPOCHS,
            random_state=rng.integers(2**31),
        )
        estimator = cls(linear, slopes, left.std(axis=0), [], [])
        train_network(
            network,
            estimator._inputs(table.summaries),
            (left / estimator.residual_sd).astype(np.float32).squeeze(),
        )
        return replace(estimator, weights=network.coefs_, biases=network.intercepts_)

    def _inputs(self, summaries: Floats) -> np.ndarray:
        return np.hstack([self.linear.standardise(summaries), self.linear(summaries)]).astype(
            np.float32
        )

    def __call__(self, summaries: Floats) -> Floats:
        units = self._inputs(summaries)
        for weights, biases in zip(self.weights, self.biases, strict=True):
            rest = units @ weights + biases
            units = np.maximum(rest, 0)
        return self.linear(summaries) @ self.slopes + rest * self.residual_sd


@dataclass(frozen=True, eq=False)
class _Ensemble:
    members: list[_NeuralSummaries]

    @classmethod
    def fit(cls, table: ReferenceTable, rng: np.random.Generator) -> "_Ensemble":
        parts = np.arange(table.attempted) % _NETWORKS
        return cls([_NeuralSummaries.fit(table.where(parts == k), rng) for k in range(_NETWORKS)])

    def __call__(self, summaries: Floats) -> Floats:
        return np.mean([member(summaries) for member in self.members], axis=0)

    def error_root(self, summaries: Floats) -> Floats:
        """R such that R'R is the covariance, over tables, of one series' learned summaries."""
        each = np.concatenate([member(summaries[None]) for member in self.members])
        return (each - each.mean(axis=0)) / np.sqrt(_NETWORKS * (_NETWORKS - 1))


@dataclass(frozen=True, eq=False)
class AmortisedPosterior:
    """`table` keeps only the simulations that the networks never saw."""

    table: ReferenceTable
    estimate: _Ensemble
    posterior: ConditionalGaussian
    halves: list[ConditionalGaussian]
    error: float
    max_distance: float
    simulations: int
    failed: int

    @classmethod
    @linear_algebra()
    def simulate(
        cls, box: BlackBox, simulations: int, rng: np.random.Generator, workers: Workers
    ) -> "AmortisedPosterior":
        workers.progress.start("Simulating markets", _SIZE * simulations)
        whole = simulate_table(
            box, rng.standard_normal((_SIZE * simulations, box.dimension)), rng, workers
        )
        if whole.failed > 0.01 * whole.attempted:
            raise FitError("a Gaussian posterior cannot keep clear of where this model fails")
        workers.progress.start("Learning from them", None)
        unseen = np.arange(whole.attempted) % 4 == 0
        estimate, table = _Ensemble.fit(whole.where(~unseen), rng), whole.where(unseen)
        learned, held = estimate(table.summaries), np.arange(len(table)) % 8 == 0
        region = Gaussian.fit(learned)
        posterior = ConditionalGaussian.fit(learned[~held], table.z[~held], region)
        error = posterior.worst_error(learned[held], table.z[held])
        max_distance = float(np.quantile(region.squared_distance(learned), _IN_DISTRIBUTION))
        halves = [
            ConditionalGaussian.fit(learned[half], table.z[half], region)
            for half in random_halves(len(table), rng)
        ]
        return cls(
            table, estimate, posterior, halves, error, max_distance, whole.attempted, whole.failed
        )

    def pilot(
        self, box: BlackBox, summaries: Floats, rng: np.random.Generator, workers: Workers
    ) -> Pilot | Declined:
        (observed,) = self.estimate(summaries[None])
        if not self.posterior.region.squared_distance(observed) < self.max_distance:
            return Declined("The shared bank has hardly a simulation like this series")
        prior = Gaussian.standard(len(observed))
        errors = self.estimate.error_root(summaries)
        surrogate = GaussianPosterior(
            self.table, self.estimate, self.posterior, self.halves, self.error, observed, errors
        )
        draws = surrogate.gaussian.draw(_PILOT_DRAWS, rng)
        if (
            surrogate.share_at_edge(draws) > 0.01
            or prior.max_sd_ratio(Gaussian.fit(draws)) > _MAX_SD_RATIO
        ):
            return Declined("Its posterior reaches beyond what the shared bank can resolve")
        if not (
            box.has_default_priors
            or replicate_correlation(box, draws, rng, workers) < _REPLICATE_LIMIT
        ):
            return Declined("The shared bank's posterior is too wide under these priors")
        return Pilot(surrogate, draws, self.simulations, self.failed, Route.BANK)
