"""The simulations that networks are trained on, in parts that are saved as they are made."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sentinfer.inference.reference_table import chunk_size
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.training_design import wider_sd
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.workers import Workers
from sentinfer.store.arrays import save_arrays, saved_arrays

PART = 5000
# Some come from a wider prior, so that an unusual stock, or a user's own prior, is still covered.
WIDE_SHARE = 1 / 3
_COSTLY_STEPS = 1000  # Lengths are even in their log up to this, and rarer by their cost beyond.


class Simulations(NamedTuple):
    """A row for each. `summaries` has one array for each experiment."""

    u: Floats
    prior_sd: Floats
    steps: np.ndarray
    summaries: list[np.ndarray]

    @property
    def from_priors(self) -> Flags:
        """Which came from the priors themselves, and not from the wider ones."""
        return np.asarray((self.prior_sd == 1).all(axis=1))

    @classmethod
    def joined(cls, parts: Sequence["Simulations"]) -> "Simulations":
        u, prior_sd, steps, summaries = zip(*parts, strict=True)
        each = [np.concatenate(own) for own in zip(*summaries, strict=True)]
        return cls(np.concatenate(u), np.concatenate(prior_sd), np.concatenate(steps), each)


def part_in(
    path: Path,
    experiments: Sequence[Experiment],
    lengths: tuple[int, int],
    count: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Simulations:
    """Read from `path`, or else made and saved there. The experiments differ only in summaries."""
    if (kept := saved_arrays(path)) is not None:
        workers.progress.advance(count)
        summaries = [kept[f"summaries{k}"] for k in range(len(experiments))]
        return Simulations(kept["u"], kept["prior_sd"], kept["steps"], summaries)
    made = _simulate(experiments, lengths, count, rng, workers)
    each = {f"summaries{k}": values for k, values in enumerate(made.summaries)}
    save_arrays(path, {"u": made.u, "prior_sd": made.prior_sd, "steps": made.steps, **each})
    return made


def _simulate(
    experiments: Sequence[Experiment],
    lengths: tuple[int, int],
    count: int,
    rng: np.random.Generator,
    workers: Workers,
) -> Simulations:
    """Runs of like length go through together, at the length of the middle one."""
    every = np.arange(lengths[0], lengths[1] + 1)
    weights = np.minimum(1, _COSTLY_STEPS / every) / every
    steps, tasks, start = np.sort(rng.choice(every, count, p=weights / weights.sum())), [], 0
    wider = np.transpose([wider_sd(name, steps) for name in experiments[0].parameters.priors])
    prior_sd = np.where(rng.random((count, 1)) < WIDE_SHARE, wider, 1.0)
    u = prior_sd * rng.standard_normal(prior_sd.shape)
    while start < count:
        rows = slice(start, start := start + chunk_size(int(steps[start])))
        steps[rows] = np.median(steps[rows])
        tasks.append((u[rows], int(steps[rows][0]), rng.spawn(1)[0]))
    results = []
    for result in workers.map_small(partial(_run, experiments), tasks):
        results.append(result)
        workers.progress.advance(len(result[0]))
    summaries = [np.concatenate(own).astype("f4") for own in zip(*results, strict=True)]
    return Simulations(u, prior_sd, steps, summaries)


def _run(
    experiments: Sequence[Experiment], task: tuple[Floats, int, np.random.Generator]
) -> list[Floats]:
    u, steps, rng = task
    prices, volume = replace(experiments[0], steps=steps).run(u, rng)
    return [each.summarise(prices, volume) for each in experiments]
