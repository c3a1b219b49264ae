"""The main job: read prices, infer, check."""

import platform
from collections.abc import Mapping
from importlib.metadata import version

import numpy as np

from sentinfer._version import __version__
from sentinfer.checks import convergence
from sentinfer.checks.learning import bound_warnings, what_was_learned
from sentinfer.checks.predictive import run_checks, simulate_predictive
from sentinfer.errors import InputError
from sentinfer.inference import DEFAULT_SIMULATIONS, Setup, infer
from sentinfer.models import Model
from sentinfer.models.priors import Prior
from sentinfer.prices import PriceSeries, PriceSource, read_prices
from sentinfer.prices.series import DateLike
from sentinfer.report.terminal import progress_bars
from sentinfer.result import FitResult
from sentinfer.seeds import checked_seed, stream
from sentinfer.workers import Workers
from simulator import Market

_LIBRARIES = ("numpy", "scipy", "numba", "emcee", "pymc", "arviz")


def fit(
    prices: PriceSource,
    *,
    method: str = "both",
    model: str | Model = "drift",
    priors: Mapping[str, Prior | str] | None = None,
    fixed: Mapping[str, float] | None = None,
    agents: int = 1000,
    sigma_calm: float = 0.05,
    rate: float = 0.0,
    start: DateLike | None = None,
    end: DateLike | None = None,
    simulations: int = DEFAULT_SIMULATIONS,
    draws: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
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
        rate: Cash growth per step. The trend that it explains is not put down to psi.
        start: The first date to use.
        end: The last date to use.
        simulations: The size of the pilot rounds, which both engines share.
        draws: Posterior draws from each engine. The default is 4000 for emcee, 2000 for ABC.
        seed: Determines the result, whatever `jobs` is.
        jobs: Threads to simulate on. The default is one for each core.
        progress: Show progress bars on stderr.

    Raises:
        InputError: The prices or an argument cannot be used.
        FitError: The model cannot be run, or cannot reach the data.
    """
    seed = checked_seed(seed)
    series = read_prices(prices, start=start, end=end)
    _check_fittable(series)
    market = Market(agents, sigma_calm, rate)
    setup = Setup.choose(model, market, priors, fixed, method, simulations, draws)
    with progress_bars(progress) as bars:
        return fit_series(series, setup, seed, Workers(jobs, bars))


def fit_series(series: PriceSeries, setup: Setup, seed: int, workers: Workers) -> FitResult:
    inference = infer(setup, series.prices, seed, workers)
    posteriors = inference.posteriors
    warnings = [*series.warnings, *inference.problems]
    estimates = {}
    for method, posterior in posteriors.items():
        estimates[method] = {n: convergence.Estimate.of(d) for n, d in posterior.draws.items()}
        warnings += convergence.sampler_warnings(
            method, posterior, estimates[method], setup.simulations
        )
    agreement = None
    if len(posteriors) == 2:
        agreement = convergence.compare_engines(
            posteriors["emcee"], posteriors["abc"], setup.parameters
        )
        if not agreement.agree:
            warnings.append(convergence.disagreement_warning(agreement, setup.simulations))
    experiment = setup.experiment(len(series) - 1)
    predictive = {
        method: simulate_predictive(
            experiment,
            setup.parameters.scores(posterior.draws),
            series,
            stream(seed, "predictive", method),
            workers,
        )
        for method, posterior in posteriors.items()
    }
    main = next(iter(posteriors))
    learning = what_was_learned(posteriors[main].draws, setup.parameters)
    warnings += bound_warnings(learning, posteriors[main].draws, setup.parameters)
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
        simulations=inference.simulations,
        warnings=warnings,
        versions={"sentinfer": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
    )


def _check_fittable(series: PriceSeries) -> None:
    if len(series) < 60:
        raise InputError(f"{series.source} has {len(series)} prices, and a fit needs at least 60")
    if np.ptp(series.prices) == 0:
        raise InputError(f"the price in {series.source} never changes, so there is nothing to fit")
