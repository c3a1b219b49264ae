"""Whether a series' volume can be fitted, and its repair: gaps, and steps from splits."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats
from sentinfer.states.base import History
from simulator import Market

_MOST_GAPS = 0.1
_SMALLEST_STEP = math.log(1.8)
_WINDOWS = (10, 40, 120)  # A step must show over all of these. A busy spell fades.
_MOST_STEPS = 8


@dataclass(frozen=True, eq=False)
class Volume:
    """Volume as it is fitted. Without its unit, the same volume gives the same numbers.

    Attributes:
        known: Relative to the median, with steps taken out. NaN where missing or zero.
        unit: What 1 stands for at the end of the series, in the file's own terms.
    """

    known: Floats
    unit: float
    warnings: list[str] = field(default_factory=list)

    @property
    def filled(self) -> Floats:
        """With each gap bridged, plus the noise of a day nearby so that the path stays as rough."""
        logs = np.log(self.known)
        steps, gaps = np.flatnonzero(np.isfinite(logs)), np.flatnonzero(np.isnan(logs))
        noise = logs[steps[1:-1]] - (logs[steps[:-2]] + logs[steps[2:]]) / 2
        lenders = (np.searchsorted(steps, gaps) + 3 + np.arange(len(gaps))) % len(noise)
        logs[gaps] = np.interp(gaps, steps, logs[steps]) + noise[lenders]
        return np.exp(logs)


def why_unusable(series: PriceSeries) -> str | None:
    """The reason why this series' volume cannot be fitted, or None."""
    if series.volume is None:
        return "the series has none"
    known = positive(series.volume)[1:]
    if (gaps := np.isnan(known).mean()) > _MOST_GAPS:
        share = "all" if gaps == 1 else f"{gaps:.0%} of"
        return f"it is missing or zero on {share} {series.step_name}s"
    if np.mean(np.diff(known) == 0) > 0.5:
        return "it hardly ever changes"
    return None


def usable_volume(series: PriceSeries) -> Volume | None:
    if series.volume is None or why_unusable(series):
        return None
    known, warnings = positive(series.volume), []
    unit = float(np.nanmedian(known))
    # Single precision hides the rounding by which one unit differs from another.
    known = (known / unit).astype(np.float32).astype(float)
    if gaps := int(np.isnan(known[1:]).sum()):
        warnings.append(
            f"Volume is missing or zero on {gaps:,} of {len(known) - 1:,} {series.step_name}s, "
            "which were filled in from their neighbours."
        )
    sizes = np.abs(np.diff(np.log(series.prices), prepend=np.nan))
    for _ in range(_MOST_STEPS):
        if not (step := _clearest_step(np.log(known), sizes)):
            break
        at, factor = step
        known[at:] /= factor
        unit *= factor
        warnings.append(
            f"Volume {'rises' if factor > 1 else 'falls'} about {max(factor, 1 / factor):.2g}-fold "
            f"at {series.labels[at]} and stays there, as after a split. That step was taken out."
        )
    return Volume(known, unit, warnings)


def positive(volume: Floats) -> Floats:
    """The volume, with NaN for whatever is not a number above 0."""
    return np.where(np.isfinite(volume) & (volume > 0), volume, np.nan)


def _clearest_step(log_volume: Floats, sizes: Floats) -> tuple[int, float] | None:
    """Where volume shifts at once and for good, by more than volatility does; and the factor."""
    shifts = np.array([_shift(log_volume, window) for window in _WINDOWS])
    sign = np.sign(shifts[1])
    log_sizes = np.log(sizes + np.nanmean(sizes) / 2)
    explained = np.maximum(sign * _shift(log_sizes, _WINDOWS[1]), 0)
    lasting = np.nan_to_num((sign * shifts).min(axis=0) - 2 * explained)
    if lasting.max() < _SMALLEST_STEP:
        return None
    # The shift is blunt about the day. Take the one that best splits the days around it.
    best = int(lasting.argmax())
    first = max(best - 20, 0)
    near = sign[best] * log_volume[first : best + 20]
    middle = np.nanmean(near[: best - first]) / 2 + np.nanmean(near[best - first :]) / 2
    at = first + 1 + int(np.nancumsum(near - middle)[:-1].argmin())
    return at, math.exp(np.median(shifts[:, best]))


def _shift(values: Floats, window: int) -> Floats:
    """At each step, the mean of the window from there less that of the window before."""
    fewest, path = _WINDOWS[0] * 3 // 4, pd.Series(values)
    after = path[::-1].rolling(window, fewest).mean()[::-1]
    shift = (after - path.rolling(window, fewest).mean().shift()).to_numpy(copy=True)
    shift[: _WINDOWS[1] // 2] = shift[-_WINDOWS[1] // 2 :] = np.nan  # Too soon to call it lasting.
    return shift


def history_of(series: PriceSeries, volume: Volume | None, market: Market) -> History:
    return History(series.prices, volume.known if volume else np.full(len(series), np.nan), market)
