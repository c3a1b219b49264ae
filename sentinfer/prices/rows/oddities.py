"""Signs that a series is not what its owner thinks. They are reported, and nothing is changed."""

import numpy as np

from sentinfer.prices.series import PriceSeries
from sentinfer.prices.table.behaviour import like_ratios
from sentinfer.runtime.arrays import DAY, Flags, Floats


def _several(items: list[str]) -> str:
    return ", ".join(items[:5]) + f", and {len(items) - 5} more" * (len(items) > 5)


def oddities(series: PriceSeries, bars: list[Floats]) -> list[str]:
    """`bars` are the opens, highs and lows, where the file has them."""
    if len(series) < 3:
        return []
    undated = series.dates is None
    labels = [f"price {index + 1}" for index in range(len(series))] if undated else series.labels
    returns = np.diff(np.log(series.prices))
    warnings = []
    if gaps := _gaps(series, labels):
        warnings.append(f"Long gaps, each taken as a single step: {_several(gaps)}.")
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
