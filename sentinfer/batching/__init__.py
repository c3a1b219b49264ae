"""Many fits as one job, which shares simulations and resumes after an interruption."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import pandas as pd
from numpy.linalg import LinAlgError

from sentinfer._version import __version__
from sentinfer.batching.items import BatchSource, Item, find_items
from sentinfer.batching.table import describe_fit, describe_series, make_table, save_table
from sentinfer.errors import FitError, InputError
from sentinfer.fitting import fit_series
from sentinfer.inference import shared_bank
from sentinfer.inference.setup import DEFAULT_SIMULATIONS, Setup
from sentinfer.inference.shared_bank import SharedBank
from sentinfer.inference.suitability import given_market, market_for
from sentinfer.models import Model
from sentinfer.models.priors import Prior
from sentinfer.prices import PriceSeries
from sentinfer.prices.read import ReadOptions
from sentinfer.runtime.files import PathLike, json_values, new_folder, safe_name
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import checked_seed, stream
from sentinfer.runtime.workers import Workers
from sentinfer.store import storage
from sentinfer.store.journal import Journal
from sentinfer.store.record import FitRecord
from simulator import Market


@dataclass(frozen=True, eq=False)
class _Task:
    """One fit. `key` names its folder, and changes whenever its data or its bank would."""

    name: str
    series: PriceSeries
    market: Market
    notes: list[str]
    shares: bool = False

    @property
    def group(self) -> tuple[int, Market]:
        return len(self.series), self.market

    @property
    def key(self) -> str:
        series = self.series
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
) -> pd.DataFrame:
    """Fit many series, and return a row for each. One that fails has its reason in `error`.

    The same call resumes after an interruption, and refits only series that have changed.

    Args:
        sources: Files, folders or pandas objects, or a mapping from names to those. Every ticker
            in each is fitted.
        out: Gets `batch.csv`, plots, and each fit under `fits/`.
        window: Fit rolling windows of this many prices.
        every: Prices between the starts of windows. The default is a quarter of `window`.

    The other arguments are those of `fit`.
    """
    market = given_market(agents, sigma_calm, rate)
    choose = partial(
        Setup.choose,
        model,
        priors=priors,
        fixed=fixed,
        method=method,
        simulations=simulations,
        draws=draws,
    )
    setup = choose(market)
    settings = {"model": setup.model.name, "seed": checked_seed(seed), **setup.describe()}
    settings |= {"sigma_calm": sigma_calm, "rate": rate, "version": __version__}
    items = find_items(sources, window, every, reading)
    plan = _plan(items, agents, sigma_calm, rate)
    with running(jobs, scheduler, progress) as workers:
        journal = Journal(Path(out), settings)
        tasks = [task for task in plan if isinstance(task, _Task)]
        groups: dict[tuple[int, Market] | None, list[tuple[_Task, Setup]]] = {}
        for task in tasks:
            if not _is_done(journal, task):
                group = groups.setdefault(task.group if task.shares else None, [])
                group.append((task, choose(task.market)))
        _note_resumption(journal, tasks, sum(map(len, groups.values())), workers)
        for group in groups.values():
            _fit_group(group, seed, journal, workers)
    rows = [
        journal.get(task.key)
        if isinstance(task, _Task)
        else describe_series(task.name, task.series) | {"error": task.error}
        for task in plan
    ]
    table = make_table([row for row in rows if row], list(setup.model.default_priors(market)))
    save_table(table, journal.folder, rolling=window is not None)
    return table


def _plan(
    items: list[Item], agents: int, sigma_calm: float | None, rate: float | None
) -> list[_Task | Item]:
    plan: list[_Task | Item] = []
    for item in items:
        try:
            if item.series is None:
                plan.append(item)
            else:
                plan.append(
                    _Task(
                        item.name, item.series, *market_for(item.series, agents, sigma_calm, rate)
                    )
                )
        except InputError as error:
            plan.append(replace(item, error=str(error)))
    # Sharing is decided on all the series, done or not, so that resuming cannot change it.
    sizes = Counter(task.group for task in plan if isinstance(task, _Task))
    return [
        replace(task, shares=sizes[task.group] >= shared_bank.SIZE)
        if isinstance(task, _Task)
        else task
        for task in plan
    ]


def _is_done(journal: Journal, task: _Task) -> bool:
    row = journal.get(task.key)
    return row is not None and (
        "error" in row or (journal.folder / row["folder"] / storage.SUMMARY).exists()
    )


def _note_resumption(journal: Journal, tasks: list[_Task], left: int, workers: Workers) -> None:
    if done := len(tasks) - left:
        workers.progress.note(f"Keeping {done:,} fits from an earlier run; {left:,} are left.")
    if stale := journal.keys() - {task.key for task in tasks}:
        workers.progress.note(
            f"{len(stale):,} earlier fits are of data that have changed or were not asked for. "
            "They stay under fits/, and are left out of the table."
        )


def _fit_group(
    group: list[tuple[_Task, Setup]], seed: int, journal: Journal, workers: Workers
) -> None:
    (first, setup), bank = group[0], None
    if first.shares:
        experiment, rng = setup.experiment(len(first.series) - 1), stream(seed, "shared bank")
        with suppress(FitError):  # Then each series' own pilot will give the reason.
            bank = SharedBank.simulate(experiment, setup.simulations, rng, workers)
    workers.progress.start("Fitting series", len(group))
    inner_jobs = workers.jobs_within_task if "abc" in setup.methods or len(group) == 1 else 1
    results = workers.map(partial(_fit_one, seed, bank, inner_jobs), group)
    for (task, _), result in zip(group, results, strict=True):
        row = describe_series(task.name, task.series)
        if isinstance(result, str):
            row["error"] = result
        else:
            row |= describe_fit(result) | {"folder": f"fits/{task.key}"}
            with new_folder(
                journal.folder / row["folder"], storage.SUMMARY, overwrite=True
            ) as stage:
                storage.write_record(result, stage)
        journal.put(task.key, json_values(row))
        workers.progress.advance()


def _fit_one(
    seed: int, bank: SharedBank | None, jobs: int, job: tuple[_Task, Setup]
) -> FitRecord | str:
    task, setup = job
    try:
        return fit_series(task.series, setup, seed, Workers(jobs), task.notes, bank)
    except (FitError, InputError, ArithmeticError, LinAlgError) as error:
        return str(error)
