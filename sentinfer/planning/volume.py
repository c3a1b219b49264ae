"""Whether a series' volume can be fitted, and its preparation: gaps, splits and the calendar."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sentinfer.planning import calendar
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats

_MOST_GAPS = 0.1
_WINDOW = 60  # Steps on each side, over which the level of volume is compared.
_SUSPECT_STEP = math.log(5)


@dataclass(frozen=True, eq=False)
class Volume:
    """Volume as it is fitted. Without its unit, the same volume gives the same numbers.

    Attributes:
        known: Relative to the median, without splits or the calendar. NaN where missing or zero.
        unit: What 1 stands for at the end of the series, in the file's own terms.
        effects: Those of the calendar on log volume, by kind of day.
    """

    known: Floats
    unit: float
    warnings: list[str] = field(default_factory=list)
    effects: dict[str, float] = field(default_factory=dict)

    def with_calendar(self, series: PriceSeries) -> "Volume":
        """With the calendar's effects put back."""
        known = self.known * calendar.factors(self.effects, series.dates)
        return replace(self, known=known, effects={})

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
    known, warnings = _without_splits(series, positive(series.volume))
    unit = float(np.nanmedian(known))
    # Single precision hides the rounding by which one unit differs from another.
    known = (known / unit).astype(np.float32).astype(float)
    if gaps := int(np.isnan(known[1:]).sum()):
        warnings.append(
            f"Volume is missing or zero on {gaps:,} of {len(known) - 1:,} {series.step_name}s, "
            "which were filled in from their neighbours."
        )
    effects = calendar.learn_effects(series, known)
    warnings += _unexplained_step(series, known)
    return Volume(known / calendar.factors(effects, series.dates), unit, warnings, effects)


def continued_volume(series: PriceSeries, fitted_rows: int) -> Volume | None:
    """For a series that has grown. Its unit and its calendar stay those of the fitted rows."""
    fitted = usable_volume(series.part(0, fitted_rows))
    if fitted is None or series.volume is None or fitted_rows == len(series):
        return fitted
    volume, _ = _without_splits(series, positive(series.volume))
    unit = float(np.nanmedian(volume[:fitted_rows]))
    known = volume / unit / calendar.factors(fitted.effects, series.dates)
    return replace(fitted, known=np.append(fitted.known, known[fitted_rows:]), unit=unit)


def positive(volume: Floats) -> Floats:
    """The volume, with NaN for whatever is not a number above 0."""
    return np.where(np.isfinite(volume) & (volume > 0), volume, np.nan)


def _without_splits(series: PriceSeries, volume: Floats) -> tuple[Floats, list[str]]:
    """In the shares of the last day. The prices tell of each split, and of its ratio.

    Many files adjust their volume already, so it is changed only if it steps by about that ratio.
    """
    if series.splits is None:
        return volume, []
    warnings = []
    for at in np.flatnonzero(series.splits[1:] != 1) + 1:
        ratio = series.splits[at]
        before, after = (pd.Series(x) for x in (volume[:at][-_WINDOW:], volume[at:][:_WINDOW]))
        if math.log(after.median() / before.median()) / math.log(ratio) > 0.5:
            volume[:at] *= ratio
            warnings.append(
                f"The prices show a split of {ratio:.3g} for 1 at {series.labels[at]}, and volume "
                "steps with it, so the volume before it was put in the new shares."
            )
    return volume, warnings


def _unexplained_step(series: PriceSeries, volume: Floats) -> list[str]:
    """A warning if nearly all the volume after some step lies far from nearly all before it."""
    spans = pd.Series(np.log(volume)).rolling(_WINDOW, _WINDOW * 3 // 4)
    low, middle, high = (spans.quantile(share) for share in (0.05, 0.5, 0.95))
    shift = middle.shift(-_WINDOW) - middle
    apart = np.maximum(low.shift(-_WINDOW) - high, low - high.shift(-_WINDOW))
    if not (suspect := apart[(apart > 0) & (shift.abs() > _SUSPECT_STEP)]).size:
        return []
    at = int(suspect.idxmax())
    return [
        f"Volume {'rises' if shift[at] > 0 else 'falls'} about {math.exp(abs(shift[at])):.0f}-fold "
        f"near {series.labels[at + 1]}, and was left as it is. If that is a split or a change of "
        "unit, mend it, or keep to one side with --start or --end."
    ]
