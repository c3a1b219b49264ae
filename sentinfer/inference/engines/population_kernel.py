"""A tempered SMC kernel for PyMC that simulates a whole population at once.

    stage(z) = initial(z)^(1 - beta) * target(z)^beta

PyMC's own kernels call a `pm.Simulator` for one particle at a time, which costs more than the
simulation does. They also start from the prior. At beta = 1 our initial proposal has cancelled
out, so it affects speed alone. Del Moral, Doucet and Jasra (2006), J. R. Stat. Soc. B 68.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.smc.kernels import SMC_KERNEL

from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.effort import effort

_FEWEST_COPIES = 1.8  # The last stage moves its particles until few are copies.


class PopulationKernel(SMC_KERNEL):
    """For a model with one free vector, and a `pm.Simulator` that takes a row for each particle.

    A chain's `start` holds its first `points`, drawn from `initial`, what was `simulated` at them,
    and its `rng`. A row of NaN is a failed simulation, and has no chance. Each chain appends to
    `outputs` what the simulator gave for its final particles.
    """

    def __init__(
        self, *arguments: Any, initial: Gaussian, outputs: list[Floats], **options: Any
    ) -> None:
        super().__init__(*arguments, **options)
        model = options["model"]
        (free,), (observed,) = model.free_RVs, model.observed_RVs
        simulator, data = observed.owner.op, model.rvs_to_values[observed]
        points, simulated = pytensor.tensor.dmatrices(2)
        fit = simulator.distance(simulator.epsilon, data, simulated).sum(axis=1)
        self._log_density = pytensor.function(
            [points, simulated], pm.logp(free, points).sum(axis=1) + fit
        )
        self._simulate, self._initial, self._outputs = simulator.fn, initial, outputs

    def set_rng(self, rng: np.random.Generator) -> None:
        self.rng = self.start["rng"]

    def _initialize_kernel(self) -> None:
        points, simulated = self.start["points"], self.start["simulated"]
        self.tempered_posterior, self._simulated = points, simulated
        self.prior_logp, self.likelihood_logp = self._evaluate(points, simulated)

    def _evaluate(self, points: Floats, simulated: Floats) -> tuple[Floats, Floats]:
        """The log initial proposal, and the log of the target over it."""
        initial = -0.5 * self._initial.squared_distance(points)
        return initial, np.nan_to_num(self._log_density(points, simulated), nan=-1e12) - initial

    def resample(self) -> None:
        count = self.draws if self.beta == 1 else len(self.weights)
        positions = (np.arange(count) + self.rng.random()) / count
        kept = np.searchsorted(np.cumsum(self.weights)[:-1], positions)
        self.tempered_posterior = self.tempered_posterior[kept]
        self._simulated = self._simulated[kept]
        self.prior_logp, self.likelihood_logp = self.prior_logp[kept], self.likelihood_logp[kept]

    def mutate(self) -> None:
        self._move()
        if self.beta == 1:
            for _ in range(effort().abc_moves - 1):
                copies = np.unique(self.tempered_posterior[:, 0], return_counts=True)[1]
                if copies @ copies / self.draws <= _FEWEST_COPIES:
                    break
                self._move()
            self._outputs.append(self._simulated)

    def _move(self) -> None:
        """One step of independent Metropolis-Hastings, for every particle."""
        particles = self.tempered_posterior
        source = Gaussian.fit(particles).widened(1.05)
        proposed = source.draw(len(particles), self.rng)
        simulated = self._simulate(self.rng, proposed)
        initial, ratio = self._evaluate(proposed, simulated)
        gain = initial - self.prior_logp + self.beta * (ratio - self.likelihood_logp)
        gain += 0.5 * (source.squared_distance(proposed) - source.squared_distance(particles))
        moves = gain > -self.rng.standard_exponential(len(particles))
        particles[moves], self._simulated[moves] = proposed[moves], simulated[moves]
        self.prior_logp[moves], self.likelihood_logp[moves] = initial[moves], ratio[moves]

    def sample_stats(self) -> dict[str, float]:
        return {"beta": self.beta, "log_marginal_likelihood": np.nan}

    def sample_settings(self) -> dict[str, float]:
        return {"_n_draws": self.draws, "threshold": self.threshold, "_n_tune": 1}
