"""From a plan to the record of one fit. Every job that fits a series comes through here."""

import platform
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version
from typing import TypeVar

import numpy as np

from sentinfer._version import __version__
from sentinfer.diagnostics import convergence
from sentinfer.diagnostics.bounds import bound_findings, what_was_learned
from sentinfer.diagnostics.placebo import DriverEvidence, driver_evidence
from sentinfer.diagnostics.predictive import Predictive, PredictiveCheck, simulate_predictive
from sentinfer.errors import InputError
from sentinfer.inference.findings import Finding
from sentinfer.inference.infer import infer, main_method
from sentinfer.inference.reference_table import ReferenceTable
from sentinfer.jobs.precompiling import compiling_ahead
from sentinfer.models import find_model
from sentinfer.models.states import States
from sentinfer.preparation.benchmark import IndexFit
from sentinfer.preparation.daily_cycle import widened
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import RICH, Plan, Prepared
from sentinfer.preparation.reach import outside_prior
from sentinfer.prices import PriceSeries
from sentinfer.report.findings import sentence
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.runtime.workers import Workers
from sentinfer.store.record import FitRecord
from sentinfer.store.starts import RoutedPlan, from_networks

T = TypeVar("T")
R = TypeVar("R")

_LIBRARIES = ("numpy", "scipy", "numba", "emcee", "pymc", "arviz")


def fit_alone(plan: Plan, workers: Workers) -> FitRecord:
    """One fit, from trained networks, or else from pilot rounds of its own."""
    workers.progress.warn(plan.experiment.trial)
    with compiling_ahead(plan, workers):
        return IndexFits(workers).added_to(fit_series(from_networks(plan), workers), plan.options)


class IndexFits:
    """Fits of benchmarks themselves, from which forecasts put the market's risk back in."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._by_window: dict[bytes, IndexFit] = {}

    def added_to(self, result: FitRecord, options: Options) -> FitRecord:
        if not ((benchmark := result._benchmark) and result._has_sentiment):
            return result
        if (key := benchmark.index.prices.tobytes()) not in self._by_window:
            self._by_window[key] = self._fit(benchmark.index, options)
        return replace(result, _benchmark=replace(benchmark, fit=self._by_window[key]))

    def _fit(self, index: PriceSeries, given: Options) -> IndexFit:
        options = Options(model=RICH, seed=given.seed, simulations=given.simulations, checks=False)
        routed = from_networks(Prepared(index, replace(options, ohlc=given.ohlc)).plan())
        found = fit_series(routed, Workers(self._workers.jobs), one_of_many=True)
        z = np.concatenate(found.parameters.standardise(found.posteriors["emcee"].draws))
        rng = stream(seed_for_prices(given.seed, index.prices), "states")
        return IndexFit(found._spec, routed.plan.estimate_states(z, rng).last)


def fit_series(routed: RoutedPlan, workers: Workers, one_of_many: bool = False) -> FitRecord:
    """Infer one series' posterior, check it, and estimate its sentiment at each step."""
    plan, networks, warnings = routed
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
        networks=networks,
        one_of_many=one_of_many,
        inspect_prior=warn_early,
    )
    posteriors, main = inference.posteriors, main_method(inference.posteriors)
    estimates, agreement, faults = convergence.judge(posteriors, parameters, options.simulations)
    learning = what_was_learned(posteriors[main].draws, parameters)
    findings = (
        *inference.findings,
        *faults,
        *bound_findings(learning, posteriors[main].draws, parameters, experiment),
    )

    spec = replace(plan.specification, route=inference.route, route_note=inference.declined)
    predictive, checks, states = {}, [], States({}, {})
    evidence: tuple[DriverEvidence, ...] = ()
    if spec.drivers:
        draws = np.concatenate(parameters.standardise(posteriors[main].draws))
        lags, rng = [driver.lag for driver in spec.drivers], stream(seed, "placebo")
        evidence = driver_evidence(experiment, plan.as_run(), lags, draws, rng, workers)
    if options.checks:
        check = PredictiveCheck.of(plan.fitted, volume, experiment)
        z = {method: parameters.standardise(each.draws) for method, each in posteriors.items()}
        for method, own in z.items():
            rng = stream(seed, "predictive", method)
            predictive[method] = simulate_predictive(experiment, own, check, rng, workers)
        checks = check.checks(predictive[main])
        predictive = {method: with_daily_cycle(each, plan) for method, each in predictive.items()}
        states = plan.estimate_states(np.concatenate(z[main]), stream(seed, "states"))
    return FitRecord(
        model=model.name,
        seed=options.seed,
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
        _spec=spec,
        _benchmark=plan.benchmark,
        _evidence=evidence,
    )


def with_daily_cycle(predictive: Predictive, plan: Plan) -> Predictive:
    """Put the daily cycle back into simulated prices, so that they compare with the real ones."""
    widths = plan.daily_cycle.widths(plan.series._timetable, plan.series.dates)
    prices = widened(predictive.prices.astype(float), widths)
    return replace(predictive, prices=prices.astype(np.float32))


@cache
def _library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}


def map_fits(
    fit_one: Callable[[Workers, T], R],
    tasks: Sequence[T],
    options: Options,
    workers: Workers,
    in_order: bool = True,
) -> Iterator[R]:
    """Run many whole fits side by side, each with the workers that it should simulate on."""
    if not find_model(options.model).runs_users_code and workers.gains_from_processes(len(tasks)):
        return workers.map_in_processes(partial(fit_one, Workers(1)), tasks)
    # Only one ABC stage runs at a time in a process, so that stage takes all the threads.
    # Without checks, the few fits that run rounds of their own are nearly all of the work.
    alone = "abc" in options.methods or len(tasks) < 2 * workers.jobs or not options.checks
    within = Workers(workers.jobs_within_task if alone else 1)
    return workers.map(partial(fit_one, within), tasks, in_order)
