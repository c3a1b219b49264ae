"""emcee on the synthetic likelihood.

Simulating inside the sampler would be slow, and its noise would make walkers stick, since
emcee never re-evaluates one. So emcee samples the smooth likelihood learned by the pilot.
Walkers of one ensemble are not independent, so each "chain" is a separate ensemble.
"""

import math

import numpy as np

from sentinfer.inference.engines.base import CHAINS, Samples
from sentinfer.inference.experiment import BlackBox
from sentinfer.inference.pilot import Pilot
from sentinfer.inference.surrogate.region import Region
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

_WALKERS = 100  # The likelihood is vectorised, so more walkers cost far less than more steps.
_BURN_IN_PER_PARAMETER, _THIN_PER_PARAMETER = 22, 3


def sample(
    box: BlackBox, pilot: Pilot, draws: int, rng: np.random.Generator, workers: Workers
) -> Samples:
    scale = max(box.dimension, 3)
    burn_in, thin = _BURN_IN_PER_PARAMETER * scale, _THIN_PER_PARAMETER * scale
    steps = burn_in + thin * math.ceil(draws / _WALKERS)
    workers.progress.start("Sampling with emcee", CHAINS * steps)
    chains = [_run_ensemble(pilot, steps, chain, workers) for chain in rng.spawn(CHAINS)]

    def kept(values: Floats) -> Floats:
        # One walker after another, so that ArviZ sees each walker's autocorrelation.
        walkers = values[burn_in + thin - 1 :: thin].swapaxes(0, 1)
        return walkers.reshape(-1, *values.shape[2:])[:draws]

    scores = np.stack([kept(positions) for positions, _, _ in chains])
    return Samples(
        scores,
        stats={"lp": np.stack([kept(density) for _, density, _ in chains])},
        diagnostics={
            "acceptance": float(np.mean([acceptance for _, _, acceptance in chains])),
            "held_out_error": pilot.surrogate.held_out_error(),
            "share_at_edge": pilot.surrogate.share_at_edge(scores),
        },
    )


def _run_ensemble(
    pilot: Pilot, steps: int, rng: np.random.Generator, workers: Workers
) -> tuple[Floats, Floats, float]:
    import emcee

    density = pilot.surrogate.log_density
    # Start wider than the posterior, so that agreement between ensembles means something.
    wide = Region.around(pilot.draws).widened(1.5).draw(_WALKERS, rng)
    spare = pilot.draws[rng.choice(len(pilot.draws), _WALKERS)]
    start = np.where(np.isfinite(density(wide))[:, None], wide, spare)
    sampler = emcee.EnsembleSampler(
        *start.shape, density, vectorize=True, moves=emcee.moves.DEMove()
    )
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    for _ in sampler.sample(emcee.State(start, random_state=seeded), iterations=steps):
        workers.progress.advance()
    return sampler.get_chain(), sampler.get_log_prob(), float(sampler.acceptance_fraction.mean())
