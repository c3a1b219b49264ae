"""Finding the close in a table with no header, from how its numbers behave."""

from itertools import permutations

import numpy as np

from sentinfer.errors import InputError
from sentinfer.runtime.arrays import Floats


def guess_columns(values: Floats) -> tuple[int, int | None]:
    """The positions of the price and the volume in (row, column) numbers, oldest row first."""
    values = values[np.isfinite(values).all(axis=1)]
    count = values.shape[1]
    if count == 1:
        return 0, None
    if len(values) > 2 and count == 2 and _is_volume(values[:, 1], values[:, 0]):
        return 0, 1
    if len(values) > 2 and count >= 4 and (close := _close_of_bars(values[:, :4])) is not None:
        if count > 4 and _moves_with(values[:, 4], values[:, close]):  # An adjusted close.
            close = 4
        later = range(max(4, close + 1), count)
        return close, next((k for k in later if _is_volume(values[:, k], values[:, close])), None)
    raise InputError(
        "it has no header, and its numbers do not show which is the close: give that column's "
        "number, counting from 1, with --column"
    )


def _close_of_bars(bars: Floats) -> int | None:
    """A high and a low enclose the other two, and an open lies near the close before it."""
    for high, low in permutations(range(4), 2):
        enclosed = (bars[:, high] >= bars.max(axis=1)) & (bars[:, low] <= bars.min(axis=1))
        if enclosed.mean() > 0.95:
            first, second = (k for k in range(4) if k not in (high, low))
            forward = np.abs(bars[1:, first] - bars[:-1, second]).mean()
            backward = np.abs(bars[1:, second] - bars[:-1, first]).mean()
            if min(forward, backward) < 0.8 * max(forward, backward):
                return second if forward < backward else first
            return second if (first, high, low) == (0, 1, 2) and forward <= backward else None
    return None


def _changes(values: Floats) -> Floats:
    return np.diff(np.log(np.maximum(values, 1e-12)))


def _moves_with(values: Floats, close: Floats) -> bool:
    apart = np.median(np.abs(_changes(values) - _changes(close)))
    return bool(apart < 0.1 * np.median(np.abs(_changes(close))))


def _is_volume(values: Floats, price: Floats) -> bool:
    return bool(np.median(np.abs(_changes(values))) > 4 * np.median(np.abs(_changes(price))))
