"""Approximate Bayesian computation, with `pm.Simulator` and `pm.sample_smc`.

Every evaluation runs the market. A narrow tolerance would need very many of them, so the
tolerance is wider than the summaries' own noise, and a regression then moves each draw to
where it would be had its simulation matched the data exactly (Beaumont's adjustment, with Blum
and Francois's for the spread).
"""

import math
from dataclasses import dataclass

import numpy as np

from sentinfer.errors import FitError
from sentinfer.inference.bank import simulate_bank
from sentinfer.inference.engines.base import CHAINS, Samples
from sentinfer.inference.experiment import BlackBox
from sentinfer.inference.pilot import EDGE_LIMIT, Pilot
from sentinfer.inference.surrogate.likelihood import bounded_variance, fit_mean_and_variance
from sentinfer.inference.surrogate.region import Region
from sentinfer.inference.surrogate.regression import polynomial_terms
from sentinfer.inference.surrogate.survival import Survival
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.compat import pymc_in_python
from sentinfer.runtime.workers import Workers

# In sds of the learned summaries at fixed parameters, times the root of how many there are. That
# keeps the share of useful simulations near a quarter, for any number of parameters.
TOLERANCE = 0.68
_BUDGET_PER_DRAW = 40  # Simulations. A fit usually takes 4 to 8.
_USEFUL_SHARE = 0.12  # A stage goes as far as leaves this share of the particles effective.


@dataclass(eq=False)
class _Simulator:
    """Runs the market for each particle, and says how far from the data it came out."""

    box: BlackBox
    pilot: Pilot
    workers: Workers
    budget: int
    simulations: int = 0
    failed: int = 0

    def __post_init__(self) -> None:
        surrogate = self.pilot.surrogate
        distance = Region.around(self.pilot.draws).distance(surrogate.bank.all_scores)
        near = surrogate.bank.where(distance <= np.quantile(distance[surrogate.bank.ran], 1 / 3))
        learned = surrogate.compress(near.summaries)
        line = np.column_stack([np.ones(len(near)), near.scores])
        noise = Region.around(learned - line @ np.linalg.lstsq(line, learned, rcond=None)[0])
        self._noise = Region(surrogate.observed, noise.covariance)

    def misses(self, rng: np.random.Generator, scores: Floats, size: object = None) -> Floats:
        if self.simulations + len(scores) > self.budget:
            raise FitError(
                f"ABC used its budget of {_BUDGET_PER_DRAW} simulations a draw without reaching "
                "the data: the model can hardly produce this series. Try --method emcee, a "
                "shorter window (--start, --end) or other priors"
            )
        bank = simulate_bank(self.box, scores, rng, self.workers)
        self.simulations += bank.attempted
        self.failed += bank.failed
        if likeness := self.pilot.surrogate.likeness:
            bank = likeness.tamed(bank)
        misses = np.full(scores.shape, np.nan)
        found = self._noise.whiten(self.pilot.surrogate.compress(bank.summaries))
        # PyMC can infer the output's length only if it equals the input's.
        misses[bank.ran] = np.pad(found, [(0, 0), (0, scores.shape[1] - found.shape[1])])
        return misses


def sample(
    box: BlackBox, pilot: Pilot, draws: int, rng: np.random.Generator, workers: Workers
) -> Samples:
    if pilot.surrogate.share_at_edge(pilot.draws) > EDGE_LIMIT:
        raise FitError(
            "ABC was not run: the pilot rounds found no market whose prices are like these, so it "
            "would only use up its budget. Try a shorter window (--start, --end) or wider priors"
        )
    workers.progress.start("Sampling with ABC", None)
    tolerance = max(TOLERANCE * math.sqrt(box.dimension), 1.0)
    guess, outputs = _guess(Region.around(pilot.draws), tolerance), list[Floats]()
    simulator = _Simulator(box, pilot, workers, _BUDGET_PER_DRAW * CHAINS * draws)
    with pymc_in_python() as pm, pm.Model():
        from sentinfer.inference.engines.population_kernel import PopulationKernel

        free, target = pm.Normal("scores", shape=box.dimension), np.zeros(box.dimension)
        pm.Simulator(
            "miss", simulator.misses, free, epsilon=tolerance, observed=target, signature="(n)->(n)"
        )
        trace = pm.sample_smc(
            draws,
            PopulationKernel,
            chains=CHAINS,
            cores=1,
            random_seed=int(rng.integers(2**30)),
            progressbar=False,
            return_inferencedata=False,
            compute_convergence_checks=False,
            threshold=_USEFUL_SHARE,
            guess=guess,
            outputs=outputs,
        )
    particles, misses = np.array(trace.get_values("scores", combine=False)), np.array(outputs)
    rows = [values.reshape(CHAINS * draws, -1) for values in (particles, misses)]
    moved, survival = _adjust(*rows).reshape(particles.shape), pilot.surrogate.survival
    scores = np.stack(
        [_kept_alive(*chain, survival, rng) for chain in zip(particles, moved, strict=True)]
    )
    distinct = sum(len(np.unique(chain, axis=0)) for chain in particles)
    return Samples(
        scores,
        simulations=simulator.simulations,
        failed=simulator.failed,
        stats={"distance": np.sqrt((misses**2).sum(axis=-1))},
        diagnostics={
            "distinct_share": distinct / (CHAINS * draws),
            "share_at_edge": float(np.mean(guess.distance(scores) > guess.reach(0.999))),
        },
    )


def _guess(posterior: Region, tolerance: float) -> Region:
    """Where simulations are best spent: the pilot's posterior, with its likelihood blurred."""
    variances, axes = np.linalg.eigh(posterior.covariance)
    taught = np.maximum(1 / variances - 1, 0)
    centre = axes.T @ posterior.mean * (1 + taught) / (1 + tolerance**2 + taught)
    wider = np.maximum(1.1 / (1 + taught / (2 + tolerance**2)), variances)
    # Where the likelihood is not Gaussian, the pull back toward the prior is itself in doubt.
    pull = axes @ centre - posterior.mean
    return Region(posterior.mean + 0.85 * pull, (axes * wider) @ axes.T + np.outer(pull, pull) / 9)


def _adjust(particles: Floats, misses: Floats) -> Floats:
    """Move and rescale each parameter's draws, by a quadratic mean and a log-linear variance."""
    misses = misses[:, misses.any(axis=0)]
    region, distinct = Region.around(misses), np.unique(particles[:, 0], return_index=True)[1]
    terms, exact = (polynomial_terms(region.whiten(at), 2) for at in (misses, 0 * misses[:1]))
    linear, moved = slice(misses.shape[1] + 1), np.empty_like(particles)
    for k, values in enumerate(particles.T):
        mean, variance = fit_mean_and_variance(
            terms[distinct], terms[distinct, linear], values[distinct]
        )
        there, here = (bounded_variance(at[:, linear], variance) for at in (exact, terms))
        moved[:, k] = exact @ mean + (values - terms @ mean) * np.exp((there - here) / 2)
    return moved


def _kept_alive(
    before: Floats, after: Floats, survival: Survival, rng: np.random.Generator
) -> Floats:
    """Drop draws that were moved to where the model fails, and repeat the others in their place."""
    loss = survival.log_chance(before) - survival.log_chance(after)
    kept = np.flatnonzero(loss <= rng.standard_exponential(len(loss)))
    return after[kept[np.arange(len(loss)) * len(kept) // len(loss)]] if len(kept) else before
