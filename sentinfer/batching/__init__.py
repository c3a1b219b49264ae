"""Many fits as one job, which shares simulations and resumes after an interruption."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import pandas as pd
from numpy.linalg import LinAlgError

from sentinfer._version import __version__
from sentinfer.batching.items import BatchSource, Item, find_items
from sentinfer.batching.table import Columns, describe_series, save_table
from sentinfer.errors import FitError, InputError
from sentinfer.fitting import fit_series, map_fits
from sentinfer.inference import shared_bank
from sentinfer.inference.request import AUTO, PLAIN, RICH, Plan, Request
from sentinfer.inference.setup import DEFAULT_SIMULATIONS
from sentinfer.inference.shared_bank import SharedBank
from sentinfer.models import Model
from sentinfer.models.foreign_priors import PriorLike
from sentinfer.prices.read import ReadOptions
from sentinfer.runtime.files import PathLike, json_values, new_folder, safe_name
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import checked_seed, stream
from sentinfer.runtime.workers import Workers
from sentinfer.store import storage
from sentinfer.store.journal import Journal, settings_in
from sentinfer.store.record import FitRecord
from simulator import Market


@dataclass(frozen=True, eq=False)
class _Task:
    """One fit. `key` names its folder, and changes whenever its data or its bank would."""

    name: str
    plan: Plan
    shares: bool = False

    @property
    def group(self) -> tuple[int, Market, bool]:
        return len(self.plan.series), self.plan.setup.market, self.plan.volume is None

    @property
    def key(self) -> str:
        series = self.plan.series
        digest = hashlib.sha256(json.dumps([self.name, self.shares, series.warnings]).encode())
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
    agents: int = 1000,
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
) -> pd.DataFrame:
    """Fit many series, and return a row for each. One that fails has its reason in `error`.

    The same call resumes after an interruption, and refits only series that have changed.

    Args:
        sources: Files, folders or pandas objects, or a mapping from names to those. Every ticker
            in each is fitted.
        out: Gets `batch.csv`, plots, and each fit under `fits/`.
        window: Fit rolling windows of this many prices.
        every: Prices between the starts of windows. The default is a quarter of `window`.

    The other arguments are those of `fit`. "auto" takes one model for all the series.
    """
    request = Request(
        model=model,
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
    seed, items = checked_seed(seed), find_items(sources, window, every, reading)
    request = request.with_model_for([item.series for item in items if item.series])
    begun = settings_in(Path(out)).get("model")
    if model == AUTO and begun != request.model and begun in (PLAIN, RICH):
        request = replace(request, model=begun, model_reason=f"Kept {begun}, as the batch began.")
    setup = request.setup()
    settings = {"model": setup.model.name, "seed": seed, **setup.describe()}
    settings |= {"sigma_calm": sigma_calm, "rate": rate, "version": __version__}
    entries, columns = _entries(items, request), Columns.of(setup)
    with running(jobs, scheduler, progress) as workers:
        journal = Journal(Path(out), settings)
        if request.model_reason:
            workers.progress.note(request.model_reason)
        tasks = [task for task in entries if isinstance(task, _Task)]
        groups: dict[object, list[_Task]] = {}
        for task in tasks:
            if not _is_done(journal, task):
                groups.setdefault(task.group if task.shares else None, []).append(task)
        _note_resumption(journal, tasks, sum(map(len, groups.values())), workers)
        for group in groups.values():
            for task, result in zip(group, _fit_group(group, seed, workers), strict=True):
                _keep(task, result, columns, journal)
                workers.progress.advance()
    rows = [
        journal.get(entry.key)
        if isinstance(entry, _Task)
        else describe_series(entry.name, entry.series) | {"error": entry.error}
        for entry in entries
    ]
    table = columns.table([row for row in rows if row])
    save_table(table, columns, journal.folder, rolling=window is not None)
    return table


def _entries(items: list[Item], request: Request) -> list[_Task | Item]:
    """A task for each item that can be fitted. The others keep their error."""
    entries: list[_Task | Item] = []
    for item in items:
        try:
            entries.append(_Task(item.name, request.plan(item.series)) if item.series else item)
        except InputError as error:
            entries.append(replace(item, error=str(error)))
    # Sharing is decided on all the series, done or not, so that resuming cannot change it.
    sizes = Counter(task.group for task in entries if isinstance(task, _Task))
    return [
        replace(task, shares=sizes[task.group] >= shared_bank.FEWEST_SERIES)
        if isinstance(task, _Task)
        else task
        for task in entries
    ]


def _is_done(journal: Journal, task: _Task) -> bool:
    row = journal.get(task.key) or {}
    try:
        return "error" in row or bool(storage.read_record(journal.folder / row["folder"]))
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


def _fit_group(group: list[_Task], seed: int, workers: Workers) -> Iterator[FitRecord | str]:
    setup, steps, bank = group[0].plan.setup, len(group[0].plan.series) - 1, None
    if group[0].shares:
        experiment, rng = setup.experiment(steps), stream(seed, "shared bank")
        with suppress(FitError, LinAlgError):  # Then each series runs its own pilot.
            bank = SharedBank.simulate(experiment, setup.simulations, rng, workers)
    workers.progress.start("Fitting series", len(group))
    return map_fits(partial(_fit_one, seed, bank), [task.plan for task in group], setup, workers)


def _fit_one(seed: int, bank: SharedBank | None, workers: Workers, plan: Plan) -> FitRecord | str:
    try:
        return fit_series(plan, seed, workers, bank)
    except (FitError, InputError, ArithmeticError, LinAlgError) as error:
        return str(error)


def _keep(task: _Task, result: FitRecord | str, columns: Columns, journal: Journal) -> None:
    row = describe_series(task.name, task.plan.series)
    if isinstance(result, str):
        row["error"] = result
    else:
        row |= columns.row(result) | {"folder": f"fits/{task.key}"}
        folder = journal.folder / row["folder"]
        if folder.is_dir():  # A fit that did not open is replaced, and any other files are kept.
            (folder / storage.SUMMARY).touch()
        with new_folder(folder, storage.SUMMARY, overwrite=True) as stage:
            storage.write_record(result, stage)
    journal.put(task.key, json_values(row))
