"""Choosing the columns of one series: its price, its volume, and its open, high and low.

Its rows are in order of time by now, so each header can be checked against the numbers under it.
"""

from itertools import product

import numpy as np

from sentinfer.errors import InputError
from sentinfer.prices.bars import BAR, out_of_order
from sentinfer.prices.columns.behaviour import (
    ENOUGH,
    Bars,
    bars_in_order,
    equals_product,
    find_bars,
    finite,
    in_step,
    is_value_of,
    lags,
    like_returns,
    like_volume,
    moves_with,
)
from sentinfer.prices.columns.candidates import CandidateSeries
from sentinfer.prices.table import Column, Numbers, Table
from sentinfer.prices.table.cells import Kind
from sentinfer.prices.table.model import listing
from sentinfer.prices.table.vocabulary import PRICES, VOLUMES, Meaning, bar_part, fold, says_price
from sentinfer.runtime.arrays import Floats

_MOST_RIVALS = 4  # For each part, such as a day's high, its adjusted high and the year's.


def choose_price(candidate: CandidateSeries, numbers: Numbers, notes: list[str]) -> Column:
    price = (
        _borne_out(candidate, numbers, notes)
        if candidate.prices
        else _price_by_behaviour(candidate, numbers)
    )
    if candidate.guessed or (len(candidate.fields) > 1 and not candidate.prices):
        notes.append(
            f"No header says close: {price.name!r} was taken as it (see --column)."
            if price.label
            else f"There is no header: {price.name} was taken as the close (see --column)."
        )
    return price


def _borne_out(candidate: CandidateSeries, numbers: Numbers, notes: list[str]) -> Column:
    """The best of the candidates whose numbers bear out their header."""
    price, *lesser = candidate.prices
    for other in lesser:
        if price.meaning is Meaning.ADJUSTED_CLOSE and not moves_with(
            numbers[price], numbers[other]
        ):
            fault = "does not move with"
        elif candidate.dating.day and lags(numbers[price], numbers[other]):
            fault = "runs a row behind"
        else:
            break
        notes.append(f"{price.name!r} {fault} {other.name!r}, so it was not used (see --column).")
        price = other
    if price.is_plain and price.meaning in PRICES[1:]:
        notes += [
            f"{c.name!r} may be an adjusted close, but {price.name!r} was taken (see --column)."
            for c in candidate.fields
            if c.meaning is Meaning.ADJUSTED_CLOSE and not c.is_plain and says_price(c.label)
            if in_step(numbers[c], numbers[price])
        ][:1]
    return price


def _price_by_behaviour(candidate: CandidateSeries, numbers: Numbers) -> Column:
    fields = candidate.fields
    if not fields:
        raise InputError("it holds dates, but no prices")
    if len(fields) == 1:
        return fields[0]
    if len(fields) == 2 and len(numbers.rows) > 2:
        for price, volume in (fields, fields[::-1]):
            if like_volume(numbers[volume], numbers[price]):
                return price
    bars = find_bars(fields, numbers, ENOUGH if fields[0].label else 3)
    if bars and bars.close.meaning in (None, *PRICES):
        # An adjusted close comes straight after the bars. A market value is in step too, but vast.
        for after in fields[max(k for k, c in enumerate(fields) if c in bars) + 1 :][:1]:
            close, values = numbers[bars.close], numbers[after]
            unclaimed = after.meaning in (None, Meaning.ADJUSTED_CLOSE)
            if unclaimed and in_step(values, close) and finite(values / close)[-1] < 2:
                return after
        return bars.close
    if bars := bars_in_order(fields, numbers):
        return bars.close
    lack = "no header that names the close" if fields[0].label else "no header"
    raise InputError(
        f"it has {lack}, and its numbers do not show which is the close: give that column's "
        "number, counting from 1, with --column"
    )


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
    """The column of shares traded. It is fitted, so none is better than a wrong one."""
    fields = [column for column in candidate.fields if column != price]
    said = [column for column in fields if column.meaning in VOLUMES]
    if found := [c for c in said if _is_credible_volume(c, numbers[c], numbers[price])]:
        found = _best_volumes(found, price, numbers)
        # In some markets the "volume" is the money that changed hands.
        money, unknown = numbers[found[0]], [c for c in fields[:40] if c.meaning is None]
        found = [c for c in unknown if equals_product(money, numbers[c], numbers[price])] or found
    elif not (found := _volume_by_behaviour(candidate.fields, price, numbers, notes)):
        notes += [
            f"{c.name!r} does not behave like a volume, so none was read (see --volume-column)."
            for c in said[:1]
        ]
        return None
    if all(np.array_equal(numbers[c], numbers[found[0]], equal_nan=True) for c in found):
        return found[0]
    notes.append(_asking_for_volume(found))
    return None


def _asking_for_volume(columns: list[Column]) -> str:
    names = " or ".join(repr(column.name) for column in columns[:5])
    return f"The volume may be {names}, so none was read: choose with --volume-column."


def _is_credible_volume(column: Column, values: Floats, price: Floats) -> bool:
    """A "Vol" may be a volatility, "Shares" a holding, and "Volume index" anything."""
    if len(known := finite(values[values != 0])) < ENOUGH or like_volume(values, price):
        return True
    if not column.is_plain or column.meaning is Meaning.SHARES or like_returns(values):
        return False
    return "volum" in fold(column.label) or bool(np.median(known) > 200)


def _best_volumes(found: list[Column], price: Column, numbers: Numbers) -> list[Column]:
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


def _volume_by_behaviour(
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
    elif bars is None or all(column and column.meaning is not None for column in bars):
        if unknown and price.meaning is None:
            notes.append(_asking_for_volume(unknown))
        return []
    unknown = [column for column in unknown if fold(column.label) == "v"] or unknown
    if len(unknown) == 1:
        notes.append(
            f"No header says volume: {unknown[0].name!r} was taken as it (see --volume-column)."
        )
    return unknown


def choose_bars(fields: list[Column], price: Column, numbers: Numbers) -> Bars | None:
    """The open, high and low, and the close on their scale: by headers, or else by behaviour."""
    if price.meaning is Meaning.BAR:  # A series of opens has no bar that ends at its price.
        return None
    closes = [price, *(c for c in closes_like(fields, price, numbers) if c != price)]
    near = sorted(fields, key=lambda c: (c.tags != price.tags, abs(c.index - price.index)))
    opens, highs, lows = (
        [c for c in near if c.meaning is Meaning.BAR and bar_part(c.label) == part][:_MOST_RIVALS]
        for part in BAR
    )
    if not (highs and lows):
        found = find_bars(fields, numbers) or bars_in_order(fields, numbers)
        return found if found and in_step(numbers[found.close], numbers[price]) else None

    def misfit(bars: Bars) -> tuple[float, float]:
        """The share of bars that are wrong, and then how wide they are."""
        opening, high, low, close = (numbers[c] if c else numbers[price] * np.nan for c in bars)
        with np.errstate(all="ignore"):
            widths = finite(np.abs(np.log(high / low)))
        if not len(widths):
            return np.inf, np.inf
        wrong = out_of_order(np.abs(close), opening, high, low).sum() / len(widths)
        return round(wrong, 2), round(float(np.median(widths)), 3)

    any_open: list[Column | None] = [*opens] or [None]
    choices = product(closes[:_MOST_RIVALS], any_open, highs, lows)
    return min((Bars(first, high, low, last) for last, first, high, low in choices), key=misfit)


def closes_like(fields: list[Column], price: Column, numbers: Numbers) -> list[Column]:
    """The closes that differ from the price only by their adjustment."""
    return [
        c
        for c in fields
        if c.meaning in PRICES
        and (
            in_step(numbers[c], numbers[price])
            or (c.is_plain and c.tags == price.tags and moves_with(numbers[price], numbers[c]))
        )
    ]
