"""How far another seed would move a posterior, in each of the ways that chance enters it.

    variance = that from the learned summaries + that from what an engine learns or draws itself

The first is carried through the posterior by the delta method. For a likelihood, the second is
measured by half-sampling: an estimate from a random half of the simulations differs from that of
the whole by as much as the whole's does from the truth (McCarthy 1969, Rev. Int. Stat. Inst. 37).
"""

from collections.abc import Iterable

import numpy as np
from scipy.special import softmax

from sentinfer.inference.surrogate.base import Surrogate
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

_MOST_DRAWS = 2000


def error_of_summaries(surrogate: Surrogate, z: Floats) -> Floats:
    """The error due to the learned summaries, in posterior sds, given the surrogate's draws."""
    moved = surrogate.with_summary_errors()
    variances = (_shifts(surrogate, moved, z) ** 2).sum(axis=0)
    return pooled_sds(variances) if len(moved) < z.shape[1] else np.sqrt(variances)


def error_of_likelihood(
    surrogate: Surrogate, z: Floats, rng: np.random.Generator, workers: Workers
) -> Floats:
    """The error due to the fitted likelihood, in posterior sds, given the surrogate's draws."""
    if not (others := surrogate.refitted(rng, workers)):
        return np.zeros(z.shape[1])
    return pooled_sds(_shifts(surrogate, others, z).var(axis=0, ddof=1))


def pooled_sds(variances: Floats) -> Floats:
    """Sds from variances that rest on few replicates, each shrunk halfway to the mean of all."""
    return np.sqrt((variances + variances.mean()) / 2)


def _shifts(surrogate: Surrogate, others: Iterable[Surrogate], z: Floats) -> Floats:
    """How far the mean moves under each other surrogate, by importance weights."""
    z = z[:: len(z) // _MOST_DRAWS + 1]
    density, scores = surrogate.log_density(z), (z - z.mean(axis=0)) / (z.std(axis=0) + 1e-300)
    gains = (np.nan_to_num(other.log_density(z) - density, nan=-1e300) for other in others)
    return np.array([softmax(gain) @ scores for gain in gains])
