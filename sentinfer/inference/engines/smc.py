"""ABC by sequential Monte Carlo, with `pm.Simulator` and `pm.sample_smc`.

    target(z, t) = prior(z) * p(t | z) * exp(-|t - observed|^2 / (2 tolerance^2))

Every evaluation runs the simulator. A narrow tolerance would need very many of them, so it is
wider than the summaries' own noise. A regression adjustment then moves each draw to where an
exact match would have put it: m(observed) + (z - m(t)) * sd(observed) / sd(t).

Beaumont, Zhang and Balding (2002), Genetics 162; Blum and François (2010), Stat. Comput. 20.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sentinfer.errors import FitError
from sentinfer.inference.engines.base import CHAINS, Samples
from sentinfer.inference.monte_carlo_error import pooled_sds
from sentinfer.inference.pilot import EDGE_LIMIT, Approximation
from sentinfer.inference.reference_table import BlackBox, ReferenceTable, Rows, simulate_tables
from sentinfer.inference.surrogate.conditional_gaussian import (
    bounded_log_variance,
    fit_mean_and_variance,
)
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.regression import polynomial_terms
from sentinfer.inference.surrogate.validity import ValidityClassifier
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.compat import import_for, pymc_in_python
from sentinfer.runtime.effort import effort
from sentinfer.runtime.workers import Workers

# In sds of the learned summaries at fixed parameters, times the root of how many there are. That
# keeps the share of useful simulations near a quarter, for any number of parameters.
TOLERANCE = 0.68
_BUDGET_PER_DRAW = 40  # Simulations. A fit usually takes 4 to 8.
_FOLDS = 4
_ESS_THRESHOLD = 0.12  # A stage goes as far as leaves this share of the particles effective.


@dataclass(eq=False)
class _Simulator:
    """Runs the black box for each particle, and says how far from the data it came out."""

    box: BlackBox
    approximation: Approximation
    workers: Workers
    budget: int
    simulations: int = 0
    failed: int = 0

    def measure_noise(self, rng: np.random.Generator) -> None:
        """Measure the learned summaries' noise at fixed parameters, as the unit of distance."""
        surrogate = self.approximation.surrogate
        near, self.simulations = surrogate.table_near(
            self.approximation.draws, self.box, rng, self.workers
        )
        learned = surrogate.compress(near.summaries)
        line = np.column_stack([np.ones(len(near)), near.z])
        noise = Gaussian.fit(learned - line @ np.linalg.lstsq(line, learned, rcond=None)[0])
        self._noise = Gaussian(surrogate.observed, noise.covariance)

    def first_populations(
        self, initial: Gaussian, particles: int, rngs: list[np.random.Generator]
    ) -> list[dict[str, Any]]:
        """Each chain's `start` for PyMC.

        These are most of ABC's simulations, and need nothing of PyMC, which is imported meanwhile.
        """
        sets = [(initial.draw(particles, rng), rng) for rng in rngs]
        found = self._run(sets, self.workers.with_errand(partial(import_for, ["abc"])))
        return [
            {"points": z, "simulated": simulated, "rng": rng}
            for (z, rng), simulated in zip(sets, found, strict=True)
        ]

    def discrepancies(self, rng: np.random.Generator, z: Floats, size: object = None) -> Floats:
        return self._run([(z, rng)], self.workers)[0]

    def _run(self, sets: list[Rows], workers: Workers) -> list[Floats]:
        if self.simulations + sum(len(z) for z, _ in sets) > self.budget:
            raise FitError(
                f"ABC used its budget of {_BUDGET_PER_DRAW} simulations a draw without reaching "
                "the data: the model can hardly produce this series. Try --method emcee, a "
                "shorter window (--start, --end) or other priors"
            )
        tables = simulate_tables(self.box, sets, workers)
        self.simulations += sum(table.attempted for table in tables)
        self.failed += sum(table.failed for table in tables)
        return [self._discrepancies_of(table) for table in tables]

    def _discrepancies_of(self, table: ReferenceTable) -> Floats:
        if outliers := self.approximation.surrogate.outliers:
            table = outliers.apply(table)
        discrepancies = np.full(table.all_z.shape, np.nan)
        found = self._noise.whiten(self.approximation.surrogate.compress(table.summaries))
        # PyMC can infer the output's length only if it equals the input's.
        discrepancies[table.ran] = np.pad(found, [(0, 0), (0, self.box.dimension - found.shape[1])])
        return discrepancies


def sample(
    box: BlackBox,
    approximation: Approximation,
    draws: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Samples:
    if approximation.surrogate.share_at_edge(approximation.draws) > EDGE_LIMIT:
        raise FitError(
            "ABC was not run: the pilot rounds found no market whose prices are like these, so it "
            "would only use up its budget. Try a shorter window (--start, --end) or wider priors"
        )
    workers.progress.start("Sampling with ABC", None)
    tolerance = max(TOLERANCE * math.sqrt(box.dimension), 1.0)
    initial = _initial_proposal(Gaussian.fit(approximation.draws), tolerance)
    outputs: list[Floats] = []
    simulator = _Simulator(box, approximation, workers, _BUDGET_PER_DRAW * CHAINS * draws)
    simulator.measure_noise(rng)
    seed = int(rng.integers(2**30))
    oversampled = effort().abc_oversampling * draws  # Weighing costs less than moving.
    starts = simulator.first_populations(initial, oversampled, _chain_generators(seed))
    with pymc_in_python() as pm, pm.Model():
        from sentinfer.inference.engines.population_kernel import PopulationKernel

        free, target = pm.Normal("z", shape=box.dimension), np.zeros(box.dimension)
        pm.Simulator(
            "discrepancy",
            simulator.discrepancies,
            free,
            epsilon=tolerance,
            observed=target,
            signature="(n)->(n)",
        )
        trace = pm.sample_smc(
            draws,
            PopulationKernel,
            chains=CHAINS,
            cores=1,
            start=starts,
            random_seed=seed,
            progressbar=False,
            return_inferencedata=False,
            compute_convergence_checks=False,
            threshold=_ESS_THRESHOLD,
            initial=initial,
            outputs=outputs,
        )
    particles, discrepancies = np.array(trace.get_values("z", combine=False)), np.array(outputs)
    rows = [values.reshape(CHAINS * draws, -1) for values in (particles, discrepancies)]
    moved, error = cross_fitted(rows[0], rows[1], rng, workers)
    moved = moved.reshape(particles.shape)
    validity = approximation.surrogate.validity
    z = np.stack(
        [_reject_invalid(*chain, validity, rng) for chain in zip(particles, moved, strict=True)]
    )
    distinct = sum(len(np.unique(chain, axis=0)) for chain in particles)
    return Samples(
        z,
        error,
        simulations=simulator.simulations,
        failed=simulator.failed,
        stats={"distance": np.sqrt((discrepancies**2).sum(axis=-1))},
        diagnostics={
            "distinct_share": distinct / (CHAINS * draws),
            "share_at_edge": float(
                np.mean(initial.squared_distance(z) > initial.chi2_quantile(0.999))
            ),
        },
    )


def _chain_generators(seed: int) -> list[np.random.Generator]:
    """The generator that `pm.sample_smc` gives each chain for this seed."""
    rngs = [
        np.random.default_rng(own)
        for own in np.random.default_rng(seed).integers(2**30, size=CHAINS)
    ]
    rngs[0].integers(2**30)  # It seeds its kernel from the first.
    return rngs


def _initial_proposal(posterior: Gaussian, tolerance: float) -> Gaussian:
    """The proposal that SMC starts from: the pilot's posterior, with its likelihood blurred."""
    variances, axes = np.linalg.eigh(posterior.covariance)
    information = np.maximum(1 / variances - 1, 0)
    centre = axes.T @ posterior.mean * (1 + information) / (1 + tolerance**2 + information)
    wider = np.maximum(1.1 / (1 + information / (2 + tolerance**2)), variances)
    # Where the likelihood is not Gaussian, the pull back toward the prior is itself in doubt.
    pull = axes @ centre - posterior.mean
    return Gaussian(
        posterior.mean + 0.85 * pull, (axes * wider) @ axes.T + np.outer(pull, pull) / 9
    )


def regression_adjustment(
    particles: Floats, discrepancies: Floats, known: Flags | None = None
) -> Floats:
    """Move and rescale each parameter's draws, by a quadratic mean and a log-linear variance.

    Those are fitted to the rows that are `known`, and by default to all.
    """
    discrepancies = discrepancies[:, discrepancies.any(axis=0)]
    region, distinct = Gaussian.fit(discrepancies), np.unique(particles[:, 0], return_index=True)[1]
    distinct = distinct if known is None else distinct[known[distinct]]
    terms, exact = (
        polynomial_terms(region.whiten(at), 2) for at in (discrepancies, 0 * discrepancies[:1])
    )
    linear, moved = slice(discrepancies.shape[1] + 1), np.empty_like(particles)
    for_mean, for_variance = terms[distinct], terms[distinct, linear]
    for k, values in enumerate(particles.T):
        mean, variance = fit_mean_and_variance(for_mean, for_variance, values[distinct])
        there, here = (bounded_log_variance(at[:, linear], variance) for at in (exact, terms))
        moved[:, k] = exact @ mean + (values - terms @ mean) * np.exp((there - here) / 2)
    return moved


def cross_fitted(
    particles: Floats, discrepancies: Floats, rng: np.random.Generator, workers: Workers
) -> tuple[Floats, Floats]:
    """The adjusted particles, and the jackknife's error of their medians, in posterior sds.

    Each is moved by a regression that has seen neither it nor its copies. With many parameters, a
    regression's own residuals are too small, and the posterior would be too narrow.
    """
    distinct, original = np.unique(particles[:, 0], return_inverse=True)
    folds = rng.permutation(len(distinct))[original] % _FOLDS
    each = workers.map_here(
        lambda fold: regression_adjustment(particles, discrepancies, folds != fold), range(_FOLDS)
    )
    moved = np.array(each)[folds, np.arange(len(folds))]
    medians = np.array([np.median(x[folds != fold], axis=0) for fold, x in enumerate(each)])
    return moved, pooled_sds((_FOLDS - 1) * medians.var(axis=0) / moved.var(axis=0))


def _reject_invalid(
    before: Floats, after: Floats, validity: ValidityClassifier, rng: np.random.Generator
) -> Floats:
    """Drop draws that were moved to where the model fails, and repeat the others in their place."""
    loss = validity.log_probability(before) - validity.log_probability(after)
    kept = np.flatnonzero(loss <= rng.standard_exponential(len(loss)))
    return after[kept[np.arange(len(loss)) * len(kept) // len(loss)]] if len(kept) else before
