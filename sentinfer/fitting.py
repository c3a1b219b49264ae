"""The main job: read prices, infer, check."""

import platform
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version
from typing import Any, TypeVar, Unpack

import numpy as np

from sentinfer._version import __version__
from sentinfer.checks import convergence
from sentinfer.checks.bounds import bound_findings, what_was_learned
from sentinfer.checks.predictive import Predictive, PredictiveCheck, simulate_predictive
from sentinfer.errors import InputError
from sentinfer.inference.amortised import AmortisedPosterior
from sentinfer.inference.findings import Finding
from sentinfer.inference.infer import infer, main_method
from sentinfer.inference.reference_table import ReferenceTable
from sentinfer.models import Model, find_model
from sentinfer.models.foreign_priors import PriorLike
from sentinfer.planning.benchmark import IndexFit
from sentinfer.planning.daily_cycle import widened
from sentinfer.planning.market import read_to_fit
from sentinfer.planning.options import AUTO, DEFAULT_SIMULATIONS, Options
from sentinfer.planning.plan import RICH, Plan, Prepared
from sentinfer.planning.reach import outside_prior
from sentinfer.precompiling import compiling_ahead
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.prices.read import ReadOptions
from sentinfer.prices.series import DateLike
from sentinfer.report.findings import sentence
from sentinfer.result import FitResult
from sentinfer.runtime.compat import import_for
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.runtime.workers import Workers
from sentinfer.states.base import States
from sentinfer.store.starts import Start, from_bank, from_networks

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
    shares: float | str | None = None,
    ohlc: bool = True,
    events: Iterable[DateLike] | PathLike | None = None,
    balance: DateLike | None = None,
    benchmark: PriceSource | None = None,
    simulations: int = DEFAULT_SIMULATIONS,
    draws: int | None = None,
    bank: PathLike | None = None,
    from_scratch: bool = False,
    checks: bool = True,
    sensitivity: bool = False,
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
        model: A built-in model's name, or a `Model` of your own. "auto" takes "attention",
            unless the series is long enough to rule out turbulent spells. It then takes "drift".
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
            default is 0.
        volume: Fit volume too, where the series has it and the model can.
        shares: Shares outstanding, such as 3.0e9 or "3B", in the unit of the volume. rho is then in
            real steps, and `agents` is fitted.
        ohlc: Read each step's scale and news from the open, high and low too, where there are any.
        events: Dates known in advance, such as earnings, past and future: a list or a file.
        balance: The date whose price counts as balance, where psi is 0. The default is the first.
        benchmark: The prices of an index. The stock is then fitted net of it, and psi is relative
            to the market.
        simulations: The size of any pilot rounds, which both engines share.
        draws: Posterior draws from each engine. The default is 4000 for emcee, 2000 for ABC.
        bank: A folder with networks from `train`. Where none covers the fit, it also keeps what is
            simulated and learned, for later fits of like length.
        from_scratch: Use no trained networks, and learn from pilot rounds instead.
        checks: False skips the predictive checks, the sentiment by day and the report.
        sensitivity: Also fit the variants of `FitResult.sensitivity`, and keep them in the report.
        seed: Determines the result, whatever `jobs` is.
        jobs: Threads to simulate on. The default is one for each core.
        scheduler: A Dask scheduler's address, or a `Client`, to run the simulations on.
        progress: Show progress, on stderr or in a notebook. By default it shows only in the latter.
        **reading: Options of `read_prices`, such as `start`, `end` and `ticker`.

    Raises:
        InputError: The prices or an argument cannot be used.
        FitError: The model cannot be run, or cannot reach the data.
    """
    options = Options.of(locals())
    if sensitivity and scenario is not None:
        raise InputError("a scenario is tied to its own steps, so it cannot go with --sensitivity")
    plan = Prepared(read_to_fit(prices, reading), options, source=prices).plan()
    with running(jobs, scheduler, progress) as workers:
        workers.idle_tasks.append(partial(import_for, options.methods))
        result = fit_alone(plan, workers)
        if not sensitivity:
            return result
        from sentinfer.refitting import sensitivity_of

        found = sensitivity_of(result, model if isinstance(model, Model) else None, bank, workers)
        return replace(result, _sensitivity=found)


def fit_alone(plan: Plan, workers: Workers) -> FitResult:
    """One fit, from trained networks, or else with any bank that its options name."""
    workers.progress.warn(plan.experiment.trial)
    with compiling_ahead(plan, workers):
        start = from_networks(plan)
        if plan.uses_kept_bank and not start.is_covered:
            (start,) = from_bank([start], workers)
        return IndexFits(workers).added_to(fit_series(start, workers), plan.options)


class IndexFits:
    """Fits of benchmarks themselves, from which forecasts put the market's risk back in."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._by_window: dict[bytes, IndexFit] = {}

    def added_to(self, result: FitResult, options: Options) -> FitResult:
        if not ((benchmark := result._benchmark) and result._has_sentiment):
            return result
        if (key := benchmark.index.prices.tobytes()) not in self._by_window:
            self._by_window[key] = self._fit(benchmark.index, options)
        return replace(result, _benchmark=replace(benchmark, fit=self._by_window[key]))

    def _fit(self, index: PriceSeries, given: Options) -> IndexFit:
        options = Options(model=RICH, seed=given.seed, simulations=given.simulations, checks=False)
        start = from_networks(Prepared(index, replace(options, ohlc=given.ohlc)).plan())
        found = fit_series(start, Workers(self._workers.jobs), one_of_many=True)
        z = np.concatenate(found.parameters.standardise(found.posteriors["emcee"].draws))
        rng = stream(seed_for_prices(given.seed, index.prices), "states")
        return IndexFit(found._spec, start.plan.estimate_states(z, rng).last)


def fit_series(start: Start, workers: Workers, one_of_many: bool = False) -> FitResult:
    """One whole fit."""
    plan, learned, warnings = start
    if plan.options.bank is not None and not (start.is_covered or plan.uses_kept_bank):
        warnings = [*warnings, "This series needs a market of its own, so it used no bank."]
    options, series, experiment, volume = plan.options, plan.series, plan.experiment, plan.volume
    model, parameters = experiment.model, plan.specification.parameters
    seed = seed_for_prices(options.seed, series.prices)
    summaries = plan.observed()
    if not np.isfinite(summaries).all():
        raise InputError(f"the {model.name} model's summaries of the series are not finite")

    def warn_early(table: ReferenceTable) -> list[Finding]:
        findings = outside_prior(table, summaries, experiment.market_use)
        workers.progress.warn(map(sentence, findings))
        return findings

    inference = infer(
        parameters.values,
        experiment,
        summaries,
        methods=options.methods,
        simulations=options.simulations,
        draws=options.draws,
        seed=seed,
        workers=workers,
        learned=learned,
        one_of_many=one_of_many,
        inspect_prior=warn_early,
    )
    posteriors, main = inference.posteriors, main_method(inference.posteriors)
    estimates, agreement, faults = convergence.judge(posteriors, parameters, options.simulations)
    learning = what_was_learned(posteriors[main].draws, parameters)
    findings = (
        *inference.findings,
        *faults,
        *bound_findings(learning, posteriors[main].draws, parameters, experiment.market_use),
    )

    spec = replace(
        plan.specification,
        route=inference.route,
        route_note=inference.declined,
        bank_offered=isinstance(learned, AmortisedPosterior),
    )
    predictive, checks, states = {}, [], States({}, {})
    if options.checks:
        check = PredictiveCheck.of(plan.fitted, volume, experiment)
        z = {method: parameters.standardise(each.draws) for method, each in posteriors.items()}
        for method, own in z.items():
            rng = stream(seed, "predictive", method)
            predictive[method] = simulate_predictive(experiment, own, check, rng, workers)
        checks = check.checks(predictive[main])
        predictive = {method: _with_daily_cycle(each, plan) for method, each in predictive.items()}
        states = plan.estimate_states(np.concatenate(z[main]), stream(seed, "states"))
    return FitResult(
        model=model.name,
        seed=options.seed,
        settings=spec.settings(),
        series=series,
        posteriors=posteriors,
        estimates=estimates,
        agreement=agreement,
        learning=learning,
        predictive=predictive,
        checks=checks,
        states=states,
        simulations=inference.simulations,
        warnings=[*series.warnings, *plan.warnings, *warnings, *map(sentence, findings)],
        versions={"sentinfer": __version__, "python": platform.python_version()}
        | _library_versions(),
        model_reason=plan.model_reason,
        volume_note=plan.volume_note,
        findings=findings,
        _specification=spec,
        _benchmark=plan.benchmark,
    )


def _with_daily_cycle(predictive: Predictive, plan: Plan) -> Predictive:
    """So that its prices can be set beside the real ones."""
    widths = plan.daily_cycle.widths(plan.series._timetable, plan.series.dates)
    prices = widened(predictive.prices.astype(float), widths)
    return replace(predictive, prices=prices.astype(np.float32))


@cache
def _library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}


def map_fits(
    fit_one: Callable[[Workers, T], R], tasks: Sequence[T], options: Options, workers: Workers
) -> Iterator[R]:
    """Run many whole fits side by side, each with the workers that it should simulate on."""
    if not find_model(options.model)._users_code() and workers.gains_from_processes(len(tasks)):
        return workers.map_in_processes(partial(fit_one, Workers(1)), tasks)
    # Only one ABC stage runs at a time in a process, so that stage takes all the threads.
    # Without checks, the few fits that run rounds of their own are nearly all of the work.
    alone = "abc" in options.methods or len(tasks) < 2 * workers.jobs or not options.checks
    return workers.map(partial(fit_one, Workers(workers.jobs_within_task if alone else 1)), tasks)
