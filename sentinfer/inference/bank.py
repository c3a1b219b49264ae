"""Banks of simulations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from sentinfer.inference.experiment import BlackBox
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.workers import Workers

R = TypeVar("R")

# Enough that Python's share is small, and few enough to stay in the processor's cache. It cannot
# depend on the workers, because each piece has its own random generator.
_STEPS_PER_PIECE = 25_200


@dataclass(frozen=True, eq=False)
class Bank:
    """Simulations. Where one failed, its summaries are not finite."""

    all_scores: Floats
    all_summaries: Floats

    @cached_property
    def ran(self) -> Flags:
        return np.asarray(np.isfinite(self.all_summaries).all(axis=1))

    @cached_property
    def scores(self) -> Floats:
        """Of those that ran."""
        return self.all_scores[self.ran] if self.failed else self.all_scores

    @cached_property
    def summaries(self) -> Floats:
        """Of those that ran."""
        return self.all_summaries[self.ran] if self.failed else self.all_summaries

    def __len__(self) -> int:
        return int(self.ran.sum())

    @property
    def attempted(self) -> int:
        return len(self.all_scores)

    @property
    def failed(self) -> int:
        return self.attempted - len(self)

    def where(self, keep: Flags) -> "Bank":
        """`keep` has a flag for each simulation attempted."""
        return Bank(self.all_scores[keep], self.all_summaries[keep])


def join(banks: list[Bank]) -> Bank:
    return Bank(
        np.concatenate([bank.all_scores for bank in banks]),
        np.concatenate([bank.all_summaries for bank in banks]),
    )


def simulate_bank(
    box: BlackBox, scores: Floats, rng: np.random.Generator, workers: Workers
) -> Bank:
    """Simulate once at each row of `scores`."""
    return Bank(scores, np.concatenate(in_pieces(box, scores, box.steps, rng, workers)))


def in_pieces(
    simulate: Callable[[Floats, np.random.Generator], R],
    scores: Floats,
    steps: int,
    rng: np.random.Generator,
    workers: Workers,
) -> list[R]:
    """Share out the rows of `scores` among the workers, and give each piece's result in order."""
    size = min(max(_STEPS_PER_PIECE // steps, 4), 100)
    pieces = [scores[start : start + size] for start in range(0, len(scores), size)]
    tasks, results = list(zip(pieces, rng.spawn(len(pieces)), strict=True)), []
    for piece, result in zip(
        pieces, workers.map_small(partial(_one_piece, simulate), tasks), strict=True
    ):
        results.append(result)
        workers.progress.advance(len(piece))
    return results


def _one_piece(
    simulate: Callable[[Floats, np.random.Generator], R], task: tuple[Floats, np.random.Generator]
) -> R:
    return simulate(*task)
