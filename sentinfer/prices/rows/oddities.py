"""Signs that a series is not what its owner thinks. They are reported, and nothing is changed."""

from itertools import pairwise

import numpy as np

from sentinfer.prices.given import DAY
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats

_UNIT = np.log(8)  # No market moves this far and back.


def _several(items: list[str]) -> str:
    return ", ".join(items[:5]) + f", and {len(items) - 5} more" * (len(items) > 5)


def oddities(series: PriceSeries) -> list[str]:
    if len(series) < 3:
        return []
    undated = series.dates is None
    labels = [f"price {index + 1}" for index in range(len(series))] if undated else series.labels
    returns = np.diff(np.log(series.prices))
    spikes = _spikes(series, returns)
    found = {
        "Long gaps, each taken as a single step: {}.": _gaps(series, labels),
        "A jump looks like an unadjusted split: {}. If it is one, use adjusted prices, or keep to "
        "one side of it with --start or --end.": _splits(series, returns, spikes, labels),
        "A spike is soon undone, like a bad tick or a change of unit: {}. It would be fitted as "
        "real, so mend or remove those rows, or keep to one side with --start or --end.": [
            labels[out + 1] + f" to {labels[back]}" * (back > out + 1) for out, back in spikes
        ],
    }
    warnings = [text.format(_several(places)) for text, places in found.items() if places]
    if filler := [labels[k] for k in _filler(series, returns)]:
        rows = "1 row repeats" if len(filler) == 1 else f"{len(filler):,} rows repeat"
        warnings.append(
            f"{rows} the price before with no volume of its own, like filler on a holiday: "
            f"{_several(filler)}. Each counts as a step, so remove any when the market was shut."
        )
    return warnings


def _gaps(series: PriceSeries, labels: list[str]) -> list[str]:
    if series.dates is None:
        return []
    gaps = np.diff(series.dates).astype(float)
    # Twelve days outlasts any regular holiday.
    long = np.flatnonzero(gaps > max(12 * DAY, 3.5 * np.median(gaps)))
    return [f"{gaps[k] / DAY:.0f} days after {labels[k]}" for k in long]


def _was_traded(series: PriceSeries, k: int, times: float = 3) -> bool:
    """Whether the volume in return `k` was heavy enough for the move to be real."""
    if series.volume is None:
        return False
    before = series.volume[max(0, k - 250) : k + 1]
    before = before[before > 0]
    if len(before) < 5:
        return False
    # In a long mania one of the two, the year or the week before, is heavy itself.
    return bool(series.volume[k + 1] > times * min(np.median(before), np.median(before[-5:])))


def _spikes(series: PriceSeries, returns: Floats) -> list[tuple[int, int]]:
    """The returns that leave the price's path, each with the one that comes back to it."""
    sizes = np.abs(returns)
    large = np.flatnonzero(sizes > max(0.15, 10 * np.median(sizes)))
    found: list[tuple[int, int]] = []
    for out, back in pairwise(large.tolist()):
        if found and found[-1][1] == out:
            continue
        around = np.r_[sizes[max(0, out - 5) : out], sizes[back + 1 : back + 6]]
        usual = np.mean(around[around < sizes[out] / 2]) if (around < sizes[out] / 2).any() else 0
        undone = abs(returns[out] + returns[back]) < 0.25 * sizes[out]
        tick = back == out + 1 and sizes[out] > 8 * usual and not _was_traded(series, out)
        if undone and (tick or sizes[out] > _UNIT):
            found.append((out, back))
    return found


def _splits(
    series: PriceSeries, returns: Floats, spikes: list[tuple[int, int]], labels: list[str]
) -> list[str]:
    found, undone = [], {k for pair in spikes for k in pair}
    for k in np.flatnonzero(np.abs(returns) > max(0.37, 12 * np.median(np.abs(returns)))).tolist():
        ratio, falls = np.exp(min(abs(returns[k]), 50)), returns[k] < 0
        nearest = 1.5 if ratio < 1.75 else round(ratio)
        beside = returns[max(0, k - 1) : k + 2]
        if k in undone or (np.abs(beside + returns[k]) < 0.25 * abs(returns[k])).any():
            continue  # A split is not undone.
        if abs(ratio / nearest - 1) >= (0.02 if nearest == 1.5 else 0.07):
            continue
        # A split multiplies the shares that trade, so a fall needs that much more volume.
        if nearest > 3 or not _was_traded(series, k, 3 * nearest if falls else 3):
            found.append(f"{labels[k + 1]} ({'falls' if falls else 'rises'} {nearest:g}-fold)")
    return found


def _filler(series: PriceSeries, returns: Floats) -> list[int]:
    """Rows with the last price, and no volume or the last volume, where such rows are rare."""
    if series.volume is None:
        return []
    idle = ~(series.volume[1:] > 0) | (series.volume[1:] == series.volume[:-1])
    return [] if idle.mean() > 0.1 else (np.flatnonzero(idle & (returns == 0)) + 1).tolist()
