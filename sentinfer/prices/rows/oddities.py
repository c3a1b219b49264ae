"""Signs that a series is not what its owner thinks. They are reported, and nothing is changed."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sentinfer.prices.series import PriceSeries
from sentinfer.prices.table.behaviour import like_ratios
from sentinfer.runtime.arrays import DAY, Flags, Floats

_UNIT = np.log(8)  # No market moves this far and back.


def _several(items: list[str]) -> str:
    return ", ".join(items[:5]) + f", and {len(items) - 5} more" * (len(items) > 5)


def oddities(series: PriceSeries, bars: list[Floats]) -> list[str]:
    """`bars` are the opens, highs and lows, where the file has them."""
    if len(series) < 3:
        return []
    undated = series.dates is None
    labels = [f"price {index + 1}" for index in range(len(series))] if undated else series.labels
    returns = np.diff(np.log(series.prices))
    spikes, warnings = _spikes(series, returns, bars), []
    if gaps := _gaps(series, labels):
        warnings.append(f"Long gaps, each taken as a single step: {_several(gaps)}.")
    if splits := [f"{labels[k]} ({what})" for k, what in _splits(series, returns, bars, spikes)]:
        warnings.append(
            f"A jump looks like an unadjusted split: {_several(splits)}. If it is one, use "
            "adjusted prices, or keep to one side of it with --start or --end."
        )
    if spans := [labels[a + 1] + f" to {labels[b]}" * (b > a + 1) for a, b in spikes]:
        warnings.append(
            f"A spike is soon undone, like a bad tick or a change of unit: {_several(spans)}. If "
            "it is one, mend or remove those rows, or keep to one side with --start or --end."
        )
    if filler := [labels[k] for k in _filler(series, returns, bars)]:
        rows = "1 row repeats" if len(filler) == 1 else f"{len(filler):,} rows repeat"
        warnings.append(
            f"{rows} the price before with no sign of trading, like filler on a holiday: "
            f"{_several(filler)}. Each counts as a step, since no calendar says that the market "
            "was shut then (see --calendar)."
        )
    if like_ratios(series.prices):
        warnings.append(
            "The prices scatter about 1, like gross returns. If they are, take 1 from each and "
            "add --returns simple."
        )
    return warnings


def _gaps(series: PriceSeries, labels: list[str]) -> list[str]:
    if series.dates is None:
        return []
    gaps = np.diff(series.dates).astype(float)
    # Twelve days outlasts any regular holiday.
    long = np.flatnonzero(gaps > max(12 * DAY, 3.5 * np.median(gaps)))
    return [f"{gaps[k] / DAY:.0f} days after {labels[k]}" for k in long]


def _was_traded(series: PriceSeries, bars: list[Floats], k: int, times: float = 3) -> bool:
    """Whether return `k` shows in the day's range, or came with `times` the usual volume."""
    move = abs(np.log(series.prices[k + 1]) - np.log(series.prices[k]))
    day = [np.log(values[k + 1]) for values in bars if values[k + 1] > 0]
    if day and 0.5 * move < np.ptp(day):
        return True
    if series.volume is None:
        return False
    before = series.volume[max(0, k - 250) : k + 1]
    if len(before := before[before > 0]) < 5:
        return False
    # A short window may be mostly mania. The week before is then a better guide, if a noisier.
    usual = min(np.median(before), 1.5 * np.median(before[-5:]))
    return bool(series.volume[k + 1] > times * usual)


def _spikes(series: PriceSeries, returns: Floats, bars: list[Floats]) -> list[tuple[int, int]]:
    """The returns that leave the price's path, each with the one that comes back to it."""
    sizes = np.abs(returns)
    large = np.flatnonzero(sizes > max(0.1, 10 * np.median(sizes)))
    found: list[tuple[int, int]] = []
    for out, back in pairwise(large.tolist()):
        if (found and found[-1][1] == out) or not _undoes(returns[back], returns[out]):
            continue
        around = np.r_[sizes[max(0, out - 10) : out], sizes[back + 1 : back + 11]]
        usual = np.median(around[around > 0]) if around.any() else np.inf
        far = sizes[out] > (30 if _was_traded(series, bars, out) else 10) * usual
        if sizes[out] > _UNIT or (far and back == out + 1):
            found.append((out, back))
    return found


def _undoes(later: float, move: float) -> bool:
    return abs(move + later) < 0.25 * abs(move)


def _splits(
    series: PriceSeries, returns: Floats, bars: list[Floats], spikes: list[tuple[int, int]]
) -> Iterator[tuple[int, str]]:
    """The position of each price that follows one, and what it does."""
    undone = {k for pair in spikes for k in pair}
    for k in np.flatnonzero(np.abs(returns) > max(0.37, 12 * np.median(np.abs(returns)))).tolist():
        if k in undone or any(_undoes(r, returns[k]) for r in returns[max(0, k - 1) : k + 2]):
            continue
        ratio, falls = np.exp(min(abs(returns[k]), 50)), returns[k] < 0
        nearest = 1.5 if ratio < 1.75 else round(ratio)
        if abs(ratio / nearest - 1) >= (0.02 if nearest == 1.5 else 0.07):
            continue
        # A split multiplies the shares that trade for good, while a crash's surge dies down.
        if not _was_traded(series, bars, k, 3 * _lasting_rise(series, k, nearest if falls else 1)):
            yield k + 1, f"{'falls' if falls else 'rises'} {nearest:g}-fold"


def _lasting_rise(series: PriceSeries, k: int, most: float) -> float:
    """By how much volume stays up after return `k`; or `most`, where too few rows follow."""
    if series.volume is None:
        return most
    before, after = (x[x > 0] for x in (series.volume[: k + 1][-60:], series.volume[k + 2 :][:60]))
    if min(len(before), len(after)) < 10:
        return most
    return float(np.clip(np.median(after) / np.median(before), 1, most))


def _filler(series: PriceSeries, returns: Floats, bars: list[Floats]) -> list[int]:
    """Days with the last price and no trading, in a series that nearly always has some."""
    if series.step_name != "day":
        return []
    idle: list[Flags] = []
    if (volume := series.volume) is not None:
        idle.append(~(volume[1:] > 0) | (volume[1:] == volume[:-1]))
    if len(bars) > 1:
        idle.append((np.ptp(bars, axis=0)[1:] == 0) | (np.diff(bars) == 0).all(axis=0))
    rare = next((days for days in idle if days.mean() <= 0.1), None)
    return [] if rare is None else (np.flatnonzero(rare & (returns == 0)) + 1).tolist()
