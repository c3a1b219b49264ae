"""Signs that a series is not what its owner thinks: holes in time, and unadjusted splits."""

import numpy as np

from sentinfer.prices.series import PriceSeries

_DAY = 86_400


def _several(items: list[str]) -> str:
    return ", ".join(items[:5]) + f", and {len(items) - 5} more" * (len(items) > 5)


def oddities(series: PriceSeries) -> list[str]:
    if len(series) < 3:
        return []
    labels, found = series.labels, []
    if series.dates is not None:
        gaps = np.diff(series.dates).astype(float)
        # Twelve days outlasts any regular holiday.
        long = np.flatnonzero(gaps > max(12 * _DAY, 3.5 * np.median(gaps)))
        if len(long):
            where = [f"{gaps[k] / _DAY:.0f} days after {labels[k]}" for k in long]
            found.append(f"Long gaps, each taken as a single step: {_several(where)}.")
    else:
        labels = [f"price {index + 1}" for index in range(len(series))]
    returns = np.diff(np.log(series.prices))
    splits = []
    for k in np.flatnonzero(np.abs(returns) > max(0.37, 12 * np.median(np.abs(returns)))):
        ratio = np.exp(min(abs(returns[k]), 50))
        nearest = 1.5 if ratio < 1.75 else round(ratio)
        if abs(ratio / nearest - 1) < (0.02 if nearest == 1.5 else 0.07):
            splits.append(
                f"{labels[k + 1]} ({'falls' if returns[k] < 0 else 'rises'} {nearest:g}-fold)"
            )
    if splits:
        found.append(
            f"A jump looks like an unadjusted split: {_several(splits)}. If it is one, use "
            "adjusted prices, or keep to one side of it with --start or --end."
        )
    return found
