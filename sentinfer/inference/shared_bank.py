"""One large bank from the prior, which serves every series of the same length and market.

A series takes the simulations nearest its posterior, and so needs none of its own. They are
chosen by their parameters alone, so the likelihood learned from them is not biased.
"""

from dataclasses import dataclass, replace

import numpy as np

from sentinfer.inference.bank import Bank, simulate_bank
from sentinfer.inference.experiment import BlackBox
from sentinfer.inference.pilot import EDGE_LIMIT, Pilot
from sentinfer.inference.surrogate.posterior import TRUSTED, Surrogate
from sentinfer.inference.surrogate.region import Region
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

SIZE = 8  # As a multiple of one fit's simulations. Fewer series than this gain nothing.
_MOST_PADDING = 0.4  # In prior sds. A series that needs more lies where the bank is sparse.


@dataclass(frozen=True, eq=False)
class SharedBank:
    bank: Bank
    overall: Surrogate  # Over the whole prior: it only says where to look.

    @classmethod
    def simulate(
        cls, box: BlackBox, simulations: int, rng: np.random.Generator, workers: Workers
    ) -> "SharedBank":
        prior = Region.prior(box.dimension)
        workers.progress.start("Simulating markets", SIZE * simulations)
        bank = simulate_bank(box, prior.draw(SIZE * simulations, rng), rng, workers)
        sample = bank.where(np.arange(len(bank)) < 2 * simulations)
        return cls(bank, Surrogate.fit(sample, prior, np.zeros(bank.summaries.shape[1])))

    def pilot(self, summaries: Floats, rng: np.random.Generator) -> Pilot | None:
        """What the pilot rounds would give, or None if this series needs rounds of its own."""
        surrogate = replace(self.overall, observed=self.overall.compress(summaries))
        region = self._enough_around(Region.around(surrogate.rough_draws(rng)))
        if region is None:
            return None
        inside = region.distance(self.bank.scores) < region.reach(TRUSTED)
        near = self.bank.where(inside & (inside.cumsum() <= len(self.bank) / SIZE))
        surrogate = Surrogate.fit(near, region, summaries)
        draws = surrogate.rough_draws(rng)
        if surrogate.share_at_edge(draws) > EDGE_LIMIT:
            return None
        return Pilot(surrogate, draws, self.bank.attempted, self.bank.failed)

    def _enough_around(self, posterior: Region) -> Region | None:
        """The posterior, widened until it holds about as many simulations as a pilot keeps."""
        wide = posterior.widened(1.4, 1.0)
        for padding in np.geomspace(0.02, _MOST_PADDING, 14):
            region = Region(wide.mean, wide.covariance + padding**2 * np.eye(len(wide.mean)))
            inside = region.distance(self.bank.scores) < region.reach(TRUSTED)
            if inside.sum() >= 0.6 * len(self.bank) / SIZE:
                return region
        return None
