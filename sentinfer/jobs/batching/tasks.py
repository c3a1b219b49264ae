"""The fits that a batch consists of, and the keys by which it knows them again."""

import hashlib
import json
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from sentinfer.errors import InputError
from sentinfer.inference.amortised import FEWEST_SERIES
from sentinfer.jobs.batching.items import Item
from sentinfer.models import Model
from sentinfer.preparation.plan import Plan
from sentinfer.runtime.files import safe_name
from sentinfer.store.benchmark import columns_of
from sentinfer.store.starts import Start, from_networks


@dataclass(frozen=True, eq=False)
class Task:
    """One fit. `key` names its folder, and changes whenever its data or its sharing would."""

    name: str
    start: Start
    amortised: bool = False  # Whether it shares a bank.

    @property
    def plan(self) -> Plan:
        return self.start.plan

    @cached_property
    def extras(self) -> str:
        """A digest of what else its fit rests on. A row that was saved without one is kept."""
        series, spec = self.plan.series, self.plan.specification
        digest = hashlib.sha256(json.dumps([spec.shares, spec.events]).encode())
        for values in (series.splits, series.open, series.high, series.low):
            digest.update(b"none" if values is None else values.tobytes())
        for values in columns_of(self.plan.benchmark).values():
            digest.update(values.tobytes())
        return digest.hexdigest()[:12]

    @cached_property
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
                Task(item.name, from_networks(item.prepared.plan(model, reason)))
                if item.prepared
                else item
            )
        except InputError as error:
            entries.append(replace(item, error=str(error)))
    # Sharing is decided on all the series, done or not, so that resuming cannot change it.
    needy = [task for task in entries if isinstance(task, Task) and not task.start.is_covered]
    sizes = Counter(task.plan.length_range.key for task in needy)
    sharing = {
        x for x in needy if x.plan.uses_kept_bank or sizes[x.plan.length_range.key] >= FEWEST_SERIES
    }
    return [
        replace(x, amortised=True) if isinstance(x, Task) and x in sharing else x for x in entries
    ]
