"""Banks of simulations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.workers import Workers

Simulate = Callable[[Floats, np.random.Generator], Floats]

_TASK_SIZE = 25  # Fixed, because each task has its own random generator.


@dataclass(frozen=True, eq=False)
class Bank:
    """The scores and summaries of the simulations that ran, and a count of those that failed."""

    scores: Floats
    summaries: Floats
    failed: int = 0

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def attempted(self) -> int:
        return len(self) + self.failed

    def where(self, keep: Flags) -> "Bank":
        return Bank(self.scores[keep], self.summaries[keep])


def join(banks: list[Bank]) -> Bank:
    return Bank(
        np.concatenate([bank.scores for bank in banks]),
        np.concatenate([bank.summaries for bank in banks]),
        sum(bank.failed for bank in banks),
    )


def simulate_bank(
    simulate: Simulate, scores: Floats, rng: np.random.Generator, workers: Workers
) -> Bank:
    """Simulate once at each row of `scores`."""
    pieces = [scores[start : start + _TASK_SIZE] for start in range(0, len(scores), _TASK_SIZE)]
    banks = []
    tasks = zip(pieces, rng.spawn(len(pieces)), strict=True)
    for bank in workers.map(partial(_simulate_piece, simulate), tasks):
        banks.append(bank)
        workers.progress.advance(bank.attempted)
    return join(banks)


def _simulate_piece(simulate: Simulate, task: tuple[Floats, np.random.Generator]) -> Bank:
    scores, rng = task
    summaries = simulate(scores, rng)
    ran = np.isfinite(summaries).all(axis=1)
    return Bank(scores[ran], summaries[ran], int((~ran).sum()))
