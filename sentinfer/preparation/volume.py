"""Whether a series' volume can be fitted, and its preparation: gaps, splits and the calendar."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sentinfer.preparation import calendar
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats

_MOST_GAPS = 0.1
_WINDOW = 60  # Steps on each side, over which the level of volume is compared.
_ROWS_TO_JUDGE = 10  # After a split that comes later than the fit.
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
        """The volume with the calendar's effects put back."""
        known = self.known * calendar.factors(self.effects, series._timetable)
        return replace(self, known=known, effects={})

    @property
    def filled(self) -> Floats:
        """The volume with each gap bridged, plus the noise of a day nearby to keep it as rough."""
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
    return Volume(known / calendar.factors(effects, series._timetable), unit, warnings, effects)


def continued_volume(fitted: Volume, past: PriceSeries, series: PriceSeries) -> Floats:
    """The fitted volume of `past`, carried on through the later rows of `series`.

    Its unit and its calendar stay as fitted, and no row depends on a later one. So the few rows
    after a split count as missing, since it takes those to tell whether volume is in the new
    shares.
    """
    if series.volume is None or len(series) == len(past):
        return fitted.known
    volume, dates = positive(series.volume), series.dates
    factors = calendar.factors(
        fitted.effects, past._timetable, dates if dates is None else dates[len(past) :]
    )
    known = volume / fitted.unit
    for at, factor in _later_splits(past, series):
        known[at:] /= factor
        known[at : at + _ROWS_TO_JUDGE] = np.nan
    return np.append(fitted.known, known[len(past) :] / factors)


def unit_now(fitted: Volume, past: PriceSeries, series: PriceSeries) -> float:
    """What a volume of 1 stands for in the shares of the last row."""
    return fitted.unit * math.prod(factor for _, factor in _later_splits(past, series))


def _later_splits(past: PriceSeries, series: PriceSeries) -> Iterator[tuple[int, float]]:
    """The row of each split after the fit, and its ratio if the volume steps with it, or else 1."""
    if series.splits is None or series.volume is None:
        return
    volume = positive(series.volume)
    for at in (np.flatnonzero(series.splits[len(past) :] != 1) + len(past)).tolist():
        steps = _steps_with(volume[: at + _ROWS_TO_JUDGE], at, series.splits[at])
        yield at, series.splits[at] if steps else 1.0


def _steps_with(volume: Floats, at: int, ratio: float) -> bool:
    before, after = (pd.Series(x) for x in (volume[:at][-_WINDOW:], volume[at:][:_WINDOW]))
    return math.log(after.median() / before.median()) / math.log(ratio) > 0.5


def positive(volume: Floats) -> Floats:
    """The volume, with NaN for whatever is not a number above 0."""
    return np.where(np.isfinite(volume) & (volume > 0), volume, np.nan)


def _without_splits(series: PriceSeries, volume: Floats) -> tuple[Floats, list[str]]:
    """The volume in the shares of the last day, with a note on each split that it was changed for.

    Many files adjust their volume already, so it is changed only if it steps by about that ratio.
    """
    if series.splits is None:
        return volume, []
    warnings = []
    for at in (np.flatnonzero(series.splits[1:] != 1) + 1).tolist():
        if _steps_with(volume, at, ratio := series.splits[at]):
            volume[:at] *= ratio
            warnings.append(
                f"The prices show a split of {ratio:.3g} for 1 at {series.labels[at]}, and volume "
                "steps with it, so the volume before it was put in the new shares."
            )
    return volume, warnings


def _unexplained_step(series: PriceSeries, volume: Floats) -> list[str]:
    """A warning if nearly all the volume after some step lies far from nearly all before it."""
    spans = pd.Series(np.log(volume)).rolling(_WINDOW, _WINDOW * 3 // 4)
    shift = -spans.quantile(0.5).diff(-_WINDOW)
    if not (np.abs(shift.to_numpy()) > _SUSPECT_STEP).any():
        return []
    low, high = spans.quantile(0.05), spans.quantile(0.95)
    apart = np.maximum(low.shift(-_WINDOW) - high, low - high.shift(-_WINDOW))
    if not (suspect := apart[(apart > 0) & (shift.abs() > _SUSPECT_STEP)]).size:
        return []
    at = int(suspect.idxmax())
    return [
        f"Volume {'rises' if shift[at] > 0 else 'falls'} about {math.exp(abs(shift[at])):.0f}-fold "
        f"near {series.labels[at + 1]}, and was left as it is. If that is a change of "
        "unit, say so with --jumps, as in DATE=volume:10."
    ]
