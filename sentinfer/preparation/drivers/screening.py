"""Refusing drivers that can tell nothing: those that hardly vary, and copies of other series.

Copies are found by Spearman's rank correlation, which no log or change of unit alters. For scale,
StockTwits' counts of messages about six stocks reach 0.87 with their volume.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.preparation.drivers.joined import JoinedDriver
from sentinfer.preparation.drivers.timing import Rows
from sentinfer.prices import PriceSeries
from sentinfer.prices.rows.mending import DRIVEN
from sentinfer.runtime.arrays import Floats

_MOST_MISSING, _LEAST_OBSERVED = 0.2, 0.5  # Shares of the rows.
_FEWEST_PERIODS = 8
_COPY = 0.98
_EXACT_COPY = 0.9999  # A series that was simulated under a strong driver may nearly copy it.


def refuse_sparse(rows: Rows, series: PriceSeries, span: str) -> None:
    """Refuse a driver that covers too little or hardly changes. `span` says what it does cover."""
    missing = np.isnan(rows.raw)
    if missing.mean() > _MOST_MISSING or rows.observed.mean() < _LEAST_OBSERVED:
        labels = series.labels
        advice = "" if series.dates is None else ", or fit fewer rows with --start and --end"
        raise InputError(
            f"it covers too little: only {rows.observed.sum():,} of the {len(series):,} rows from "
            f"{labels[0]} to {labels[-1]} have a value{span}. Give more of it{advice}"
        )
    values = rows.raw[~missing]
    changes = np.abs(np.diff(values)) > 1e-12 * np.abs(values).max()
    if not changes.any():
        raise InputError(f"it is constant, at {values[0]:g}, over the rows of the prices")
    if (periods := changes.sum() + 1) < _FEWEST_PERIODS:
        raise InputError(
            f"it has only {periods} distinct periods over the rows of the prices, and at least "
            f"{_FEWEST_PERIODS} are needed to tell anything: give a longer or a finer series"
        )


def refuse_copy_of_market(raw: Floats, lag: int, series: PriceSeries) -> None:
    """Refuse a driver that repeats the price, the return or the volume of its row or the next."""
    for shift, when in ((0, ""), (1, " of the next row")):
        if what := _copied(raw, series, shift):
            raise InputError(
                f"it is a copy of the {what}{when} of {series.source}, so it would seem to explain "
                "the market whatever the truth: give a series from outside the market"
            )
    # Yesterday's return or volume is news to today's row, but yesterday's price is nearly today's.
    if lag and _likeness(raw, series.prices) > 0.9 and _copied(raw, series, -lag) == "price":
        raise InputError(
            f"it is a copy of the price of {series.source}, which a lag of {lag} hardly changes: "
            "give a series from outside the market"
        )


def refuse_repeat(driver: JoinedDriver, earlier: Sequence[JoinedDriver]) -> None:
    for other in earlier:
        if other.on == driver.on and _likeness(driver.raw, other.raw) > _COPY:
            raise InputError(
                f"it is the same as the driver {other.name} on {other.on}, or nearly, so their "
                "effects cannot be told apart: keep one of them"
            )


def _copied(raw: Floats, series: PriceSeries, shift: int) -> str | None:
    """What it is a copy of, `shift` rows later."""

    def moved(values: Floats) -> Floats:
        return np.asarray(pd.Series(values).shift(-shift))

    prices, least = moved(series.prices), _EXACT_COPY if DRIVEN in series.warnings else _COPY
    if _is_copy(raw, prices, least):
        return "price"
    returns = _changes(prices)
    if any(_likeness(raw, x) > least for each in returns for x in (each, np.abs(each))):
        return "return"
    if series.volume is not None:
        volume = moved(series.volume)
        if _likeness(raw, volume) > least or _is_copy(raw, volume, least):
            return "volume"
    return None


def _is_copy(ours: Floats, theirs: Floats, least: float) -> bool:
    """Any two trends are alike in level, so their changes must be alike too."""
    changes = max(_likeness(x, y) for x in _changes(ours) for y in _changes(theirs))
    return changes > least or (changes > 0.7 and _likeness(ours, theirs) > max(0.995, least))


def _changes(values: Floats) -> list[Floats]:
    """The changes in its level, and in its log."""
    logs = np.log(np.where(values > 0, values, np.nan))
    return [np.diff(each, prepend=np.nan) for each in (values, logs)]


def _likeness(ours: Floats, theirs: Floats) -> float:
    """The size of their rank correlation, or 0 if they share too few rows to tell."""
    both = np.isfinite(ours) & np.isfinite(theirs)
    if both.sum() < max(_FEWEST_PERIODS, len(ours) / 4):
        return 0.0
    ranks = pd.DataFrame({"ours": ours[both], "theirs": theirs[both]}).rank()
    return float(np.nan_to_num(abs(ranks.corr().iloc[0, 1])))
