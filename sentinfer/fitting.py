"""The main job: read prices, infer, check."""

import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any, Unpack

from sentinfer._version import __version__
from sentinfer.checks import convergence
from sentinfer.checks.learning import bound_warnings, what_was_learned
from sentinfer.checks.predictive import run_checks, simulate_predictive
from sentinfer.inference.infer import infer, main_method
from sentinfer.inference.setup import DEFAULT_SIMULATIONS, Setup
from sentinfer.inference.shared_bank import SharedBank
from sentinfer.inference.suitability import market_for, read_to_fit
from sentinfer.models import Model
from sentinfer.models.priors import Prior
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.prices.read import ReadOptions
from sentinfer.result import FitResult
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import checked_seed, stream
from sentinfer.runtime.workers import Workers
from sentinfer.states import smoothing

_LIBRARIES = ("numpy", "scipy", "numba", "emcee", "pymc", "arviz")


def fit(
    prices: PriceSource,
    *,
    method: str = "both",
    model: str | Model = "drift",
    priors: Mapping[str, Prior | str] | None = None,
    fixed: Mapping[str, float] | None = None,
    agents: int = 1000,
    sigma_calm: float | None = None,
    rate: float | None = None,
    simulations: int = DEFAULT_SIMULATIONS,
    draws: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> FitResult:
    """Infer the market's sentiments from a price series.

    Args:
        prices: A file's path, a pandas Series or DataFrame, or what `read_prices` returned.
        method: "emcee", "abc", or "both", which also says whether they agree.
        model: A built-in model's name, or a `Model` of your own.
        priors: Replacements for default priors, as in `{"rho": LogNormal(20, 0.5)}`.
        fixed: Parameters to hold at a value, as in `{"lambda": 12.5}`.
        agents: The number of agents. rho is conditional on it.
        sigma_calm: The relative sd of limit prices on a calm step. rho is conditional on it.
            The default is 0.05, unless the series is too quiet or too wild for that.
        rate: Cash growth per step. The trend that it explains is not put down to psi. The
            default is 0, unless the trend is too large for psi.
        simulations: The size of the pilot rounds, which both engines share.
        draws: Posterior draws from each engine. The default is 4000 for emcee, 2000 for ABC.
        seed: Determines the result, whatever `jobs` is.
        jobs: Threads to simulate on. The default is one for each core.
        scheduler: A Dask scheduler's address, or a `Client`, to run the banks of simulations on.
        progress: Show progress bars on stderr.
        **reading: Options of `read_prices`, such as `start`, `end` and `ticker`.

    Raises:
        InputError: The prices or an argument cannot be used.
        FitError: The model cannot be run, or cannot reach the data.
    """
    seed = checked_seed(seed)
    series = read_to_fit(prices, reading)
    market, notes = market_for(series, agents, sigma_calm, rate)
    setup = Setup.choose(model, market, priors, fixed, method, simulations, draws)
    with running(jobs, scheduler, progress) as workers:
        return fit_series(series, setup, seed, workers, notes)


def fit_series(
    series: PriceSeries,
    setup: Setup,
    seed: int,
    workers: Workers,
    notes: Sequence[str] = (),
    shared: SharedBank | None = None,
) -> FitResult:
    """One whole fit. `notes` are warnings about how its market was chosen."""
    inference = infer(setup, series.prices, seed, workers, shared)
    posteriors = inference.posteriors
    main, parameters = main_method(posteriors), setup.parameters
    estimates, agreement, faults = convergence.judge(posteriors, parameters, setup.simulations)
    learning = what_was_learned(posteriors[main].draws, parameters)
    warnings = [*series.warnings, *notes, *inference.problems, *faults]
    warnings += bound_warnings(learning, posteriors[main].draws, parameters)

    experiment = setup.experiment(len(series) - 1)
    scores = {
        method: parameters.scores(posterior.draws) for method, posterior in posteriors.items()
    }
    predictive = {
        method: simulate_predictive(
            experiment, own, series, stream(seed, "predictive", method), workers
        )
        for method, own in scores.items()
    }
    rng = stream(seed, "states")
    chosen = rng.choice(scores[main].reshape(-1, experiment.dimension), smoothing.DRAWS)
    states = smoothing.smooth(series.prices, setup.market, experiment.dynamics(chosen, rng), rng)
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
        checks=run_checks(series, predictive[main], setup.market.rate),
        states=states,
        simulations=inference.simulations,
        warnings=warnings,
        versions={"sentinfer": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
    )
