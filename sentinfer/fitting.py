"""The main job: read prices, infer, check."""

import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from importlib.metadata import version
from typing import Any, TypeVar, Unpack

import numpy as np

from sentinfer._version import __version__
from sentinfer.checks import convergence
from sentinfer.checks.learning import bound_warnings, what_was_learned
from sentinfer.checks.predictive import Yardstick, simulate_predictive
from sentinfer.errors import InputError
from sentinfer.inference.infer import infer, main_method
from sentinfer.inference.request import AUTO, Plan, Request
from sentinfer.inference.setup import DEFAULT_SIMULATIONS, Setup
from sentinfer.inference.shared_bank import SharedBank
from sentinfer.inference.suitability import read_to_fit
from sentinfer.inference.volume import history_of
from sentinfer.models import Model
from sentinfer.models.built_in import BuiltIn
from sentinfer.models.foreign_priors import PriorLike
from sentinfer.prices import PriceSource
from sentinfer.prices.read import ReadOptions
from sentinfer.result import FitResult
from sentinfer.runtime.compat import import_for
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import checked_seed, stream
from sentinfer.runtime.workers import Workers
from sentinfer.states import TRACKERS
from sentinfer.states.base import DRAWS

T = TypeVar("T")
R = TypeVar("R")

_LIBRARIES = ("numpy", "scipy", "numba", "emcee", "pymc", "arviz")


def fit(
    prices: PriceSource,
    *,
    method: str = "both",
    model: str | Model = AUTO,
    scenario: PathLike | None = None,
    priors: Mapping[str, PriorLike] | None = None,
    fixed: Mapping[str, float] | None = None,
    agents: int | None = None,
    sigma_calm: float | None = None,
    rate: float | None = None,
    volume: bool = True,
    simulations: int = DEFAULT_SIMULATIONS,
    draws: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    **reading: Unpack[ReadOptions],
) -> FitResult:
    """Infer the market's sentiments from a series of prices, and its volume.

    Args:
        prices: A file's path, a pandas Series or DataFrame, or what `read_prices` returned.
        method: "emcee", "abc", or "both", which also says whether they agree.
        model: A built-in model's name, or a `Model` of your own. "auto" takes "drift" where the
            series shows nothing that it cannot make, and otherwise "attention".
        scenario: In place of a model, a scenario whose unknown numbers are fitted: the path of a
            TOML file, or its text. `agents`, `sigma_calm` and `rate` replace its own values.
        priors: Replacements for default priors, as in `{"rho": LogNormal(20, 0.5)}`. A frozen
            `scipy.stats` distribution or a PyMC `.dist()` serves too.
        fixed: Parameters to hold at a value, as in `{"lambda": 12.5}`.
        agents: The number of agents, by default 1000. rho is conditional on it.
        sigma_calm: The relative sd of limit prices on a calm step. By default it is fitted
            where volume is. Otherwise rho is conditional on it, and it is 0.05 unless the series
            is too quiet or too wild for that.
        rate: Cash growth per step. The trend that it explains is not put down to psi. The
            default is 0, unless the trend is too large for psi.
        volume: Fit volume too, where the series has it and the model can.
        simulations: The size of the pilot rounds, which both engines share.
        draws: Posterior draws from each engine. The default is 4000 for emcee, 2000 for ABC.
        seed: Determines the result, whatever `jobs` is.
        jobs: Threads to simulate on. The default is one for each core.
        scheduler: A Dask scheduler's address, or a `Client`, to run the simulations on.
        progress: Show progress, on stderr or in a notebook. By default it shows only in the latter.
        **reading: Options of `read_prices`, such as `start`, `end` and `ticker`.

    Raises:
        InputError: The prices or an argument cannot be used.
        FitError: The model cannot be run, or cannot reach the data.
    """
    seed = checked_seed(seed)
    request = Request(
        model=model,
        scenario=scenario,
        priors=priors,
        fixed=fixed,
        agents=agents,
        sigma_calm=sigma_calm,
        rate=rate,
        volume=volume,
        method=method,
        simulations=simulations,
        draws=draws,
    )
    plan = request.plan(read_to_fit(prices, reading))
    with running(jobs, scheduler, progress) as workers:
        workers.chores.append(partial(import_for, plan.setup.methods))
        return fit_series(plan, seed, workers)


def fit_series(
    plan: Plan, seed: int, workers: Workers, shared: SharedBank | None = None
) -> FitResult:
    """One whole fit."""
    series, setup, volume = plan.series, plan.setup, plan.volume
    experiment = setup.experiment(len(series) - 1)
    (summaries,) = experiment.summarise(
        series.prices[None], volume.filled[None] if volume else None
    )
    if not np.isfinite(summaries).all():
        raise InputError(f"the {setup.model.name} model's summaries of the series are not finite")
    inference = infer(setup, experiment, summaries, seed, workers, shared)
    posteriors = inference.posteriors
    main, parameters = main_method(posteriors), setup.parameters
    estimates, agreement, faults = convergence.judge(posteriors, parameters, setup.simulations)
    learning = what_was_learned(posteriors[main].draws, parameters)
    warnings = [*series.warnings, *plan.warnings, *inference.problems, *faults]
    warnings += bound_warnings(learning, posteriors[main].draws, parameters)

    yardstick = Yardstick.of(series, volume, setup.market.rate)
    scores = {
        method: parameters.scores(posterior.draws) for method, posterior in posteriors.items()
    }
    predictive = {
        method: simulate_predictive(
            experiment, own, yardstick, stream(seed, "predictive", method), workers, bool(shared)
        )
        for method, own in scores.items()
    }
    rng = stream(seed, "states")
    chosen = rng.choice(scores[main].reshape(-1, experiment.dimension), DRAWS)
    states = TRACKERS[setup.model.tracker].read(
        history_of(series, volume, setup.market), setup.model, parameters.points(chosen), rng
    )
    return FitResult(
        model=setup.model.name,
        seed=seed,
        settings=setup.describe() | {"reading": series.options},
        series=series,
        posteriors=posteriors,
        estimates=estimates,
        agreement=agreement,
        learning=learning,
        predictive=predictive,
        checks=yardstick.checks(predictive[main]),
        states=states,
        simulations=inference.simulations,
        warnings=warnings,
        versions={"sentinfer": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        model_reason=plan.model_reason,
        volume_note=plan.volume_note,
    )


def map_fits(
    fit_one: Callable[[Workers, T], R], tasks: Sequence[T], setup: Setup, workers: Workers
) -> Iterator[R]:
    """Run many whole fits side by side, each with the workers that it should simulate on."""
    # A user's model may not survive the trip to another process.
    if isinstance(setup.model, BuiltIn) and workers.gains_from_processes(len(tasks)):
        return workers.map_in_processes(partial(fit_one, Workers(1)), tasks)
    # Only one ABC stage runs at a time in a process, so that stage takes all the threads.
    alone = "abc" in setup.methods or len(tasks) < 2 * workers.jobs
    return workers.map(partial(fit_one, Workers(workers.jobs_within_task if alone else 1)), tasks)
