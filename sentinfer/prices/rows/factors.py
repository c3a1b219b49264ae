"""The splits that a file records: in a column of factors, or between two kinds of close."""

from collections.abc import Iterator

import numpy as np

from sentinfer.prices.cells.vocabulary import Meaning
from sentinfer.prices.table.behaviour import Numbers
from sentinfer.prices.table.model import Column
from sentinfer.runtime.arrays import Floats

_LEAST = 0.04  # In log price. A smaller step is a dividend, and the price cannot confirm it.
_LEAST_SPLIT = np.log(1.3)  # Volume is too noisy to show whether it steps by less.


def without_splits(
    prices: Floats, fields: list[Column], numbers: Numbers, notes: list[str]
) -> Floats:
    """The prices on the scale of the last, if a factor's steps match jumps in them.

    Files differ in whether a factor multiplies or divides, and some carry one beside prices that
    are already adjusted. So each reading is tried, and kept only if it takes the jumps away.
    """
    jumps, fitting = np.diff(np.log(prices)), []
    for column in fields:
        for steps in _readings(numbers[column]) if column.meaning is Meaning.FACTOR else ():
            large = np.abs(steps) > _LEAST
            if large.any() and large.sum() <= max(1, 0.1 * len(steps)):
                left = np.abs(jumps + steps)[large].sum()
                if left < 0.5 * np.abs(jumps[large]).sum():
                    fitting.append((left / large.sum(), column, steps, np.flatnonzero(large)))
    if not fitting:
        return prices
    _, column, steps, at = min(fitting, key=lambda found: found[0])
    count = "1 split (" if len(at) == 1 else f"{len(at)} splits (the first is "
    notes.append(
        f"The prices were adjusted by {column.name!r} for {count}at line "
        f"{numbers.rows[at[0] + 1].line})."
    )
    return prices * np.exp(-np.append(np.cumsum(steps[::-1])[::-1], 0))


def splits_between(closes: list[Floats]) -> Floats | None:
    """The new shares for each old one at each row, where one close jumps and another does not."""
    with np.errstate(all="ignore"):
        moves = np.diff(np.log(np.abs(closes)), prepend=np.nan)
    moves[~np.isfinite(moves)] = 0
    moves = np.where(np.isfinite(closes) & np.isfinite(np.roll(closes, 1, 1)), moves, moves[0])
    least, most = np.take_along_axis(moves, np.abs(moves).argsort(axis=0)[[0, -1]], axis=0)
    split = (np.abs(least - most) > _LEAST_SPLIT) & (np.abs(least) < 0.6 * np.abs(most))
    return np.exp(np.where(split, least - most, 0)) if split.any() else None


def _readings(values: Floats) -> Iterator[Floats]:
    """The log of the new shares for each old one, from each row to the next."""
    given = (values > 0) & np.isfinite(values)
    logs = np.log(np.where(given, values, 1))
    latest = np.maximum.accumulate(np.where(given, np.arange(len(values)), given.argmax()))
    running, on_the_day = np.diff(logs[latest]), logs[1:]
    yield from (running, -running, on_the_day, -on_the_day)
    yield np.log1p(np.where((values > -1) & np.isfinite(values), values, 0))[1:]  # Shares added.
