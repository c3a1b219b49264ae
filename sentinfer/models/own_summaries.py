"""Summaries that a model brings: a function from one series' prices and volume to numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sentinfer.errors import InputError
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.cancelling import stop_if_cancelled

Summaries = Callable[[Floats, Any], ArrayLike]  # The volume is an array, or None.


def own_summaries(function: Summaries, prices: Floats, volume: Floats | None) -> Floats:
    """A user's summaries for each run. A failed run is not shown to the function, and is NaN."""
    ran = np.isfinite(prices).all(axis=1)
    rows = [
        _numbers(function, prices[run], None if volume is None else volume[run, 1:])
        for run in np.flatnonzero(ran)
    ]
    if not rows:  # The row's length is still needed.
        rows = [_numbers(function, *_made_up(prices.shape[1], 0))]
    if len({len(row) for row in rows}) > 1:
        raise InputError("a model's summaries must give as many numbers for every series")
    table = np.full((len(prices), len(rows[0])), np.nan)
    table[ran] = rows
    return table


def _numbers(function: Summaries, prices: Floats, volume: Floats | None) -> Floats:
    stop_if_cancelled()
    try:
        found = function(prices / prices[0], None if volume is None else volume / volume.mean())
    except (TypeError, AttributeError, ValueError, IndexError) as error:
        hint = ". Volume is not fitted here, so it is None" if volume is None else ""
        raise InputError(f"a model's summaries(prices, volume) failed: {error}{hint}") from error
    try:
        return np.asarray(list(found.values()) if isinstance(found, dict) else found, float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"a model's summaries must be numbers, not {found!r:.60}") from None


def reads_volume(function: Summaries | None) -> bool:
    """Whether other volume changes the numbers, on a made-up series."""
    if function is None:
        return False
    (prices, first), (_, second) = _made_up(1001, 0), _made_up(1001, 1)
    try:
        with np.errstate(all="ignore"):
            found = [_numbers(function, prices, volume) for volume in (first, second)]
    except InputError:  # It may need a series of its own length.
        return True
    return not np.array_equal(found[0], found[1], equal_nan=True)


def _made_up(length: int, seed: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(seed)
    return np.exp(rng.normal(0, 0.02, length).cumsum()), rng.lognormal(0, 0.5, length - 1)
