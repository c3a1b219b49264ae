"""From prices to posteriors. Every command that infers anything comes through `infer`."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from numpy.linalg import LinAlgError

from sentinfer.errors import FitError
from sentinfer.inference.bank import Bank
from sentinfer.inference.engines import DEFAULT_DRAWS, ENGINES
from sentinfer.inference.engines.base import CHAINS
from sentinfer.inference.experiment import Experiment
from sentinfer.inference.pilot import run_pilot
from sentinfer.inference.reach import outside_prior
from sentinfer.inference.setup import Setup
from sentinfer.inference.shared_bank import SharedBank
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.compat import one_blas_thread
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.workers import Workers

NOT_CONVERGED = "NOT CONVERGED"  # Marks the warnings that make a posterior unusable.
_FEWEST_DRAWS = 800


@dataclass(frozen=True, eq=False)
class Posterior:
    """One engine's answer.

    Attributes:
        draws: Each free parameter's values, as (chain, draw).
        simulations: Runs of the market behind it, the shared pilot rounds included.
        failed: How many of those overflowed or could not run.
        stats: The sampler's own value for each draw, as (chain, draw).
    """

    draws: dict[str, Floats]
    simulations: int
    failed: int
    stats: dict[str, Floats]
    diagnostics: dict[str, float]


@dataclass(frozen=True, eq=False)
class Inference:
    posteriors: dict[str, Posterior]
    simulations: int  # In all, with the pilot rounds counted once.
    problems: list[str] = field(default_factory=list)


def main_method(methods: Collection[str]) -> str:
    """Whose posterior a fit is checked and described by: emcee's where it ran, else ABC's."""
    return next(method for method in ENGINES if method in methods)


def infer(
    setup: Setup,
    experiment: Experiment,
    summaries: Floats,
    seed: int,
    workers: Workers,
    shared: SharedBank | None = None,
) -> Inference:
    """Run the pilot rounds, then each engine. One engine's failure spares the other's answer."""
    posteriors, problems = {}, []

    if setup.draws and setup.draws < _FEWEST_DRAWS:
        problems.append(
            f"{setup.draws} draws are too few to show convergence, so {_FEWEST_DRAWS} were taken."
        )

    def warn_early(prior_bank: Bank) -> None:
        for warning in outside_prior(prior_bank, summaries):
            problems.append(warning)
            workers.progress.note(f"Warning: {warning}")

    with one_blas_thread():
        rng = stream(seed, "pilot")
        if shared and (pilot := shared.pilot(summaries, stream(seed, "shared pilot"))):
            warn_early(shared.bank)
        else:
            with _naming_breakdown():
                pilot = run_pilot(
                    experiment,
                    summaries,
                    setup.simulations,
                    rng,
                    workers,
                    warn_early,
                    setup.has_tried_priors,
                )
        if not pilot.closed:
            problems.append(
                f"The pilot rounds have {NOT_CONVERGED}: they never closed in on the posterior, so "
                "its intervals may be far too wide. Use narrower priors, or more --simulations."
            )
        total = pilot.simulations
        for method in setup.methods:
            draws = (
                math.ceil(max(setup.draws, _FEWEST_DRAWS) / CHAINS)
                if setup.draws
                else DEFAULT_DRAWS[method]
            )
            try:
                with _naming_breakdown():
                    rng = stream(seed, method)
                    samples = ENGINES[method](experiment, pilot, draws, rng, workers)
            except FitError as error:
                problems.append(str(error))
                continue
            total += samples.simulations
            posteriors[method] = Posterior(
                setup.parameters.values(samples.scores),
                pilot.simulations + samples.simulations,
                pilot.failed + samples.failed,
                samples.stats,
                samples.diagnostics,
            )
    if not posteriors:
        raise FitError(problems[-1])
    return Inference(posteriors, total, problems)


@contextmanager
def _naming_breakdown() -> Iterator[None]:
    try:
        yield
    except LinAlgError as error:
        raise FitError(
            f"the simulations are too wild to learn from ({error}): use narrower priors"
        ) from error
