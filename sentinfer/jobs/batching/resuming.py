"""Carrying a batch on in its folder: what is done already, and the rows that updates have added."""

from dataclasses import replace
from typing import Any

from sentinfer.errors import FitError, InputError
from sentinfer.jobs.batching.merging import earlier_rows
from sentinfer.jobs.batching.table import Columns, describe_series, update_cells
from sentinfer.jobs.batching.tasks import Task
from sentinfer.jobs.updating import Alongside, updated
from sentinfer.jobs.updating.benchmark import LaterIndex
from sentinfer.jobs.updating.drivers import LaterDrivers
from sentinfer.runtime.files import json_values
from sentinfer.runtime.folders import new_folder
from sentinfer.store import storage
from sentinfer.store.journal import Journal
from sentinfer.store.record import FitRecord

_MIXED_MODELS = (
    "An earlier release began this batch. The fits that it finished are kept, and the rest use "
    "today's model, so compare the two with care."
)


class SavedFits:
    """A batch's folder, as one run of it finds and leaves it."""

    def __init__(self, journal: Journal, columns: Columns) -> None:
        self._journal, self._columns = journal, columns
        self.caveat = _MIXED_MODELS if journal.of_earlier_model else None  # For each new fit.
        self.rows = earlier_rows(journal.folder)
        self._folders = {row.get("folder") for row in self.rows}
        self._earlier = {row["name"]: row["folder"] for row in self.rows if row.get("folder")}

    def under_saved_key(self, task: Task) -> Task:
        """The task, with the key of a finished fit of it that came from a bank, if there is one."""
        from_bank = replace(task, saved_from_bank=True)
        finished = "folder" in (self._journal.get(from_bank.key) or {})
        return from_bank if finished and f"fits/{task.key}" not in self._folders else task

    def finished_row(self, task: Task) -> dict[str, Any] | None:
        """None if the fit is still to be made."""
        row, options = self._journal.get(task.key) or {}, task.plan.options
        record = self._open(f"fits/{task.key}")
        given = options.shares is not None or options.events is not None
        if row and row.get("extras", None if given else task.extras) == task.extras:
            if "error" in row:
                return row
            if record and "folder" in row and (record.checked or not options.checks):
                return row | {"route": record.route} | update_cells(task.name, record)
        if record and record.since_fit and not options.checks:
            raise InputError(
                f"{task.name} has rows that updates added, which an unchecked fit in its place "
                "would lose: leave out --no-checks, or choose another --out"
            )
        return None

    def stale(self, tasks: list[Task]) -> int:
        """How many of these series' fits in the table so far will be left out of it."""
        names, folders = {task.name for task in tasks}, {f"fits/{task.key}" for task in tasks}
        earlier = {row.get("folder") for row in self.rows if row["name"] in names}
        return len(earlier - folders - {None})

    def keep(self, task: Task, result: FitRecord | str, is_latest: bool) -> dict[str, Any]:
        """Save it, and give its row. `is_latest` says that it is its series' last window."""
        row = describe_series(task.name, task.plan.series) | {"extras": task.extras}
        name = f"fits/{task.key}"
        if isinstance(result, str):
            self._journal.put(task.key, row := json_values(row | {"error": result}))
            return row
        if self.caveat:
            result = replace(result, warnings=[*result.warnings, self.caveat])
        own = self._open(name)
        if own and own.since_fit:
            if not result.converged:  # It could not be carried on through the rows of updates.
                error = f"its new fit did not converge, so the earlier one stays in {name}"
                return row | {"error": error}
            result = updated(result, [own.series], _alongside(own), older=True)
        elif is_latest and task.name in self._earlier:
            result = self._with_later_rows(result, self._earlier[task.name])
        row |= self._columns.row(result) | {"folder": name}
        folder = self._journal.folder / name
        if folder.is_dir():  # A fit that did not open is replaced, and any other files are kept.
            (folder / storage.SUMMARY).touch()
        with new_folder(
            folder, storage.SUMMARY, True, storage.OPTIONAL_FILES, is_cleared=True
        ) as stage:
            storage.write_record(result, stage)
        self._journal.put(task.key, row := json_values(row))
        return row | update_cells(task.name, result)

    def _with_later_rows(self, new: FitRecord, folder: str) -> FitRecord:
        """Updated through the rows of the fit that it replaces, or else with a warning."""
        if not (old := self._open(folder)) or not old.since_fit:
            return new
        try:
            ends = new.series.dates, old.fitted_series.dates
            if ends[0] is not None and ends[1] is not None and ends[0][-1] < ends[1][-1]:
                raise InputError("this window ends sooner than that fit's did")
            return updated(new, [old.series], _alongside(old), older=True)
        except (InputError, FitError) as error:
            warning = (
                f"Updates had carried an earlier fit on to {old.series.labels[-1]}. Their rows "
                f"stay in {folder}, and are not in this one: {str(error).rstrip('.')}."
            )
            return replace(new, warnings=[*new.warnings, warning])

    def _open(self, folder: str) -> FitRecord | None:
        path = self._journal.folder / folder
        try:
            return storage.read_record(path) if path.is_dir() else None
        except InputError:
            return None


def _alongside(record: FitRecord) -> Alongside:
    index = LaterIndex(record._benchmark and record._benchmark.index)
    return Alongside(index, LaterDrivers(kept=record._spec.drivers))
