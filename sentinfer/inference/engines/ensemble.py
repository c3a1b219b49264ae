"""Ensemble MCMC on the synthetic likelihood, with emcee (Foreman-Mackey et al. 2013, PASP 125).

Simulating inside the sampler would be slow, and its noise would make walkers stick, since
emcee never re-evaluates one. So emcee samples the smooth likelihood learned by the pilot.
Walkers of one ensemble are not independent, so each "chain" is a separate ensemble.
"""

import math
from functools import partial

import numpy as np

from sentinfer.inference.engines.base import CHAINS, Samples, surrogate_samples
from sentinfer.inference.pilot import Approximation
from sentinfer.inference.reference_table import BlackBox
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.compat import r_hat_and_ess
from sentinfer.runtime.effort import effort
from sentinfer.runtime.workers import Workers

_WALKERS = 100  # The likelihood is vectorised, so more walkers cost far less than more steps.
# Most moves are independence proposals, from a Student-t fitted to the pilot's posterior. The
# rest are differential evolution, which frees a walker from wherever those proposals are scarce.
_INDEPENDENCE_SHARE, _PROPOSAL_DOF = 0.75, 12
_THIN = 7


def sample(
    box: BlackBox,
    approximation: Approximation,
    draws: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Samples:
    burn_in, thin = effort().emcee_burn_in, max(_THIN, round(1.2 * box.dimension))
    steps = burn_in + thin * math.ceil(draws / _WALKERS)
    workers.progress.start("Sampling with emcee", CHAINS * steps)
    chains = [_run_ensemble(approximation, steps, chain, workers) for chain in rng.spawn(CHAINS)]

    def kept(values: Floats) -> Floats:
        # One walker after another, so that ArviZ sees each walker's autocorrelation.
        walkers = values[burn_in + thin - 1 :: thin].swapaxes(0, 1)
        return walkers.reshape(-1, *values.shape[2:])[:draws]

    z = np.stack([kept(positions) for positions, _, _ in chains])
    sizes = np.array([r_hat_and_ess(each)[1] for each in np.moveaxis(z, 2, 0)])
    densities = np.stack([kept(density) for _, density, _ in chains])
    acceptance = float(np.mean([acceptance for _, _, acceptance in chains]))
    about = {"acceptance": acceptance}
    return surrogate_samples(approximation.surrogate, z, densities, sizes, about, rng, workers)


def _run_ensemble(
    approximation: Approximation, steps: int, rng: np.random.Generator, workers: Workers
) -> tuple[Floats, Floats, float]:
    import emcee

    density = approximation.surrogate.log_density
    # Start wider than the posterior, so that agreement between ensembles means something.
    rough_posterior = Gaussian.fit(approximation.draws)
    wide = rough_posterior.widened(1.5).draw(_WALKERS, rng)
    spare = approximation.draws[rng.choice(len(approximation.draws), _WALKERS)]
    start = np.where(np.isfinite(density(wide))[:, None], wide, spare)
    independence = emcee.moves.MHMove(partial(_independence_proposal, rough_posterior, rng))
    moves = [(independence, _INDEPENDENCE_SHARE), (emcee.moves.DEMove(), 1 - _INDEPENDENCE_SHARE)]
    sampler = emcee.EnsembleSampler(*start.shape, density, vectorize=True, moves=moves)
    # Its own method checks each walker's value in Python, and prints them all on Ctrl-C.
    sampler.compute_log_prob = lambda walkers: (density(walkers), None)
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    for _ in sampler.sample(emcee.State(start, random_state=seeded), iterations=steps):
        workers.progress.advance()
    return sampler.get_chain(), sampler.get_log_prob(), float(sampler.acceptance_fraction.mean())


def _independence_proposal(
    rough_posterior: Gaussian, rng: np.random.Generator, walkers: Floats, _random: object
) -> tuple[Floats, Floats]:
    """Student-t proposals, and the log of their density at the old places over that at the new."""
    count, dimension = walkers.shape
    stretch = np.sqrt(_PROPOSAL_DOF / rng.chisquare(_PROPOSAL_DOF, (count, 1)))
    proposed = rough_posterior.mean + stretch * (
        rough_posterior.draw(count, rng) - rough_posterior.mean
    )
    new, old = (
        np.log1p(rough_posterior.squared_distance(at) / _PROPOSAL_DOF) for at in (proposed, walkers)
    )
    return proposed, (_PROPOSAL_DOF + dimension) / 2 * (new - old)
