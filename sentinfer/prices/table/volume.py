"""Choosing the column of shares traded. It is fitted, so none is better than a wrong one."""

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.cells.kinds import Kind
from sentinfer.prices.cells.vocabulary import VOLUMES, Meaning, fold
from sentinfer.prices.table.behaviour import (
    ENOUGH,
    Numbers,
    equals_product,
    find_bars,
    finite,
    is_value_of,
    like_returns,
    like_volume,
)
from sentinfer.prices.table.model import Column, Table, listing
from sentinfer.prices.table.series import CandidateSeries
from sentinfer.runtime.arrays import Floats


def named_volume(table: Table, candidate: CandidateSeries, name: str) -> Column | None:
    if name.casefold() == "none" and not table.matching(name):
        return None
    found = table.named(name, "--volume-column")
    found = [column for column in found if column in candidate.fields] or found
    if len(found) > 1:
        numbered = listing(f"{column.index + 1}: {column.name}" for column in found)
        raise InputError(f"--volume-column {name!r} matches several ({numbered}): give its number")
    if found[0].kind is not Kind.NUMBER or found[0] in candidate.dating.columns:
        raise InputError(f"--volume-column {name!r} holds no volumes")
    return found[0]


def choose_volume(
    candidate: CandidateSeries, price: Column, numbers: Numbers, notes: list[str]
) -> Column | None:
    fields = [column for column in candidate.fields if column != price]
    said = [column for column in fields if column.meaning in VOLUMES]
    if found := [c for c in said if _is_credible(c, numbers[c], numbers[price])]:
        found = _best_said(found, price, numbers)
        # In some markets the "volume" is the money that changed hands.
        money, unknown = numbers[found[0]], [c for c in fields[:40] if c.meaning is None]
        found = [c for c in unknown if equals_product(money, numbers[c], numbers[price])] or found
    elif not (found := _by_behaviour(candidate.fields, price, numbers, notes)):
        notes += [
            f"{c.name!r} does not behave like a volume, so none was read (see --volume-column)."
            for c in said[:1]
        ]
        return None
    if all(np.array_equal(numbers[c], numbers[found[0]], equal_nan=True) for c in found):
        return found[0]
    notes.append(_asking(found))
    return None


def _asking(columns: list[Column]) -> str:
    names = " or ".join(repr(column.name) for column in columns[:5])
    return f"The volume may be {names}, so none was read: choose with --volume-column."


def _is_credible(column: Column, values: Floats, price: Floats) -> bool:
    """A "Vol" may be a volatility, "Shares" a holding, and "Volume index" anything."""
    if len(known := finite(values[values != 0])) < ENOUGH or like_volume(values, price):
        return True
    if not column.is_plain or column.meaning is Meaning.SHARES or like_returns(values):
        return False
    return "volum" in fold(column.label) or bool(np.median(known) > 200)


def _best_said(found: list[Column], price: Column, numbers: Numbers) -> list[Column]:
    """Narrow them down by each test in turn, unless none would pass it."""
    adjusted = price.meaning is Meaning.ADJUSTED_CLOSE
    rivals = [column for column in found if column.meaning is not Meaning.ADJUSTED_VOLUME]
    for test in (
        lambda c: (numbers[c] > 0).any(),
        lambda c: (c.meaning is Meaning.ADJUSTED_VOLUME) == adjusted,
        lambda c: not _counted_in(c, rivals, price, numbers),
        lambda c: c.is_plain,
        lambda c: c.meaning is not Meaning.SHARES,
        lambda c: "tick" not in fold(c.label),
    ):
        found = list(filter(test, found)) or found
    return found


def _counted_in(
    money: Column, others: list[Column], price: Column, numbers: Numbers
) -> list[Column]:
    """The columns that give `money` when multiplied by the price."""
    return [c for c in others if is_value_of(numbers[money], numbers[c], numbers[price])]


def _by_behaviour(
    fields: list[Column], price: Column, numbers: Numbers, notes: list[str]
) -> list[Column]:
    """Many things leap about like a volume, so an unknown header needs more to back it."""
    leaping = [
        c
        for c in fields[:40]
        if c.meaning in (None, Meaning.OTHER) and like_volume(numbers[c], numbers[price])
    ]
    unknown = [column for column in leaping if column.meaning is None]
    if not price.label:  # With no header, the volume is the first after the prices.
        return sorted(unknown, key=lambda column: column.index < price.index)[:1]
    proven = {c for money in leaping for c in _counted_in(money, unknown, price, numbers)}
    bars = find_bars(fields, numbers) if unknown and not proven else None
    if proven:  # A count of trades, or the shares of one side, may keep pace with the whole.
        unknown = [max(proven, key=lambda column: (np.nanmedian(numbers[column]), -column.index))]
    elif bars is None or all(column.meaning is not None for column in bars.columns):
        if unknown and price.meaning is None:
            notes.append(_asking(unknown))
        return []
    unknown = [column for column in unknown if fold(column.label) == "v"] or unknown
    if len(unknown) == 1:
        notes.append(
            f"No header says volume: {unknown[0].name!r} was taken as it (see --volume-column)."
        )
    return unknown
