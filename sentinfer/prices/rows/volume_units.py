"""Where volume changes its unit, as from shares to lots or to thousands.

Such a step comes in one row, is near a power of ten, and holds its level on both sides. A real
surge of that size comes with a large move in the price, and dies down. The limits were tuned as
those of `leaps` were.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sentinfer.prices.rows.rulings import Cause, Ruling
from sentinfer.runtime.arrays import Floats

_UNITS = np.array([100, 1000, 10_000, 1_000_000])
_LEAST_STEP = math.log(15)  # From one row to the next.
_NEAR, _FAR, _LASTING = 3, 20, 5  # Rows on one side of a step.


class VolumeStep(NamedTuple):
    """A change of unit, undone by `ratio` from `row` on. If not `clear`, the user must say."""

    row: int
    ratio: float
    clear: bool = True


def find_steps(
    volume: Floats, prices: Floats, first: int, rulings: Mapping[int, Ruling], splits: Floats | None
) -> Iterator[VolumeStep]:
    """The steps that the user ruled on, and those found from row `first` on, in order of time."""
    rows = np.flatnonzero(volume > 0)
    if len(rows) < 2 * _LASTING:
        return
    logs, moves = np.log(volume[rows]), np.abs(np.diff(np.log(prices[rows]), prepend=np.nan))
    jumps = np.diff(logs, prepend=logs[0])
    ruled = {int(np.searchsorted(rows, row)): ruling for row, ruling in rulings.items()}
    large = np.flatnonzero((np.abs(jumps) > _LEAST_STEP) & (rows >= first))
    if splits is not None:  # Volume may step with a known split, which is allowed for elsewhere.
        large = large[splits[rows[large]] == 1]
    away = 1.0  # The product of the ratios so far.
    for k in sorted({*large.tolist(), *ruled} - {0, len(rows)}):
        cause, ratio = ruled.get(k, (None, 1.0))
        if cause is Cause.VOLUME:
            step = float(np.median(logs[k:][:_NEAR]) - np.median(logs[:k][-_NEAR:]))
            found = (ratio, True) if abs(step + math.log(ratio)) < abs(step) else None
        elif cause is Cause.REAL or k not in large:
            found = None
        elif away != 1 and _comes_back(logs, k, away):
            found = 1 / away, True
        else:
            found = _judged(logs, jumps, moves, k)
        if found:
            logs[k:] += math.log(found[0])
            away = float(f"{away * found[0]:.12g}")
            yield VolumeStep(int(rows[k]), *found)


def _comes_back(logs: Floats, k: int, away: float) -> bool:
    near = np.median(logs[k:][:_NEAR]) - np.median(logs[:k][-_NEAR:])
    return bool(min(near / math.log(away), (logs[k] - logs[k - 1]) / math.log(away)) > 0.6)


def _judged(logs: Floats, jumps: Floats, moves: Floats, k: int) -> tuple[float, bool] | None:
    """The ratio that takes the step out, and whether it is clear. None if the step is real."""
    backs = np.flatnonzero(jumps[k:] / jumps[k] < -0.6)
    before, after = logs[:k][-_FAR:], logs[k:][: min([_FAR, *backs[:1]])]
    near = float(np.median(after[:_NEAR]) - np.median(before[-_NEAR:]))
    far = float(np.median(after) - np.median(before))
    size = float((near + far) / 2 * np.sign(jumps[k]))
    if min(abs(near), abs(far), size) < math.log(25) or abs(jumps[k]) < 0.6 * size:
        return None
    unit = float(_UNITS[np.abs(np.log(_UNITS) - size).argmin()])
    ratio, miss = unit if jumps[k] < 0 else 1 / unit, abs(size - math.log(unit))
    around = slice(max(1, k - 3 * _FAR), k + 3 * _FAR)
    # In the series' own large changes from row to row, which are far larger where trading is thin.
    rarity = size / max(np.quantile(np.abs(np.delete(jumps, k)[around]), 0.9, method="lower"), 0.1)
    news = jumps[k] > 0 and moves[k : k + 2].max() > 5 * np.median(moves[around])
    if len(after) == 1 and len(backs):
        return None  # On one row the market may have been all but shut.
    if min(len(before), len(after)) < _LASTING:  # A half day or an unfinished bar may be a 100th.
        clear = unit in (1000, 1_000_000) and miss < 0.7 and rarity > 5 and not news
        return (ratio, True) if clear else None
    if rarity < 3 or (news and abs(near - far) > 0.5):
        return None
    if miss < 1.1 and abs(near - far) < 2:
        return ratio, True
    return (ratio, False) if rarity > 4 and not news else None
