"""The likelihood that trained networks give one series, times a fit's own prior.

    log p(z | s) = -u' P u / 2 + u' (I + P) m - z'z / 2 + constant,  where u = u(z)

m is the mean of u under the priors that were trained on, and P the precision of its likelihood. A
user's prior changes the map u(z), and a fixed value holds one part of u still.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from sentinfer.inference.pilot import Approximation, Refusal, Route
from sentinfer.inference.reference_table import BlackBox, ReferenceTable, simulate_table
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.importance import importance_draws
from sentinfer.inference.surrogate.validity import ValidityClassifier
from sentinfer.inference.trained.ensemble import NOVELTIES, Ensemble
from sentinfer.inference.trained.local_rounds import run_local
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.effort import effort
from sentinfer.runtime.workers import Workers

_MAX_U = 4.8  # Training has few simulations beyond.
_MOST_AT_EDGE = 0.01
_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class MatchedNetworks:
    """Trained networks, matched to the priors and fixed values of one fit.

    Attributes:
        to_u, to_z: Between the fit's own standardised parameters and those of the training.
        free: Which parts of u the fit does not hold fixed.
        error: The ensemble's held-out error.
        uncovered: Why the fit's length, market or priors lie outside the training, if they do.
        ceilings: By their place, the most that some of the real series' summaries may be. The rest
            of each is a trait of real data that the simulator lacks.
        added: Where the model has gained drivers or feedback since, a guess at their parameters.
            These come last in z, and so do their summaries. The networks' own likelihood then no
            longer holds.
    """

    ensemble: Ensemble
    to_u: Callable[[Floats], Floats]
    to_z: Callable[[Floats], Floats]
    free: Flags
    error: float
    uncovered: str | None
    ceilings: Mapping[int, float]
    added: Gaussian | None = None

    def approximate(
        self,
        box: BlackBox,
        observed: Floats,
        simulations: int,
        rng: np.random.Generator,
        workers: Workers,
    ) -> Approximation | Refusal:
        """The posterior of a series with these summaries, unless it lies outside their training."""
        summaries, steps = self._capped(observed), box.steps
        found = self.ensemble.judge(summaries[None], steps)
        usual = Gaussian(found.mean[0], found.covariance[0])
        uncovered = self.uncovered
        if self.added and not uncovered:
            guesses, reduce = (self._guess(usual, rng), self.added), partial(self._reduced, steps)
            if local := run_local(box, observed, reduce, *guesses, simulations, rng, workers):
                return local
            uncovered = "simulations around their estimates did not close in on this series"
        if uncovered:
            # A linear regression alone cannot follow a posterior as curved as a vague prior's.
            estimates = partial(self._estimates, steps)
            return self._declined(uncovered, usual, rng)._replace(estimates=estimates)
        if (beyond := found.novelty[0] > self.ensemble.limits_at(steps)).any():
            why = f"{NOVELTIES[int(beyond.argmax())]} than for nearly all that they were trained on"
            return self._declined(f"for this series, {why}", usual, rng)
        surrogate = NetworkLikelihood(
            self, steps, summaries, usual, found.precision[0], found.errors[0]
        )
        if exact := surrogate.gaussian:
            draws = exact.draw(_DRAWS, rng)
        else:
            draws = importance_draws(
                surrogate.log_density, self._guess(usual, rng).widened(1.3), rng
            )
        if surrogate.share_at_edge(draws) > _MOST_AT_EDGE:
            return self._declined(
                "the posterior reaches beyond what they were trained on", usual, rng
            )
        return Approximation(surrogate, draws, 0, 0, Route.PRETRAINED)

    def _reduced(self, steps: int, summaries: Floats) -> Floats:
        """The networks' estimates, and then the summaries that they do not read."""
        unread = summaries[:, len(self.ensemble.centre) :]
        return np.hstack([self._estimates(steps, summaries), unread])

    def _capped(self, summaries: Floats) -> Floats:
        """The summaries that the networks read, each at most at its ceiling."""
        capped = summaries[..., : len(self.ensemble.centre)].copy()
        for place, ceiling in self.ceilings.items():
            capped[..., place] = np.minimum(capped[..., place], ceiling)
        return capped

    def _estimates(self, steps: int, summaries: Floats) -> Floats:
        return self.ensemble.learned(self._capped(summaries), steps)

    def _declined(self, why: str, usual: Gaussian, rng: np.random.Generator) -> Refusal:
        guess = self._guess(usual, rng)
        guess = guess.beside(self.added) if self.added else guess
        return Refusal(f"The trained networks were not used, since {why}", guess)

    def _guess(self, usual: Gaussian, rng: np.random.Generator) -> Gaussian:
        """The networks' posterior in the fit's own z, or the prior where that rules it out."""
        with np.errstate(all="ignore"):
            z = self.to_z(usual.draw(_DRAWS, rng))
        return Gaussian.fit(np.where(np.abs(z) < _MAX_U, z, rng.standard_normal(z.shape)))


@dataclass(frozen=True, eq=False)
class NetworkLikelihood:
    """The surrogate posterior that trained networks give one series.

    `usual` is the posterior of u under the training's priors. `errors` is R, such that R'R is the
    covariance of its mean over trainings.
    """

    networks: MatchedNetworks
    steps: int
    summaries: Floats
    usual: Gaussian
    precision: Floats
    errors: Floats
    outliers: None = None

    @property
    def validity(self) -> ValidityClassifier:
        return ValidityClassifier(Gaussian.standard(int(self.networks.free.sum())))

    def compress(self, summaries: Floats) -> Floats:
        """The free parameters' estimates, less what those of the fixed ones account for."""
        t, free = self.networks.ensemble.learned(summaries, self.steps), self.networks.free
        covariance = self.usual.covariance
        slopes = np.linalg.solve(covariance[~free][:, ~free], covariance[~free][:, free])
        return t[:, free] - t[:, ~free] @ slopes

    @property
    def observed(self) -> Floats:
        return self.compress(self.summaries[None])[0]

    @property
    def _information(self) -> Floats:
        return self.usual.mean + self.precision @ self.usual.mean

    @cached_property
    def _line(self) -> tuple[Floats, Floats] | None:
        """The origin and the matrix of u(z), if it is linear, as under the usual priors."""
        count = int(self.networks.free.sum())
        origin, *others = self.networks.to_u(np.outer([0, 1, -2.5, 2.5], np.ones(count)))
        slope = others[0] - origin
        if not np.allclose(others[1:], origin + np.outer([-2.5, 2.5], slope), atol=1e-6):
            return None
        return origin, np.diag(slope)[:, self.networks.free]

    @cached_property
    def gaussian(self) -> Gaussian | None:
        """The posterior, if u is linear in z."""
        if not self._line:
            return None
        origin, design = self._line
        covariance = np.linalg.inv(design.T @ self.precision @ design + np.eye(design.shape[1]))
        mean = covariance @ design.T @ (self._information - self.precision @ origin)
        return Gaussian(mean, np.asarray(covariance, float))

    def log_density(self, z: Floats) -> Floats:
        u = self._line[0] + z @ self._line[1].T if self._line else self.networks.to_u(z)
        density = (u * (self._information - 0.5 * u @ self.precision)).sum(axis=1)
        return np.where(np.isfinite(density), density - 0.5 * (z**2).sum(axis=1), -np.inf)

    def share_at_edge(self, z: Floats) -> float:
        return float(np.mean(np.abs(self.networks.to_u(z)).max(axis=-1) > _MAX_U))

    def table_near(
        self, draws: Floats, box: BlackBox, rng: np.random.Generator, workers: Workers
    ) -> tuple[ReferenceTable, int]:
        z = Gaussian.fit(draws).widened(1.3).draw(effort().noise_simulations, rng)
        return simulate_table(box, z, rng, workers), len(z)

    def held_out_error(self) -> float:
        return self.networks.error

    def with_summary_errors(self) -> list["NetworkLikelihood"]:
        moved = (Gaussian(self.usual.mean + error, self.usual.covariance) for error in self.errors)
        return [replace(self, usual=each) for each in moved]

    def refitted(self, rng: np.random.Generator, workers: Workers) -> list["NetworkLikelihood"]:
        """No copies: the members' spread already covers all the error of training."""
        return []
