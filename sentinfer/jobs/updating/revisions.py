"""What later data change in the rows that a series already has, and whether that matters."""

import math

import numpy as np

from sentinfer.errors import InputError
from sentinfer.jobs.updating.overlap import (
    SAME,
    Rows,
    leap_size,
    log_ratios,
    rounding_tolerance,
    usual_move,
)
from sentinfer.prices.bars import BAR
from sentinfer.prices.rows.mending import when
from sentinfer.prices.series import PriceSeries

_MOST_VARIANCE = 0.1  # The share of the fitted returns' variance that revisions may have.
# The rows that may be added, or have another volume: this share of all, or else this many.
_MOST_ROWS, _FEWEST_ROWS = 0.02, 5
_OTHER_VOLUME = math.log(1.8)


def revision_error(source: str, what: str) -> InputError:
    return InputError(f"{source} {what}. The fit's parameters rest on those rows, so fit again")


def material_revision(past: PriceSeries, later: PriceSeries, fitted: Rows) -> str | None:
    """What `later` does to these fitted rows, if that is enough to change a fit."""
    old, new = fitted
    if len(old) < 2:
        return None
    changes = np.abs(np.diff(log_ratios(past, later, fitted, "prices")))
    returns = np.diff(np.log(past.prices))
    if changes.max() > leap_size(past) or changes @ changes > _MOST_VARIANCE * (returns @ returns):
        return f"revises the fitted returns, most of all at {when(past, old[changes.argmax() + 1])}"
    for row in np.setdiff1d(np.arange(old[0], old[-1]), old).tolist():
        if is_spike(past, row, row + 1):
            return f"leaves out the fitted price of {when(past, row)}"
    most = max(_FEWEST_ROWS, _MOST_ROWS * len(past))
    added = np.setdiff1d(np.arange(new[0], new[-1]), new)
    if len(added := added[later.prices[added] != later.prices[added - 1]]) > most:
        return f"has {len(added):,} rows that the fit lacks, from {when(later, added[0])} on"
    if len(ratios := log_ratios(past, later, fitted, "volume")):
        count = (np.abs(ratios - np.median(ratios)) > _OTHER_VOLUME).sum()
        if count > most:
            return f"revises the volume of {count:,} fitted rows"
    return None


def is_spike(series: PriceSeries, start: int, stop: int) -> bool:
    """Whether the price leaps into these rows, and back after them."""
    before, first, last, after = np.log(series.prices[[start - 1, start, stop - 1, stop]])
    out, back = first - before, after - last
    return bool(out * back < 0 and min(abs(out), abs(back)) > leap_size(series))


def lesser_revisions(past: PriceSeries, later: PriceSeries, fitted: Rows) -> list[str]:
    changes = np.abs(np.diff(log_ratios(past, later, fitted, "prices")))
    if not len(rows := np.flatnonzero(changes > max(usual_move(past), 0.02))):
        return []
    return [
        f"The later data revise {len(rows):,} of the fitted returns, the first at "
        f"{when(past, fitted[0][rows[0] + 1])}. That is too little to matter, so the fit's own "
        "are kept."
    ]


def changed_rows(past: PriceSeries, whole: PriceSeries) -> np.ndarray:
    """The positions at which the two differ, apart from their units and from rounding."""
    count = min(len(past), len(whole))
    changed = np.zeros(count, bool)
    if past.dates is not None and whole.dates is not None:
        changed |= past.dates[:count] != whole.dates[:count]
    for name in ("prices", *BAR, "volume"):
        old, new = getattr(past, name), getattr(whole, name)
        if old is not None and new is not None:
            old, new = old[:count], new[:count]
            unit, rounding = whole.prices[0] / past.prices[0], SAME
            if name == "volume" and (both := (old > 0) & (new > 0)).any():
                unit = new[both][0] / old[both][0]
            if not math.isclose(unit, 1):
                rounding = 0.02 if name == "volume" else rounding_tolerance(past)
            changed |= ~np.isclose(old * unit, new, rtol=rounding, atol=0, equal_nan=True)
    return np.flatnonzero(changed)


def first_change(past: PriceSeries, whole: PriceSeries) -> int:
    """How many rows the two have in common from their start."""
    return min([len(past), len(whole), *changed_rows(past, whole)[:1].tolist()])
