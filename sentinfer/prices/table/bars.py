"""Choosing the columns of a series' open, high and low, and the close that is on their scale."""

from itertools import product
from typing import NamedTuple

import numpy as np

from sentinfer.prices.bars import BAR, out_of_order
from sentinfer.prices.cells.vocabulary import PRICES, Meaning, bar_part
from sentinfer.prices.table.behaviour import (
    Numbers,
    bars_in_order,
    find_bars,
    finite,
    in_step,
    moves_with,
)
from sentinfer.prices.table.model import Column

_MOST_RIVALS = 4  # For each part, such as a day's high, its adjusted high and the year's.


class BarColumns(NamedTuple):
    close: Column
    open: Column | None
    high: Column
    low: Column


def choose_bars(fields: list[Column], price: Column, numbers: Numbers) -> BarColumns | None:
    """By their headers where those say, and otherwise by how the numbers behave."""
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
        if found is None or not in_step(numbers[found.close], numbers[price]):
            return None
        return BarColumns(found.close, found.open, found.high, found.low)

    def misfit(bars: BarColumns) -> tuple[float, float]:
        """The share of bars that are wrong, and then how wide they are."""
        close, opening, high, low = (numbers[c] if c else numbers[price] * np.nan for c in bars)
        with np.errstate(all="ignore"):
            widths = finite(np.abs(np.log(high / low)))
        if not len(widths):
            return np.inf, np.inf
        wrong = out_of_order(np.abs(close), opening, high, low).sum() / len(widths)
        return round(wrong, 2), round(float(np.median(widths)), 3)

    any_open: list[Column | None] = [*opens] or [None]
    choices = product(closes[:_MOST_RIVALS], any_open, highs, lows)
    return min((BarColumns(*choice) for choice in choices), key=misfit)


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
