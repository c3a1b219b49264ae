"""Approximate Bayesian computation, with `pm.Simulator` and `pm.sample_smc`.

Every evaluation runs the market. A narrow tolerance would need very many of them, so the
tolerance is as wide as the summaries' own noise, and a regression then moves each draw to
where it would be had its simulation matched the data exactly (Beaumont's adjustment).
"""

import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import truncnorm

from sentinfer.errors import FitError
from sentinfer.inference.engines.base import CHAINS, Samples
from sentinfer.inference.experiment import BlackBox
from sentinfer.inference.pilot import EDGE_LIMIT, Pilot
from sentinfer.inference.surrogate.region import Region
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.compat import pymc_in_python
from sentinfer.runtime.workers import Workers

TOLERANCE = 1.3  # In sds of the learned summaries at fixed parameters.
_BUDGET_PER_DRAW = 80  # Simulations. A fit usually takes about 10.
# A stage moves its particles again only if the last move cut their correlation with where
# they started by this much.
_WORTHWHILE_MIXING = 0.1
_ONE_AT_A_TIME = threading.Lock()  # PyTensor's settings belong to the whole process.
_MISS = 1e6  # The distance given to a failed simulation, since PyMC dies on a NaN.


@dataclass(frozen=True, eq=False)
class _Search:
    """The box that the prior is cut to, and how a simulation's distance is measured."""

    low: Floats
    high: Floats
    noise: Region  # Centred on the observed learned summaries.

    @classmethod
    def from_pilot(cls, pilot: Pilot) -> "_Search":
        low, high = np.quantile(pilot.draws, [0.002, 0.998], axis=0)
        margin = 1.7 * pilot.draws.std(axis=0)
        bank = pilot.surrogate.bank
        distance = Region.around(pilot.draws).distance(bank.scores)
        near = bank.where(distance <= np.quantile(distance, 1 / 3))
        learned = pilot.surrogate.compress(near.summaries)
        noise = Region.around(learned - _linear_fit(near.scores, learned)[1])
        return cls(low - margin, high + margin, Region(pilot.surrogate.observed, noise.covariance))

    def share_at_walls(self, scores: Floats) -> float:
        place = (scores - self.low) / (self.high - self.low)
        return float(np.mean((np.abs(place - 0.5) > 0.45).any(axis=-1)))


class _Turns:
    """Lets chains run in threads, although PyMC is not safe to use from two at once.

    A chain holds the turn except while it simulates, which is nearly all of its time.
    Threads need no pickling and no second import, and leave no process behind.
    """

    def __init__(self, jobs: int) -> None:
        self.turn, self.stopped = threading.Lock(), False
        self._cores = threading.Semaphore(jobs)

    @contextmanager
    def simulating(self) -> Iterator[None]:
        if self.stopped:
            raise CancelledError
        self.turn.release()
        try:
            with self._cores:
                yield
        finally:
            self.turn.acquire()


@dataclass(eq=False)
class _Chain:
    box: BlackBox
    pilot: Pilot
    search: _Search
    draws: int
    rng: np.random.Generator
    turns: _Turns
    workers: Workers
    calls: int = 0
    simulations: int = 0
    failed: int = 0

    def run(self, pm: Any) -> tuple[Floats, Floats]:
        """The final particles, and how far each one's simulation was from the data."""
        start = truncnorm.rvs(
            self.search.low,
            self.search.high,
            size=(self.draws, self.box.dimension),
            random_state=self.rng,
        )
        misses: dict[bytes, Floats] = {}

        def simulate(_rng: object, scores: Floats, size: object = None) -> Floats:
            scores = np.asarray(scores, float).ravel()
            misses[scores.tobytes()] = miss = self._miss(scores)
            # PyMC can infer the output's length only if it equals the input's.
            return np.concatenate((miss, np.zeros(len(scores) - len(miss))))

        with self.turns.turn, pm.Model():
            scores = pm.Normal("scores", shape=self.box.dimension)
            pm.Simulator(
                "miss",
                simulate,
                scores,
                epsilon=TOLERANCE,
                observed=np.zeros(self.box.dimension),
                signature="(n)->(n)",
            )
            trace = pm.sample_smc(
                self.draws,
                start={"scores": start},
                chains=1,
                cores=1,
                progressbar=False,
                random_seed=int(self.rng.integers(2**30)),
                return_inferencedata=False,
                compute_convergence_checks=False,
                correlation_threshold=_WORTHWHILE_MIXING,
            )
            particles = np.asarray(trace.get_values("scores"), float)
        return particles, np.array([misses[row.tobytes()] for row in particles])

    def _miss(self, scores: Floats) -> Floats:
        self.calls += 1
        if self.calls > _BUDGET_PER_DRAW * self.draws:
            raise FitError(
                f"ABC used its budget of {_BUDGET_PER_DRAW} simulations a draw without reaching "
                "the data: the model can hardly produce this series. Try --method emcee, a "
                "shorter window (--start, --end) or other priors"
            )
        search = self.search
        if ((search.low <= scores) & (scores <= search.high)).all():
            with self.turns.simulating():
                summaries = self.box(scores[None], self.rng)[0]
            self.simulations += 1
            self.workers.progress.advance()
            if np.isfinite(summaries).all():
                return search.noise.whiten(self.pilot.surrogate.compress(summaries))
            self.failed += 1
        return np.full(len(search.noise.mean), _MISS)


def sample(
    box: BlackBox, pilot: Pilot, draws: int, rng: np.random.Generator, workers: Workers
) -> Samples:
    if pilot.surrogate.share_at_edge(pilot.draws) > EDGE_LIMIT:
        raise FitError(
            "ABC was not run: the pilot rounds found no market whose prices are like these, so it "
            "would only use up its budget. Try a shorter window (--start, --end) or wider priors"
        )
    search, turns = _Search.from_pilot(pilot), _Turns(workers.jobs)
    workers.progress.start("Sampling with ABC", None)
    chains = [_Chain(box, pilot, search, draws, own, turns, workers) for own in rng.spawn(CHAINS)]
    threads = min(CHAINS, workers.jobs)
    with _ONE_AT_A_TIME, pymc_in_python() as pm, ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(chain.run, pm) for chain in chains]
            for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                future.result()
        finally:
            turns.stopped = True
    particles, misses = map(np.stack, zip(*(future.result() for future in futures), strict=True))
    # Each chain is adjusted by its own regression, so that the chains stay independent.
    scores = np.stack([_adjust(*chain) for chain in zip(particles, misses, strict=True)])
    distinct = sum(len(np.unique(chain, axis=0)) for chain in particles)
    return Samples(
        scores,
        simulations=sum(chain.simulations for chain in chains),
        failed=sum(chain.failed for chain in chains),
        stats={"distance": np.sqrt((misses**2).sum(axis=-1))},
        diagnostics={
            "distinct_share": distinct / (CHAINS * draws),
            "share_at_edge": search.share_at_walls(scores),
        },
    )


def _adjust(particles: Floats, misses: Floats) -> Floats:
    intercept, fitted = _linear_fit(misses, particles)
    return intercept + particles - fitted


def _linear_fit(inputs: Floats, outputs: Floats) -> tuple[Floats, Floats]:
    """The intercept and the fitted values of a least-squares line."""
    design = np.column_stack([np.ones(len(inputs)), inputs])
    coefficients = np.linalg.lstsq(design, outputs, rcond=None)[0]
    return coefficients[0], design @ coefficients
