"""Ways for a sentiment, an interest rate or a dividend to vary over time.

Wherever one of these is accepted, so are a plain number and an array with a value for each step.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from simulator._core.state import Floats
from simulator.compiling import compiled
from simulator.errors import InputError, named, real_number, whole_number


class Process(ABC):
    """Subclass this for a process of your own."""

    @abstractmethod
    def draw(self, steps: int, rng: np.random.Generator) -> Floats:
        """A value for each step."""


Varying = float | Sequence[float] | Floats | Process


def draw_path(source: Varying, steps: int, rng: np.random.Generator) -> Floats:
    """A value for each step, from a number, an array or a process."""
    if isinstance(source, Process):
        with np.errstate(over="ignore"):
            source = source.draw(steps, rng)
    if isinstance(source, Real) and not isinstance(source, bool):
        return np.full(steps, float(source))
    values = number_array(source)
    if len(values) != steps:
        raise InputError(f"the array has {len(values):,} values, but there are {steps:,} steps")
    return values


def number_array(source: object, dimensions: int = 1) -> Floats:
    try:
        values = np.asarray(source)
        if values.dtype.kind in "iuf" and values.ndim == dimensions:
            return values.astype(float)
    except ValueError:
        pass
    expected = "numbers" if dimensions == 1 else "rows of numbers, all of one length"
    raise InputError(f"expected {expected}, not {source!r:.60}")


def _check_sd(name: str, value: float) -> None:
    if real_number(name, value) < 0:
        raise InputError(f"{name} cannot be negative, but is {value!r}")


def _check_level(name: str, value: float, log: bool) -> None:
    if not isinstance(log, bool):
        raise InputError(f"log must be true or false, not {log!r}")
    real_number(name, value, above=0 if log else -math.inf)


@dataclass(frozen=True)
class Noise(Process):
    """An independent Gaussian draw at each step."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        real_number("mean", self.mean)
        _check_sd("sd", self.sd)

    def draw(self, steps: int, rng: np.random.Generator) -> Floats:
        return rng.normal(self.mean, self.sd, steps)


@dataclass(frozen=True)
class RandomWalk(Process):
    """A Gaussian walk. With `log`, it is the logarithm that walks, so values stay positive."""

    start: float
    step_sd: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_level("start", self.start, self.log)
        _check_sd("step_sd", self.step_sd)

    def draw(self, steps: int, rng: np.random.Generator) -> Floats:
        walk = rng.normal(0, self.step_sd, steps).cumsum()
        return self.start * np.exp(walk) if self.log else self.start + walk


@dataclass(frozen=True)
class AR1(Process):
    """A stationary AR(1) with sd `sd`, whose autocorrelation falls by 1/e in `tau` steps.

    With `log`, the logarithm is the AR(1), and `mean` is the median of the values.
    """

    mean: float
    sd: float
    tau: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_level("mean", self.mean, self.log)
        _check_sd("sd", self.sd)
        real_number("tau", self.tau, above=0)

    def draw(self, steps: int, rng: np.random.Generator) -> Floats:
        values = rng.normal(0, self.sd, steps)
        values[1:] *= math.sqrt(-math.expm1(-2 / self.tau))
        accumulate_with_decay(values, math.exp(-1 / self.tau))
        return self.mean * np.exp(values) if self.log else self.mean + values


@compiled
def accumulate_with_decay(shocks: Floats, memory: float) -> None:
    """Turn shocks into an AR(1) path, in place."""
    for step in range(1, len(shocks)):
        shocks[step] += memory * shocks[step - 1]


@dataclass(frozen=True, eq=False)
class MarkovChain(Process):
    """Jumps between `values`. Row i of `transitions` gives the next state's chances from state i.

    The first step is in state `start`, counting from 0.
    """

    values: Sequence[float]
    transitions: Sequence[Sequence[float]]
    start: int = 0

    def __post_init__(self) -> None:
        with named("values"):
            states = len(number_array(self.values))
        with named("transitions"):
            chances = number_array(self.transitions, 2)
            if chances.shape != (states, states):
                raise InputError(f"{states} values need {states} rows of {states} chances")
            if not (chances.min() >= 0 and np.allclose(chances.sum(axis=1), 1)):
                raise InputError("each row must be chances that add up to 1")
        whole_number("start", self.start, 0, states - 1)

    def draw(self, steps: int, rng: np.random.Generator) -> Floats:
        thresholds = np.cumsum(self.transitions, axis=1)[:, :-1].tolist()
        states, state = np.empty(steps, np.int64), self.start
        for step, chance in enumerate(rng.random(steps)):
            states[step] = state
            state = bisect_right(thresholds[state], chance)
        return np.asarray(self.values, float)[states]


@dataclass(frozen=True, eq=False)
class Piece:
    """`value` holds after `start` steps, until `stop` steps are done (None: until the end)."""

    start: int
    stop: int | None
    value: Varying


@dataclass(frozen=True, eq=False)
class Schedule(Process):
    """Pieces that follow each other with no gap. A piece's value may itself be a process."""

    pieces: Sequence[Piece]

    def __post_init__(self) -> None:
        if not self.pieces:
            raise InputError("a schedule needs at least one piece")
        reached: int | None = 0
        for index, piece in enumerate(self.pieces):
            with named(f"pieces[{index}]"):
                start = whole_number("start", piece.start, 0)
                if reached is None or start < reached:
                    raise InputError(f"it starts at step {start}, and overlaps the piece before")
                if start > reached:
                    raise InputError(f"the schedule has a gap from step {reached} to {start}")
                reached = piece.stop
                if reached is not None:
                    whole_number("stop", reached, start + 1)

    def draw(self, steps: int, rng: np.random.Generator) -> Floats:
        if (end := self.pieces[-1].stop) is not None and end < steps:
            raise InputError(f"the schedule has a gap from step {end} to {steps}")
        values = np.empty(steps)
        for index, piece in enumerate(self.pieces):
            if piece.start < steps:
                with named(f"pieces[{index}]"):
                    stop = min(piece.stop or steps, steps)
                    values[piece.start : stop] = draw_path(piece.value, stop - piece.start, rng)
        return values
