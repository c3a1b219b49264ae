"""Our simulated log returns after a fit, which the backtests of stocks and of books share.

A forecast of one day starts on every day. One of 20 days starts on every second Wednesday, so that
all stocks have the same spans. Each sees only what came before it, and the parameters stay frozen.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sentinfer
from sentinfer.forecasting.futures import Forecaster

LONGER = (5, 10, 20)
# The estimate of the log score has little bias with so few paths, and its noise averages out.
_DAILY_PATHS, _LONGER_PATHS = 1000, 600
_A_WEDNESDAY = np.datetime64("2000-01-05")


class LaterDraws(NamedTuple):
    """The rows from which forecasts start, and their draws as (start, path)."""

    starts: np.ndarray
    draws: np.ndarray


def later_draws(
    fit: sentinfer.FitResult,
    series: sentinfer.PriceSeries,
    kept: Path,
    horizons: tuple[int, ...] = LONGER,
) -> dict[int, LaterDraws]:
    """For one day, and each of these horizons. They are `kept` in a file, and made only once."""
    if not kept.exists():
        partial = kept.with_suffix(".partial.npz")
        np.savez(partial, **_simulated(Forecaster(fit, series, 1), horizons))
        partial.rename(kept)
    with np.load(kept) as file:
        return {h: LaterDraws(file[f"starts{h}"], file[f"draws{h}"]) for h in (1, *horizons)}


def _simulated(forecaster: Forecaster, horizons: tuple[int, ...]) -> dict[str, Any]:
    days = (np.asarray(forecaster.series.dates, "M8[D]") - _A_WEDNESDAY).astype(int)
    found: dict[str, list[object]] = {}
    for present in forecaster.before_later_rows():
        start = present.rows - 1
        runs: dict[tuple[int, ...], int] = {(1,): _DAILY_PATHS}
        if horizons and days[start] % 14 == 0 and start + max(horizons) < len(days):
            runs[horizons] = _LONGER_PATHS
        for steps, paths in runs.items():
            prices = forecaster.futures(present, max(steps), paths, seed=1).prices
            for step in steps:
                returns = np.resize(np.log(prices[:, step] / prices[:, 0]), paths)
                found.setdefault(f"starts{step}", []).append(start)
                found.setdefault(f"draws{step}", []).append(returns.astype(np.float32))
    return {name: np.array(rows) for name, rows in found.items()}


def losses_at_risk(draws: np.ndarray) -> np.ndarray:
    """The value at risk at 95 and 99 %, which a further draw passes just so often, however few."""
    return -np.quantile(draws, [0.05, 0.01], method="weibull")
