"""A scenario file with blanks: unknown numbers, and dates that stand for steps.

An unknown is a table in a number's place, as in `{ name = "drop", prior = "normal:0,0.5" }`.
"""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.models.priors import Prior, parse_prior
from sentinfer.prices.series import moment
from sentinfer.runtime.arrays import Dates
from simulator import Scenario
from simulator.errors import named, real_number
from simulator.scenario_file import scenario_from, scenario_table, scenario_text

Place = tuple[str | int, ...]  # The keys and indices that lead to a value.

INLINE = "the TOML text"  # The source of one that came from no file.
_NOT_IN_PRICES = ("steps", "opening_price", "snapshot_every")


@dataclass(frozen=True, eq=False)
class Template:
    """A scenario with unknowns. `table` is the parsed `text`, and `places` locates each one."""

    source: str
    text: str
    table: dict[str, Any]
    priors: dict[str, Prior]
    places: dict[str, list[Place]]

    @classmethod
    def read(cls, given: str | os.PathLike[str], changes: Mapping[str, Any]) -> "Template":
        """Read a built-in scenario by its name, a file, or TOML of several lines."""
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"scenario must be a path, a name or TOML text, not {given!r:.60}")
        source = os.fspath(given)
        source, text = (INLINE, source) if "\n" in source else (source, scenario_text(source))
        with named(source):
            table = {"name": Path(source).stem} | scenario_table(text) | dict(changes)
            return cls(source, text, table, *_unknowns(table))

    def timed(self, steps: int | None, dates: Dates | None) -> "Template":
        """The template with each date made a step of this series. None keeps its own `steps`."""
        table = self.table | ({} if steps is None else {"steps": steps})
        for place, value in _values(self.table, ()):
            if is_time(place) and isinstance(value, str | date):
                with named(self.source), named(_spelt(place)):
                    if place.count("pieces") > 1:
                        raise InputError("a schedule within a piece counts steps, and not dates")
                    table = _with_value(table, place, _step_into(value, dates))
        return replace(self, table=table)

    def filled(self, values: Mapping[str, float]) -> Scenario:
        table = self.table
        for name, places in self.places.items():
            for place in places:
                whole = self._is_whole(place)
                value = round(real_number(name, values[name])) if whole else values[name]
                table = _with_value(table, place, value)
        with named(self.source):
            return scenario_from(table)

    def at(self, place: Place) -> Any:
        value: Any = self.table
        for key in place:
            value = value[key]
        return value

    def _is_whole(self, place: Place) -> bool:
        first_state = place[-1] == "start" and self.at(place[:-1]).get("kind") == "markov"
        return first_state or is_time(place) or place[-1] == "agents"


def is_time(place: Place) -> bool:
    return place[-3:-2] == ("pieces",) and place[-1] in ("start", "stop")


def _is_unknown(place: Place, value: Any) -> bool:
    has_own_name = not place or place[-2:-1] == ("groups",)
    return isinstance(value, dict) and not has_own_name and bool(value.keys() & {"name", "prior"})


def _values(value: Any, place: Place) -> Iterator[tuple[Place, Any]]:
    """Every plain value and every unknown, in the file's order."""
    if isinstance(value, dict | list) and not _is_unknown(place, value):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _values(item, (*place, key))
    else:
        yield place, value


def _unknowns(table: dict[str, Any]) -> tuple[dict[str, Prior], dict[str, list[Place]]]:
    priors: dict[str, Prior] = {}
    places: dict[str, list[Place]] = {}
    for place, value in _values(table, ()):
        if not _is_unknown(place, value):
            continue
        with named(_spelt(place)):
            name = value.get("name")
            if place[0] in _NOT_IN_PRICES:
                raise InputError("prices cannot tell this, so it cannot be unknown")
            if value.keys() - {"name", "prior"} or not isinstance(name, str):
                raise InputError('write an unknown as { name = "drop", prior = "normal:0,0.5" }')
            places.setdefault(name, []).append(place)
            if "prior" in value:
                prior = parse_prior(str(value["prior"]))
                if priors.setdefault(name, prior) != prior:
                    raise InputError(f"{name} is one parameter, and has two priors: keep one")
    if bare := [name for name in places if name not in priors]:
        raise InputError(f'the unknown {bare[0]} needs a prior, as in prior = "normal:0,0.5"')
    return {name: priors[name] for name in places}, places


def _with_value(table: Any, place: Place, value: Any) -> Any:
    """A copy with one value changed, which shares the rest."""
    changed = table.copy()
    changed[place[0]] = _with_value(table[place[0]], place[1:], value) if place[1:] else value
    return changed


def _step_into(when: str | date, dates: Dates | None) -> int:
    """The step that ends in the first price on or after this date."""
    first = moment("it", when)
    if dates is None:
        raise InputError(
            "a date needs prices that have dates. Give a step, or in calibrate, --like FILE"
        )
    if not (dates[0].astype(first.dtype) <= first <= dates[-1]):
        oldest, newest = dates[[0, -1]].astype("datetime64[D]")
        raise InputError(f"{when} is outside the series, which runs from {oldest} to {newest}")
    return max(int(np.searchsorted(dates, first.astype(dates.dtype))) - 1, 0)


def _spelt(place: Place) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place)[1:]
