"""Simulation-based calibration of the pipeline that `fit` runs."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from sentinfer._version import __version__
from sentinfer.diagnostics.coverage import Coverage, rank_of
from sentinfer.errors import FitError, InputError
from sentinfer.jobs.fitting import fit_series, map_fits
from sentinfer.models import find_model
from sentinfer.options.declaring import takes_options
from sentinfer.options.fitting import AUTO, CalibrateOptions, running_in
from sentinfer.preparation.drivers import digest_of, rows_under
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import PLAIN, Plan
from sentinfer.preparation.specification import Specification
from sentinfer.preparation.volume import usable_volume, why_unusable
from sentinfer.prices import PriceSeries, PriceSource, read_prices
from sentinfer.report.job_views import calibration_view
from sentinfer.report.view import Plotted, View
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.files import PathLike, json_values, safe_name, write_json
from sentinfer.runtime.folders import new_folder
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.workers import Workers
from sentinfer.store.journal import SETTINGS, journal_in, settings_in
from sentinfer.store.record import FORMAT
from sentinfer.store.starts import from_networks
from simulator.errors import whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUMMARY = "calibration.json"
FEWEST_RUNS = 30  # With fewer, intervals that hold only three times in four would often pass.


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Plotted):
    """What `calibrate` found.

    Attributes:
        runs: A row for each run, method and parameter: the truth, its rank, and the estimate.
        coverage: By method, then by parameter.
        failed_runs: Runs that gave no posterior, and are left out.
        alarm_rate: The share of runs in which a predictive check failed, all falsely.
        folder: Where the runs, the summary and the plots are.
    """

    settings: dict[str, Any]
    runs: pd.DataFrame
    coverage: dict[str, dict[str, Coverage]]
    failed_runs: int
    alarm_rate: float
    folder: Path

    @property
    def ok(self) -> bool:
        """Whether every parameter's ranks are uniform, within sampling error."""
        return all(c.ok for by_name in self.coverage.values() for c in by_name.values())

    @property
    def conclusive(self) -> bool:
        """Whether there are enough runs for a pass to mean anything."""
        return bool(self.runs["run"].nunique() >= FEWEST_RUNS)

    def to_dict(self) -> dict[str, Any]:
        """The contents of `calibration.json`."""
        methods = {
            method: {"parameters": {name: asdict(c) for name, c in by_name.items()}}
            for method, by_name in self.coverage.items()
        }
        return json_values(
            {
                "format": FORMAT,
                "settings": self.settings,
                "runs": int(self.runs["run"].nunique()),
                "failed_runs": self.failed_runs,
                "methods": methods,
                "alarm_rate": self.alarm_rate,
                "ok": self.ok,
                "conclusive": self.conclusive,
            }
        )

    def plot(self, name: str = "ranks") -> "Figure":
        """The truths' "ranks", or their "recovery" by the intervals."""
        from sentinfer.report.calibration_plots import PLOTS
        from sentinfer.report.canvas import named_plot

        return named_plot(PLOTS, name, self.runs)

    def _plots(self) -> dict[str, Callable[[], "Figure"]]:
        return {name: partial(self.plot, name) for name in ("ranks", "recovery")}

    def _view(self) -> View:
        holds = None if self.ok and not self.conclusive else self.ok
        return calibration_view(self.coverage, holds, self.alarm_rate, self.failed_runs)


@takes_options
def calibrate(
    *,
    steps: int | None = None,
    like: PriceSource | None = None,
    runs: int = 100,
    out: PathLike | None = None,
    **given: Unpack[CalibrateOptions],
) -> Calibration:
    """Fit `runs` series simulated from the prior, and see whether the intervals hold.

    Each run is saved in `out` as it ends, so the same call resumes after an interruption, and
    a larger `runs` extends the study. With a `bank`, its networks are what is tested.

    Args:
        steps: The length of each series. The default is a scenario's own, or as many as the
            `drivers` cover, which are put on rows as by `simulate`, or else 252.
        like: Prices that give the length instead, and the dates that a scenario's pieces name
            or that drivers are joined to.
        runs: Series to simulate and fit.
        out: By default, a folder under `results/` that is named after the settings.

    Raises:
        InputError: An argument cannot be used, or `out` holds work with other settings, or
            unfinished work on an earlier release's model.
    """
    if like is not None and steps is not None:
        raise InputError("--like gives the number of steps, so --steps cannot be used with it")
    real = None if like is None else read_prices(like)
    steps = steps if real is None else len(real) - 1
    given["model"] = given.get("model") or (PLAIN if given.get("scenario") is None else AUTO)
    options, notes = Options.of(given), list[str]()
    if options.drivers:  # They are joined once, so no simulated series is screened against them.
        rows = real or rows_under(options.drivers, None if steps is None else _checked(steps))
        (options, notes), steps = options.with_drivers_on(rows), len(rows) - 1
    options = options.with_scenario_as_model(steps, real.dates if real else None)
    steps = find_model(options.model).default_steps if steps is None else steps
    steps, runs = _checked(steps), whole_number("runs", runs, 2, 100_000)
    experiment = Experiment.of(options, steps)
    _ = experiment.trial  # It may refuse, before a folder is begun.
    settings = {"model": experiment.model.name, "steps": steps, "seed": options.seed}
    settings |= Specification.of(options, experiment).settings() | {"version": __version__}
    if options.joined:
        settings["driver_values"] = digest_of(options.joined)
    folder = _default_folder(settings) if out is None else Path(out)
    with (
        running(*running_in(given)) as workers,
        journal_in(folder, settings, workers.progress) as journal,
    ):
        entries = {run: journal.get(f"{run:06}") for run in range(runs)}
        missing = [run for run, entry in entries.items() if entry is None]
        if missing and journal.of_earlier_model:
            raise InputError(
                f"an earlier release began {folder}, and its runs tested a model that has changed "
                "since, so no more can be added to them: choose another --out"
            )
        bars = workers.progress
        bars.warn([*notes, *experiment.trial])
        bars.start("Fitting simulated series", runs)
        bars.advance(runs - len(missing))
        fits = map_fits(partial(_one_run, options, experiment), missing, options, workers)
        for run, entry in zip(missing, fits, strict=True):
            journal.put(f"{run:06}", entry)
            entries[run] = entry
            bars.advance()
        result = _gather(
            settings_in(folder), [entry for entry in entries.values() if entry], folder
        )
        _save(result)
    return result


def _checked(steps: int) -> int:
    return whole_number("steps", steps, 59, 50_000)


def prior_series(experiment: Experiment, seed: int, run: int) -> tuple[Floats, PriceSeries | None]:
    """One run's true z and its prices, which are None if the market failed or froze."""
    rng = stream(seed, "truth", run)
    truth = rng.standard_normal((1, experiment.dimension))
    (prices,), (volume,) = experiment.run(truth, rng)
    if not np.ptp(prices) > 0:
        return truth, None
    traded = volume if experiment.model.simulates_volume else None
    return truth, PriceSeries(prices, volume=traded, source="simulated")


def _one_run(
    options: Options, experiment: Experiment, workers: Workers, run: int
) -> dict[str, Any]:
    z, series = prior_series(experiment, options.seed, run)
    if series is None:
        return {"error": "the simulation failed, or its price never moved"}
    volume = usable_volume(series) if experiment.fits_volume else None
    if experiment.fits_volume and not volume:
        return {"error": f"its volume could not be fitted: {why_unusable(series)}"}
    try:
        own = replace(options, seed=int(stream(options.seed, "fit", run).integers(2**62)))
        result = fit_series(from_networks(Plan(own, series, experiment, volume)), workers)
    except FitError as error:
        return {"error": str(error)}
    truth, rows = experiment.parameters.points(z)[0], []
    for method, posterior in result.posteriors.items():
        for name, draws in posterior.draws.items():
            prior = experiment.parameters.priors[name]
            row = {"run": run, "method": method, "parameter": name, "truth": truth[name]}
            row |= {"rank": rank_of(truth[name], draws), **asdict(result.estimates[method][name])}
            # The mean on the scale that is sampled: the geometric mean for a log-normal prior.
            row |= {"centre": float(prior.value(prior.score(draws).mean()))}
            rows.append(row | {"simulations": posterior.simulations, "route": result.route})
    checks = {check.name: check.p_value for check in result.checks}
    alarm = not all(check.ok for check in result.checks)
    return {"rows": rows, "alarm": alarm, "checks": checks, "warnings": result.warnings}


def _gather(settings: dict[str, Any], entries: list[dict[str, Any]], folder: Path) -> Calibration:
    done = [entry for entry in entries if "error" not in entry]
    if not done:
        raise FitError(f"every run failed, the first because {entries[0]['error']}")
    table = pd.DataFrame([row for entry in done for row in entry["rows"]])
    groups = table.groupby(["method", "parameter"], sort=False)["rank"]
    coverage: dict[str, dict[str, Coverage]] = {}
    for (method, name), ranks in groups:
        coverage.setdefault(method, {})[name] = Coverage.of(ranks.to_numpy(), len(groups))
    alarm_rate = float(np.mean([entry["alarm"] for entry in done]))
    return Calibration(settings, table, coverage, len(entries) - len(done), alarm_rate, folder)


def _save(result: Calibration) -> None:
    from sentinfer.report.canvas import write_pngs

    with new_folder(result.folder, SETTINGS, overwrite=True, index=_SUMMARY) as stage:
        write_pngs(result._plots(), stage)
        result.runs.to_csv(stage / "runs.csv", index=False)
        write_json(stage / _SUMMARY, result.to_dict())


def _default_folder(settings: dict[str, Any]) -> Path:
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:8]
    name = f"calibrate-{settings['model']}-{settings['method']}-{settings['steps']}"
    return Path("results") / f"{safe_name(name)}-{digest}"
