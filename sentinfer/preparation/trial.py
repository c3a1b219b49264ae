"""A few runs of a user's model before any fit, to see that its randomness comes from `rng`."""

import numpy as np

from sentinfer.errors import InputError
from sentinfer.models import Model
from sentinfer.models.base import ModelKind
from sentinfer.models.parameters import Parameters
from sentinfer.models.priors import trial_points
from sentinfer.runtime.arrays import Floats
from simulator import Market

# A model whose noise is rare may repeat itself by chance, so this many runs must all agree.
_SEEDS, _POINTS = 4, 3


def trial_warnings(model: Model, parameters: Parameters, steps: int, market: Market) -> list[str]:
    """Try a user's model, and warn if it cannot be repeated, which leaves its posterior right.

    Raises:
        InputError: It gives the same prices from every generator.
    """
    if model.kind not in (ModelKind.OWN, ModelKind.EXTERNAL):
        return []

    def run(point: dict[str, float], seed: int) -> Floats:
        rng = np.random.default_rng(seed)
        with np.errstate(all="ignore"):
            return np.concatenate(model.run_at([point | parameters.fixed], steps, market, rng))

    noiseless = 0
    for index, point in enumerate(trial_points(parameters.priors)):
        first = run(point, seed := index * _SEEDS)
        if not np.ptp(first[0]) > 0:
            continue
        if not _same(first, run(point, seed)):
            return [
                f"The {model.name} model cannot be repeated from its seed: two runs from one "
                "generator differ, so --seed will not repeat this result. Take all randomness "
                "from rng, and keep no state between calls."
            ]
        if not all(_same(first[0], run(point, seed + k)[0]) for k in range(1, _SEEDS)):
            return []
        if (noiseless := noiseless + 1) == _POINTS:
            raise InputError(
                f"the {model.name} model gives the same noise on every run, so its posterior would "
                "be far too narrow: it seeds itself, or ignores the generator that it is given. "
                "Take all randomness from rng"
            )
    return []


def _same(first: Floats, second: Floats) -> bool:
    """Whether two runs are equal but for rounding, which threads within a library may change."""
    return np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True)
