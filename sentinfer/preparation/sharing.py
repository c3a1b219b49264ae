"""Which series can share one amortised posterior, and the simulations that it learns from.

Lengths fall into fixed ranges, four to each doubling. A range's simulations have every length in
it, and the length is one more summary, so each series is judged at its own.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sentinfer.preparation.experiment import Experiment
from sentinfer.runtime.arrays import Floats

_YEAR, _RANGES_PER_DOUBLING = 252, 4


@dataclass(frozen=True)
class LengthRange:
    """A black box whose runs have from `shortest` to `longest` steps."""

    experiment: Experiment
    shortest: int
    longest: int

    @classmethod
    def around(cls, experiment: Experiment, return_sd: float) -> "LengthRange":
        """A user's model may depend on the length in any way, so its range has that one alone."""
        market = experiment.market_use.to_share(experiment.market, return_sd)
        experiment = replace(experiment, market=market)
        if experiment.model._users_code():
            return cls(experiment, experiment.steps, experiment.steps)
        index = round(_RANGES_PER_DOUBLING * math.log2(experiment.steps / _YEAR))
        low, high = (_YEAR * 2 ** ((index + end) / _RANGES_PER_DOUBLING) for end in (-0.5, 0.5))
        shortest, longest = math.ceil(low), math.floor(high)
        return cls(replace(experiment, steps=longest, length_is_summary=True), shortest, longest)

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for the ranges of one model and one set of options that can share."""
        experiment = self.experiment
        priors = tuple(experiment.parameters.priors.values())
        return self.longest, experiment.market, experiment.fits_volume, priors

    @property
    def dimension(self) -> int:
        return self.experiment.dimension

    @property
    def steps(self) -> int:
        return self.longest

    @property
    def has_default_priors(self) -> bool:
        return self.experiment.has_default_priors

    def __call__(self, z: Floats, rng: np.random.Generator) -> Floats:
        steps = int(rng.integers(self.shortest, self.longest + 1))
        return replace(self.experiment, steps=steps)(z, rng)
