"""Many fits as one job, which shares simulations and resumes after an interruption."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from sentinfer._version import __version__
from sentinfer.batching.by_ticker import ByTicker
from sentinfer.batching.items import BatchSource, Item, find_items
from sentinfer.batching.table import Columns, describe_series, save_table
from sentinfer.errors import FitError, InputError
from sentinfer.fitting import fit_series, map_fits, shared_posterior
from sentinfer.inference.amortised import FEWEST_SERIES, AmortisedPosterior
from sentinfer.models import Model, find_model
from sentinfer.models.foreign_priors import PriorLike
from sentinfer.planning.experiment import Experiment
from sentinfer.planning.options import AUTO, DEFAULT_SIMULATIONS, Options
from sentinfer.planning.plan import PLAIN, RICH, Plan, Prepared, choose_model
from sentinfer.precompiling import compiling_ahead
from sentinfer.prices.read import ReadOptions
from sentinfer.prices.series import DateLike
from sentinfer.runtime.files import PathLike, json_values, new_folder, safe_name
from sentinfer.runtime.running import running
from sentinfer.runtime.workers import Workers
from sentinfer.store import storage
from sentinfer.store.journal import Journal, settings_in
from sentinfer.store.record import FitRecord


@dataclass(frozen=True, eq=False)
class _Task:
    """One fit. `key` names its folder, and changes whenever its data or its sharing would."""

    name: str
    plan: Plan
    amortised: bool = False

    @property
    def extras(self) -> str:
        """A digest of what else its fit rests on. A row that was saved without one is kept."""
        series, settings = self.plan.series, self.plan.settings()
        digest = hashlib.sha256(
            json.dumps([settings.get("shares"), settings.get("events")]).encode()
        )
        for values in (series.splits, series.open, series.high, series.low):
            digest.update(b"none" if values is None else values.tobytes())
        return digest.hexdigest()[:12]

    @property
    def key(self) -> str:
        series = self.plan.series
        digest = hashlib.sha256(json.dumps([self.name, self.amortised, series.warnings]).encode())
        for values in (series.prices, series.dates, series.volume):
            digest.update(b"none" if values is None else values.tobytes())
        return f"{safe_name(self.name)}-{digest.hexdigest()[:12]}"


def batch(
    sources: BatchSource,
    out: PathLike,
    *,
    window: int | None = None,
    every: int | None = None,
    method: str = "emcee",
    model: str | Model = AUTO,
    priors: Mapping[str, PriorLike] | None = None,
    fixed: Mapping[str, float] | None = None,
    agents: int | None = None,
    sigma_calm: float | None = None,
    rate: float | None = None,
    volume: bool = True,
    shares: Mapping[str, float | str] | PathLike | float | None = None,
    ohlc: bool = True,
    events: Mapping[str, Iterable[DateLike]] | Iterable[DateLike] | PathLike | None = None,
    simulations: int = DEFAULT_SIMULATIONS,
    draws: int | None = None,
    bank: PathLike | None = None,
    checks: bool = True,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    **reading: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Fit many series, and return a row for each. One that fails has its reason in `error`.

    The same call resumes after an interruption, and refits only series that have changed.

    Args:
        sources: Files, folders or pandas objects, or a mapping from names to those. Every ticker
            in each is fitted.
        out: Gets `batch.csv`, plots, and each fit under `fits/`.
        window: Fit rolling windows of this many prices.
        every: Prices between the starts of windows. The default is a quarter of `window`.
        shares: A mapping by ticker, or a file with the columns ticker and shares.
        events: Likewise, with the columns ticker and date. Dates with no ticker go to every series.
            A series that either one lacks is fitted without, and its row says so.
        checks: False gives the posteriors and the table alone. A later call completes them.

    The other arguments are those of `fit`. "auto" takes one model for all the series.

    Raises:
        InputError: No series was found, or `out` holds work that was done with other settings.
    """
    options = Options.of(locals() | {"shares": None, "events": None})
    items = find_items(sources, window, every, reading)
    extras = ByTicker.read(shares, events, options, items)
    items = [_prepared(item, options, extras) for item in items]
    chosen, reason = choose_model(options, [item.prepared for item in items if item.prepared])
    begun = settings_in(Path(out))
    if model == AUTO and begun.get("model") in {PLAIN, RICH} - {chosen}:
        chosen, reason = begun["model"], f"Kept {begun['model']}, as the batch began."
    chosen = find_model(chosen).as_begun(begun)
    usual = Experiment.of(replace(options, model=chosen), steps=0)
    settings = {"model": usual.model.name, "seed": options.seed}
    settings |= options.settings() | usual.settings()
    settings |= {"sigma_calm": sigma_calm, "rate": rate, "version": __version__}
    entries = _entries(items, chosen, reason)
    columns = Columns.of(usual.model if shares is None else usual.model.with_shares(1))
    with running(jobs, scheduler, progress) as workers:
        journal = Journal(Path(out), settings)
        if reason:
            workers.progress.note(reason)
        entries = [_as_begun(journal, e) if isinstance(e, _Task) else e for e in entries]
        tasks = [task for task in entries if isinstance(task, _Task)]
        groups: dict[object, list[_Task]] = {}
        for task in tasks:
            if not _is_done(journal, task):
                groups.setdefault(
                    task.plan.length_range.key if task.amortised else None, []
                ).append(task)
        _note_resumption(journal, tasks, sum(map(len, groups.values())), workers)
        for group in groups.values():
            with compiling_ahead(group[0].plan, workers):
                for task, result in zip(group, _fit_group(group, workers), strict=True):
                    _keep(task, result, columns, journal)
                    workers.progress.advance()
    rows = [
        journal.get(entry.key)
        if isinstance(entry, _Task)
        else describe_series(entry.name, entry.series) | {"error": entry.error}
        for entry in entries
    ]
    table = columns.table([row for row in rows if row])
    save_table(table, columns, journal.folder, rolling=window is not None, plots=checks)
    return table


def _prepared(item: Item, options: Options, extras: ByTicker) -> Item:
    if item.series is None:
        return item
    try:
        own, notes = extras.options_for(item.name, item.series, options)
        return replace(item, prepared=Prepared(item.series, own, notes))
    except InputError as error:
        return replace(item, error=str(error))


def _entries(items: list[Item], model: str | Model, reason: str | None) -> list[_Task | Item]:
    """A task for each item that can be fitted. The others keep their error."""
    entries: list[_Task | Item] = []
    for item in items:
        try:
            entries.append(
                _Task(item.name, item.prepared.plan(model, reason)) if item.prepared else item
            )
        except InputError as error:
            entries.append(replace(item, error=str(error)))
    # Sharing is decided on all the series, done or not, so that resuming cannot change it.
    sizes = Counter(task.plan.length_range.key for task in entries if isinstance(task, _Task))
    return [
        replace(
            task,
            amortised=task.plan.uses_kept_bank
            or sizes[task.plan.length_range.key] >= FEWEST_SERIES,
        )
        if isinstance(task, _Task)
        else task
        for task in entries
    ]


def _as_begun(journal: Journal, task: _Task) -> _Task:
    """A row that was saved without `extras` is from before nearby lengths shared, and is kept."""
    alone = replace(task, amortised=False)
    row = journal.get(alone.key)
    return alone if row and "extras" not in row else task


def _is_done(journal: Journal, task: _Task) -> bool:
    row = journal.get(task.key) or {}
    given = task.plan.options.shares is not None or task.plan.options.events is not None
    if row.get("extras", None if given else task.extras) != task.extras:
        return False
    try:
        if "error" in row:
            return True
        record = storage.read_record(journal.folder / row["folder"])
        return not record.since_fit and (record.checked or not task.plan.options.checks)
    except (KeyError, TypeError, InputError):
        return False


def _note_resumption(journal: Journal, tasks: list[_Task], left: int, workers: Workers) -> None:
    if done := len(tasks) - left:
        workers.progress.note(f"Keeping {done:,} fits from an earlier run; {left:,} are left.")
    if stale := journal.keys() - {task.key for task in tasks}:
        workers.progress.note(
            f"{len(stale):,} earlier fits are of data that have changed or were not asked for. "
            "They stay under fits/, and are left out of the table."
        )


def _fit_group(group: list[_Task], workers: Workers) -> Iterator[FitRecord | str]:
    options = group[0].plan.options
    amortised = shared_posterior(group[0].plan, workers) if group[0].amortised else None
    workers.progress.start("Fitting series", len(group))
    plans = [task.plan for task in group]
    return map_fits(partial(_fit_or_error, amortised), plans, options, workers)


def _fit_or_error(
    amortised: AmortisedPosterior | None, workers: Workers, plan: Plan
) -> FitRecord | str:
    try:
        return fit_series(plan, workers, amortised)
    except (FitError, InputError, ArithmeticError) as error:
        return str(error)


def _keep(task: _Task, result: FitRecord | str, columns: Columns, journal: Journal) -> None:
    row = describe_series(task.name, task.plan.series) | {"extras": task.extras}
    if isinstance(result, str):
        row["error"] = result
    else:
        row |= columns.row(result) | {"folder": f"fits/{task.key}"}
        folder = journal.folder / row["folder"]
        if folder.is_dir():  # A fit that did not open is replaced, and any other files are kept.
            (folder / storage.SUMMARY).touch()
        with new_folder(folder, storage.SUMMARY, True, storage.OPTIONAL_FILES) as stage:
            storage.write_record(result, stage)
    journal.put(task.key, json_values(row))
