"""The fits that a batch consists of, and the keys by which it knows them again."""

import hashlib
import json
from collections import Counter
from dataclasses import dataclass, replace

from sentinfer.batching.items import Item
from sentinfer.errors import InputError
from sentinfer.inference.amortised import FEWEST_SERIES
from sentinfer.models import Model
from sentinfer.planning.plan import Plan
from sentinfer.runtime.files import safe_name


@dataclass(frozen=True, eq=False)
class Task:
    """One fit. `key` names its folder, and changes whenever its data or its sharing would."""

    name: str
    plan: Plan
    amortised: bool = False

    @property
    def extras(self) -> str:
        """A digest of what else its fit rests on. A row that was saved without one is kept."""
        series, spec = self.plan.series, self.plan.specification
        digest = hashlib.sha256(json.dumps([spec.shares, spec.events]).encode())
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


def tasks_for(items: list[Item], model: str | Model, reason: str | None) -> list[Task | Item]:
    """A task for each item that can be fitted. The others keep their error."""
    entries: list[Task | Item] = []
    for item in items:
        try:
            entries.append(
                Task(item.name, item.prepared.plan(model, reason)) if item.prepared else item
            )
        except InputError as error:
            entries.append(replace(item, error=str(error)))
    # Sharing is decided on all the series, done or not, so that resuming cannot change it.
    sizes = Counter(task.plan.length_range.key for task in entries if isinstance(task, Task))
    return [
        replace(
            task,
            amortised=task.plan.uses_kept_bank
            or sizes[task.plan.length_range.key] >= FEWEST_SERIES,
        )
        if isinstance(task, Task)
        else task
        for task in entries
    ]
