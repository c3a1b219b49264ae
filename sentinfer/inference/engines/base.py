"""What every engine takes and gives."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from sentinfer.inference.pilot import Pilot
from sentinfer.inference.reference_table import BlackBox
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

DIRECT = "drawn_directly"  # Among the diagnostics, it marks draws that are independent.
CHAINS = 4


@dataclass(frozen=True, eq=False)
class Samples:
    """Posterior draws of z as (chain, draw, parameter), with what they cost beyond the pilot.

    `error` is the engine's own part of each median's Monte Carlo error, in posterior sds.
    """

    z: Floats
    error: Floats
    simulations: int = 0
    failed: int = 0
    stats: dict[str, Floats] = field(default_factory=dict)  # Each is (chain, draw).
    diagnostics: dict[str, float] = field(default_factory=dict)


class Engine(Protocol):
    def __call__(
        self, box: BlackBox, pilot: Pilot, draws: int, rng: np.random.Generator, workers: Workers
    ) -> Samples:
        """Draw `draws` posterior samples in each of `CHAINS` independent chains."""
