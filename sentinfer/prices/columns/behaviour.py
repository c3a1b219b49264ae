"""What a column is, judged by how its numbers behave and not by its header."""

from collections.abc import Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from sentinfer.prices.table import Column, Numbers
from sentinfer.runtime.arrays import Floats

ENOUGH = 10  # With fewer values than this, the numbers cannot overrule a header.
_MOST_FIELDS = 40  # A table that is any wider holds many series.


def finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _logs(values: Floats) -> Floats:
    return np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))


def _size(values: Floats) -> float:
    """The typical size of those that are known, or NaN, which fails every comparison."""
    return float(np.median(np.abs(known))) if len(known := finite(values)) else np.nan


def _move(values: Floats, steps: int = 1) -> float:
    logs = finite(_logs(values))
    return _size(logs[steps:] - logs[:-steps])


def like_returns(values: Floats) -> bool:
    """Of both signs, and as far from the value before as from 0."""
    values = finite(values[values != 0])
    if len(values) < ENOUGH or not 0.15 < np.mean(values < 0) < 0.85:
        return False
    return _size(np.diff(np.abs(values))) > 0.3 * _size(values)


def like_prices(values: Floats) -> bool:
    """A price wanders. A volume leaps about a level, and a code or a factor stands still."""
    if len(values := finite(values)) < ENOUGH:
        return True
    leaps = _move(values) > 0.1 and _move(values, 8) < 2 * _move(values)
    return not (leaps or like_returns(values) or np.mean(np.diff(values) != 0) < 0.05)


def like_volume(values: Floats, price: Floats) -> bool:
    """Not negative, and far more changeable than the price."""
    rarely_negative = np.sum(values < 0) <= 0.1 * len(values)  # -99 may mark a missing one.
    return bool(rarely_negative and _move(values) > max(0.05, 3 * _move(np.abs(price))))


def is_value_of(money: Floats, shares: Floats, price: Floats) -> bool:
    """Whether `money` is `shares` times the price, in whatever unit."""
    ratio = finite(_logs(money) - _logs(shares))
    rest = finite(_logs(money) - _logs(shares) - _logs(price))
    if len(rest) < ENOUGH or (spread := _size(rest - np.median(rest))) > 0.15:
        return False
    return _size(rest) < 0.25 * min(1, _size(ratio)) or spread < _size(ratio - np.median(ratio)) / 2


def equals_product(money: Floats, shares: Floats, price: Floats) -> bool:
    """As `is_value_of`, but so closely that it may overrule a header. The unit is a power of 10."""
    decades = finite(_logs(money) - _logs(shares) - _logs(price)) / np.log(10)
    return is_value_of(money, shares, price) and _size(decades - round(np.median(decades))) < 0.009


def like_ratios(values: Floats) -> bool:
    """Scattered about 1 with no memory, as each price over the one before would be."""
    centred = len(values) >= 5 * ENOUGH and abs(np.median(values) - 1) < 0.3 * _move(values)
    return bool(centred and _move(values) > max(0.002, 0.7 * _move(values, 8)))


def moves_with(values: Floats, close: Floats) -> bool:
    """Whether it rises and falls with the close, as any kind of adjusted close does."""
    both = np.isfinite(values) & np.isfinite(close)
    own, theirs = np.diff(values[both]), np.diff(close[both])
    own, theirs = own[theirs != 0], theirs[theirs != 0]
    if len(own) < ENOUGH:
        return True
    # Rounding hides many of the changes in a small adjusted price.
    ways = np.sign(own) * np.sign(theirs)
    if np.mean(ways > 0) > 0.1 + 5 * np.mean(ways < 0):
        return True
    # A bond fund's payouts turn many small falls into rises, but leave the changes in order.
    ranks = np.argsort(np.argsort([own, theirs]))
    return bool(np.mean(own != 0) > 0.5 and np.corrcoef(ranks).min() > 0.85)


def in_step(values: Floats, close: Floats) -> bool:
    """Whether it is all but a fixed multiple of the close."""
    moved = np.diff(close) != 0  # In a thin market, most rows show nothing.
    apart, moves = np.diff(_logs(values) - _logs(close)), np.diff(_logs(close))
    return _size(apart[moved]) < 0.1 * _size(moves[moved])


def lags(values: Floats, close: Floats) -> bool:
    """Whether it is the close of the row before."""
    moved = close[1:] != close[:-1]
    return bool(moved.sum() >= ENOUGH and np.mean((values[1:] == close[:-1])[moved]) > 0.9)


class Bars(NamedTuple):
    """The columns of a bar. In rows that run backwards, the open and the close look exchanged."""

    open: Column | None
    high: Column
    low: Column
    close: Column


def find_bars(columns: Sequence[Column], numbers: Numbers, fewest: int = ENOUGH) -> Bars | None:
    """A high and a low enclose the other two, and an open lies near the close before it."""
    if not 4 <= len(columns) <= _MOST_FIELDS:
        return None
    values = {column: np.exp(_logs(numbers[column]).clip(-200, 200)) for column in columns}
    usable = [c for c in columns if len(finite(values[c])) >= fewest and like_prices(values[c])]
    # A copy of a column says nothing more, and would pass for what lies between it and another.
    distinct = {values[column].tobytes(): column for column in reversed(usable)}
    if len(distinct) >= 4:
        usable = [column for column in usable if column in distinct.values()]
    most = max((len(finite(values[column])) for column in usable), default=0)
    above = {
        (a, b)
        for a, b in permutations(usable, 2)
        if np.sum(values[a] < values[b]) < 0.05 * len(finite(values[a] - values[b]))
    }

    def width(pair: tuple[Column, Column]) -> tuple[float, int, int]:
        high, low = pair
        return finite(np.log(values[high] / values[low])).mean(), high.index, low.index

    for high, low in sorted(above, key=width):  # The day's range before the year's.
        inside = [c for c in usable if (high, c) in above and (c, low) in above]
        # An average price is 0 where nothing traded. An open and a close are always there.
        inside = [c for c in inside if np.sum(numbers[c] == 0) <= 0.1 * most]
        fitting = []
        for a, b in combinations(inside, 2):
            forward, backward = _gap(values[a], values[b]), _gap(values[b], values[a])
            if min(forward, backward) < 0.8 * max(forward, backward):
                first, last = (a, b) if forward < backward else (b, a)
                fitting.append((min(forward, backward), Bars(first, high, low, last)))
        if fitting:
            # A closing bid and ask fit as well as the close, but are seldom put before it.
            least = min(gap for gap, _ in fitting)
            near = [bars for gap, bars in fitting if gap <= 1.03 * least]
            return min(near, key=lambda bars: bars.close.index)
    return None


def bars_in_order(columns: Sequence[Column], numbers: Numbers) -> Bars | None:
    """Open, high, low and close with no header, where they are too few or too flat to show it."""
    if len(columns) < 4 or columns[0].label or len(numbers.rows) < 3:
        return None
    opening, high, low, close = (numbers[column] for column in columns[:4])
    enclosed = (high >= np.maximum(opening, close)) & (low <= np.minimum(opening, close))
    return Bars(*columns[:4]) if enclosed.mean() > 0.95 else None


def _gap(opening: Floats, close: Floats) -> float:
    gaps = finite(np.abs(_logs(opening[1:]) - _logs(close[:-1])))
    return float(gaps.mean()) if len(gaps) else np.nan
