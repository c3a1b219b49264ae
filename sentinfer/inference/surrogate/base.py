"""What the engines ask of anything that was learned from simulations."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from sentinfer.inference.reference_table import BlackBox, ReferenceTable
from sentinfer.inference.surrogate.gaussian import Gaussian
from sentinfer.inference.surrogate.outliers import OutlierFilter
from sentinfer.inference.surrogate.validity import ValidityClassifier
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.workers import Workers

HELD_OUT_LIMIT = 1.25  # Of `held_out_error`, past which intervals are too narrow.


class Surrogate(Protocol):
    """An approximate posterior of z for one observed series, however it was learned."""

    @property
    def compress(self) -> Callable[[Floats], Floats]:
        """The function that turns rows of raw summaries into learned ones."""

    @property
    def observed(self) -> Floats:
        """The learned summaries of the real series."""

    @property
    def validity(self) -> ValidityClassifier: ...

    @property
    def outliers(self) -> OutlierFilter | None: ...

    @property
    def gaussian(self) -> Gaussian | None:
        """The posterior, where it is Gaussian by construction."""

    def log_density(self, z: Floats) -> Floats:
        """The log posterior at each row, up to a constant."""

    def share_at_edge(self, z: Floats) -> float:
        """The share of these draws that lies where simulations are scarce."""

    def table_near(
        self, draws: Floats, box: BlackBox, rng: np.random.Generator, workers: Workers
    ) -> tuple[ReferenceTable, int]:
        """Simulations near these draws, to show ABC the noise of t, and how many were run."""

    def held_out_error(self) -> float:
        """The largest root mean square of its standardised errors, on simulations it never saw.

        This is 1 when all is well.
        """

    def with_summary_errors(self) -> Sequence["Surrogate"]:
        """Copies with `observed` moved by each row of a root of its covariance over seeds."""

    def refitted(self, rng: np.random.Generator, workers: Workers) -> Sequence["Surrogate"]:
        """Copies learned again from random halves of the simulations, where that can be done."""
