"""The fits that a batch consists of, and the keys by which it knows them again."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property

from sentinfer.errors import InputError
from sentinfer.jobs.batching.items import Item
from sentinfer.models import Model
from sentinfer.preparation.drivers import digest_of
from sentinfer.preparation.plan import Plan
from sentinfer.runtime.files import safe_name
from sentinfer.store.benchmark import columns_of
from sentinfer.store.starts import RoutedPlan, from_networks


@dataclass(frozen=True, eq=False)
class Task:
    """One fit. `key` names its folder, and changes whenever its data would."""

    name: str
    routed: RoutedPlan
    saved_from_bank: bool = False  # A saved fit whose route was a bank has a key of its own.

    @property
    def plan(self) -> Plan:
        return self.routed.plan

    @cached_property
    def extras(self) -> str:
        """A digest of what else its fit rests on. A row that was saved without one is kept."""
        series, spec = self.plan.series, self.plan.specification
        digest = hashlib.sha256(json.dumps([spec.shares, spec.events]).encode())
        for values in (series.splits, series.open, series.high, series.low):
            digest.update(b"none" if values is None else values.tobytes())
        for values in columns_of(self.plan.benchmark).values():
            digest.update(values.tobytes())
        if spec.drivers:
            digest.update(digest_of(spec.drivers).encode())
        return digest.hexdigest()[:12]

    @cached_property
    def key(self) -> str:
        series = self.plan.series
        about = [self.name, self.saved_from_bank, series.warnings]
        digest = hashlib.sha256(json.dumps(about).encode())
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
    return entries
