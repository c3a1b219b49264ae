"""Many fits as one job, which resumes after an interruption."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from sentinfer._version import __version__
from sentinfer.errors import FitError, InputError
from sentinfer.jobs.batching.advice import training_advice
from sentinfer.jobs.batching.by_ticker import ByTicker
from sentinfer.jobs.batching.effects import over_stocks
from sentinfer.jobs.batching.items import BatchSource, Item, find_items
from sentinfer.jobs.batching.merging import merged
from sentinfer.jobs.batching.resuming import SavedFits
from sentinfer.jobs.batching.table import Columns, describe_series, in_folder, save_table
from sentinfer.jobs.batching.tasks import Task, tasks_for
from sentinfer.jobs.fitting import IndexFits, fit_series, map_fits
from sentinfer.jobs.precompiling import compiling_ahead
from sentinfer.models import find_model
from sentinfer.options.declaring import takes_options
from sentinfer.options.fitting import AUTO, BatchOptions, running_in
from sentinfer.options.reading import reading_in
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.preparation.plan import PLAIN, RICH, Prepared, choose_model
from sentinfer.preparation.specification import Specification
from sentinfer.prices.series import names_of
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.running import running
from sentinfer.runtime.workers import Workers
from sentinfer.store.journal import journal_in, settings_in
from sentinfer.store.record import FitRecord
from sentinfer.store.starts import RoutedPlan


@takes_options
def batch(
    sources: BatchSource,
    out: PathLike,
    *,
    window: int | None = None,
    every: int | None = None,
    **given: Unpack[BatchOptions],
) -> pd.DataFrame:
    """Fit many series, and return a row for each. One that fails has its reason in `error`.

    The same call resumes after an interruption, and refits only series that have changed. Rows
    that `update_batch` has added to a series are kept. So are the series that `out` has already,
    and the table that is returned includes them.

    The model "auto" takes one model for all the series. A series that `shares` or `events` lacks is
    fitted without, and its row says so. `checks=False` gives the posteriors and the table alone,
    and a later call completes them.

    A series whose driver is missing or refused fails. `attrs["effects"]` has each effect of a
    driver and each weight of feedback over all the stocks, as `effects.csv` has. Its interval takes
    the stocks as independent, so it is too narrow where they share a driver or a period.

    Args:
        sources: Files, folders or pandas objects, or a mapping from names to those. Every ticker
            in each is fitted.
        out: Gets `batch.csv`, plots, and each fit under `fits/`.
        window: Fit rolling windows of this many prices.
        every: Prices between the starts of windows. The default is a quarter of `window`.

    Raises:
        InputError: No series was found, or `out` holds work that was done with other settings.
    """
    options = Options.of({**given, "shares": None, "events": None, "drivers": None})
    items = find_items(sources, window, every, reading_in(given), given.get("jobs"))
    extras = ByTicker.read(given, options, items)
    items = [_prepared(item, options, extras) for item in items]
    chosen, reason = choose_model(options, [item.prepared for item in items if item.prepared])
    begun = settings_in(Path(out))
    if options.model == AUTO and begun.get("model") in {PLAIN, RICH} - {chosen}:
        chosen, reason = begun["model"], f"Kept {begun['model']}, as the batch began."
    chosen = find_model(chosen)
    shared = _with_drivers(options, items) if extras.drivers else options
    usual = Experiment.of(replace(shared, model=chosen), steps=0)
    settings = _settings(shared, usual)
    widest = usual.model if extras.shares is None else usual.model.with_shares(1)
    columns = Columns.of(widest, usual.additions)
    with (
        running(*running_in(given)) as workers,
        journal_in(Path(out), settings, workers.progress) as journal,
    ):
        if reason:
            workers.progress.note(reason)
        saved = SavedFits(journal, columns)
        entries = [
            saved.under_saved_key(entry) if isinstance(entry, Task) else entry
            for entry in tasks_for(items, chosen, reason)
        ]
        done = _fit_all([entry for entry in entries if isinstance(entry, Task)], saved, workers)
        new = [
            done[entry]
            if isinstance(entry, Task)
            else describe_series(entry.name, entry.series) | {"error": entry.error}
            for entry in entries
        ]
        files = {name for item in items if item.series for name in names_of(item.series)}
        rows = merged(saved.rows, new, files)
        if others := len(rows) - len(new):
            workers.progress.note(f"The table keeps {others:,} rows of other series.")
        table = columns.table(rows, rate_given=options.rate is not None)
        rolling = window is not None or bool(table["name"].duplicated().any())
        save_table(table, journal.folder, rolling=rolling, plots=options.checks)
    table.attrs["given"] = list(dict.fromkeys(item.name for item in items))
    if usual.additions:
        table.attrs["effects"] = over_stocks(table).to_dict("index")
    return in_folder(table, out)


def _with_drivers(options: Options, items: list[Item]) -> Options:
    """With the first series' drivers, whose names and priors every series has."""
    if (first := next((item.prepared.options for item in items if item.prepared), None)) is None:
        raise InputError(f"no series could be fitted. {items[0].name}: {items[0].error}")
    return replace(options, joined=first.joined, priors=first.priors, fixed=first.fixed)


def _settings(options: Options, usual: Experiment) -> dict[str, Any]:
    """What all the fits share. A driver's values, and its default prior, are each series' own."""
    spec, drivers = Specification.of(options, usual), options.joined
    by_default = {each.parameter for each in drivers} - {*options.priors, *options.fixed}
    spec = replace(spec, drivers=(), parameters=spec.parameters.without(by_default))
    settings = {"model": usual.model.name, "seed": options.seed} | spec.settings()
    if drivers:
        settings["drivers"] = [
            {"parameter": x.parameter, "lag": x.lag, "log": x.log} for x in drivers
        ]
    return settings | {
        "sigma_calm": options.sigma_calm,
        "rate": options.rate,
        "version": __version__,
    }


def _fit_all(tasks: list[Task], saved: SavedFits, workers: Workers) -> dict[Task, dict[str, Any]]:
    """Each task's row, from the folder where it is done already."""
    rows = {task: row for task in tasks if (row := saved.finished_row(task))}
    if rows:
        left = len(tasks) - len(rows)
        workers.progress.note(f"Keeping {len(rows):,} fits from an earlier run; {left:,} are left.")
    if stale := saved.stale(tasks):
        workers.progress.note(
            f"{stale:,} earlier fits of these series are of other data, or other windows. "
            "They stay under fits/, and are left out of the table."
        )
    if not (waiting := [task for task in tasks if task not in rows]):
        return rows
    if saved.caveat:
        workers.progress.note(saved.caveat)
    if advice := training_advice([task.routed for task in waiting]):
        workers.progress.note(advice)
    latest = {task.name: task for task in tasks}
    with compiling_ahead(waiting[0].plan, workers):
        for task, result in _fit_each(waiting, workers):
            rows[task] = saved.keep(task, result, latest[task.name] is task)
            workers.progress.advance()
    return rows


def _prepared(item: Item, options: Options, extras: ByTicker) -> Item:
    if item.series is None:
        return item
    try:
        own, notes = extras.options_for(item.name, item.series, options)
        return replace(item, prepared=Prepared(item.series, own, notes, source=item.whole))
    except InputError as error:
        return replace(item, error=str(error))


def _fit_each(tasks: list[Task], workers: Workers) -> Iterator[tuple[Task, FitRecord | str]]:
    """Each task with its fit, as it ends, so that one with pilot rounds holds up no others."""
    workers.progress.start("Fitting series", len(tasks))
    options, indices = tasks[0].plan.options, IndexFits(workers)
    numbered = [(k, task.routed) for k, task in enumerate(tasks)]
    for k, result in map_fits(_fit_or_error, numbered, options, workers, in_order=False):
        try:
            yield tasks[k], result if isinstance(result, str) else indices.added_to(result, options)
        except (FitError, InputError) as error:
            yield tasks[k], f"its benchmark could not be fitted: {error}"


def _fit_or_error(workers: Workers, task: tuple[int, RoutedPlan]) -> tuple[int, FitRecord | str]:
    number, routed = task
    try:
        return number, fit_series(routed, workers, one_of_many=True)
    except (FitError, InputError, ArithmeticError) as error:
        return number, str(error)
