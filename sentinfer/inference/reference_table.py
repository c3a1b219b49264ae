"""The black box, and reference tables: its summaries, simulated at many parameter values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Protocol, TypeVar

import numpy as np

from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.effort import effort
from sentinfer.runtime.workers import Workers

R = TypeVar("R")
Rows = tuple[Floats, np.random.Generator]  # Values of z, and the generator that simulates at them.

# Enough that Python's share is small, and few enough to stay in the processor's cache. It cannot
# depend on the workers, because each chunk has its own random generator.
_STEPS_PER_CHUNK = 25_200


class BlackBox(Protocol):
    """A simulator whose parameters are z with independent standard normal priors."""

    @property
    def dimension(self) -> int: ...

    @property
    def steps(self) -> int:
        """The length of one simulation, by which work is cut into chunks."""

    @property
    def has_default_priors(self) -> bool:
        """Whether the priors are known to be narrow enough to need no further test."""

    def __call__(self, z: Floats, rng: np.random.Generator) -> Floats:
        """A row of summaries for each row of z. A failed simulation's row is not finite."""


@dataclass(frozen=True, eq=False)
class ExtendedBox:
    """A black box whose summaries are followed by a function of them."""

    box: BlackBox
    more: Callable[[Floats], Floats]

    dimension = property(lambda self: self.box.dimension)
    steps = property(lambda self: self.box.steps)
    has_default_priors = property(lambda self: self.box.has_default_priors)

    def extend(self, summaries: Floats) -> Floats:
        return np.hstack([summaries, self.more(np.nan_to_num(summaries))])

    def __call__(self, z: Floats, rng: np.random.Generator) -> Floats:
        return self.extend(self.box(z, rng))


@dataclass(frozen=True, eq=False)
class ReferenceTable:
    """Parameters z and their simulated summaries, which are not finite where a run failed."""

    all_z: Floats
    all_summaries: Floats

    @cached_property
    def ran(self) -> Flags:
        return np.asarray(np.isfinite(self.all_summaries).all(axis=1))

    @cached_property
    def z(self) -> Floats:
        """The parameters of the simulations that did not fail."""
        return self.all_z[self.ran] if self.failed else self.all_z

    @cached_property
    def summaries(self) -> Floats:
        """The summaries of the simulations that did not fail."""
        return self.all_summaries[self.ran] if self.failed else self.all_summaries

    def __len__(self) -> int:
        return int(self.ran.sum())

    @property
    def attempted(self) -> int:
        return len(self.all_z)

    @property
    def failed(self) -> int:
        return self.attempted - len(self)

    def nearest_third(self, draws: Floats) -> "ReferenceTable":
        """The third of the simulations whose z is nearest these draws, by Mahalanobis distance."""
        distances = Gaussian.fit(draws).squared_distance(self.all_z)
        return self.where(distances <= np.quantile(distances[self.ran], 1 / 3))

    def where(self, keep: Flags) -> "ReferenceTable":
        """The simulations to `keep`, which has a flag for each one attempted."""
        return ReferenceTable(self.all_z[keep], self.all_summaries[keep])


def concatenate_tables(tables: list[ReferenceTable]) -> ReferenceTable:
    return ReferenceTable(
        np.concatenate([table.all_z for table in tables]),
        np.concatenate([table.all_summaries for table in tables]),
    )


def simulate_table(
    box: BlackBox, z: Floats, rng: np.random.Generator, workers: Workers
) -> ReferenceTable:
    """Simulate once at each row of `z`."""
    return simulate_tables(box, [(z, rng)], workers)[0]


def simulate_tables(box: BlackBox, sets: Sequence[Rows], workers: Workers) -> list[ReferenceTable]:
    """As `simulate_table` for each z and its generator, with no pause between them."""
    chunks = [_chunks(z, box.steps, rng) for z, rng in sets]
    results = iter(_run_chunks(box, [chunk for each in chunks for chunk in each], workers))
    return [
        ReferenceTable(z, np.concatenate(list(islice(results, len(own)))))
        for (z, _), own in zip(sets, chunks, strict=True)
    ]


def chunk_size(steps: int) -> int:
    return min(max(_STEPS_PER_CHUNK // steps, 4), 100)


def in_chunks(
    simulate: Callable[[Floats, np.random.Generator], R],
    z: Floats,
    steps: int,
    rng: np.random.Generator,
    workers: Workers,
) -> list[R]:
    """Share out the rows of `z` among the workers, and give each chunk's result in order."""
    return _run_chunks(simulate, _chunks(z, steps, rng), workers)


def _chunks(z: Floats, steps: int, rng: np.random.Generator) -> list[Rows]:
    size = chunk_size(steps)
    chunks = [z[start : start + size] for start in range(0, len(z), size)]
    return list(zip(chunks, rng.spawn(len(chunks)), strict=True))


def _run_chunks(
    simulate: Callable[[Floats, np.random.Generator], R], chunks: list[Rows], workers: Workers
) -> list[R]:
    results = []
    for (z, _), result in zip(
        chunks, workers.map_small(partial(_one_chunk, simulate), chunks), strict=True
    ):
        results.append(result)
        workers.progress.advance(len(z))
    return results


def _one_chunk(simulate: Callable[[Floats, np.random.Generator], R], chunk: Rows) -> R:
    return simulate(*chunk)


def random_halves(count: int, rng: np.random.Generator) -> Flags:
    """A few rows of flags, each for another random half of so many simulations."""
    return rng.permuted(np.tile(np.arange(count) % 2 == 0, (effort().half_samples, 1)), axis=1)
