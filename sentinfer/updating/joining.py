"""Joining later prices to a series: the rows that they share, their scales, and any gap."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from sentinfer.errors import InputError
from sentinfer.prices.bars import BAR
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import DAY, Dates, Floats
from sentinfer.timing.spacing import dates_after

Rows = tuple[np.ndarray, np.ndarray]  # The same moments, as positions in each of two series.

_RUN = 6  # This many equal returns in a row place a series that has no dates.
_RECENT = 9  # Shared rows that give the factors. Their median ignores one that was revised.
_MOST_MISSING = 2  # Steps. Holidays explain that many.
_JUMP = 6  # In sds of the series' returns.


def join(past: PriceSeries, pieces: Sequence[PriceSeries]) -> tuple[PriceSeries, list[str]]:
    """`past`, then the later rows of each piece in order of date, and what the user should know.

    The past is put on the scale of the later prices and volume. With no new rows, it is `past`.
    """
    dated = [(piece.dates[-1], k) for k, piece in enumerate(pieces) if piece.dates is not None]
    if past.dates is not None and len(dated) == len(pieces) > 1:
        pieces = [pieces[k] for end, k in sorted(dated) if end >= past.dates[-1]]
    notes: list[str] = []
    for piece in pieces:
        past, more = _join_one(past, piece)
        notes += more
    return past, list(dict.fromkeys(notes))


def _join_one(past: PriceSeries, later: PriceSeries) -> tuple[PriceSeries, list[str]]:
    later = _on_the_same_clock(past, later)
    shared, first_new = _align(past, later)
    notes = [note for note in later.warnings if note not in past.warnings]
    if len(shared[0]):
        notes += _compare(past, later, shared)
    if first_new >= len(later):
        return past, []
    prices, volume = _factors(past, later, shared)
    if "returns" in later.options:  # Its prices start from an arbitrary 100.
        scale = 1 / prices if len(shared[0]) else past.prices[-1] / 100
        later, prices = _scaled(later, scale, 1.0), 1.0
    if (prices, volume) != (1, 1):
        past = _scaled(past, prices, volume)
        notes.append(
            f"The later data have rescaled the past, as a split or a dividend does. The prices up "
            f"to {past.labels[-1]} were multiplied by {prices:.6g} to match, and their volume by "
            f"{volume:.4g}."
        )
    new = later.part(first_new, len(later))
    if past.dates is not None and new.dates is None:
        new = replace(new, dates=past.next_dates(len(new)))
        notes.append("The later prices have no dates, so they were given the next ones in turn.")
    if len(past) - 1 not in shared[0]:
        notes += _at_the_seam(past, new)
    if past.volume is not None and new.volume is None:
        notes.append(f"The prices after {past.labels[-1]} came without volume.")
    return _concatenated(past, new), notes


def shared_rows(first: PriceSeries, second: PriceSeries) -> Rows:
    """Where two series have the same date. Of daily rows, the hour is of no account."""
    if first.dates is None or second.dates is None:
        return _shared_returns(first.prices, second.prices)
    unit = _unit(first.dates)
    _, *rows = np.intersect1d(
        first.dates.astype(unit), second.dates.astype(unit), return_indices=True
    )
    return rows[0], rows[1]


def same_returns(first: PriceSeries, second: PriceSeries, shared: Rows) -> bool:
    """Whether most returns on those rows agree, but for rounding and dividends."""
    ratio = np.log(second.prices[shared[1]] / first.prices[shared[0]])
    return bool(np.median(np.abs(np.diff(ratio))) <= 0.15 * _usual_move(first))


def _unit(dates: Dates) -> str:
    return "datetime64[D]" if _spacing(dates) > 0.8 * DAY else "datetime64[s]"


def _spacing(dates: Dates) -> float:
    return float(np.median(np.diff(dates).astype(float)))


def _usual_move(series: PriceSeries) -> float:
    return float(np.abs(np.diff(np.log(series.prices))).mean())


def _on_the_same_clock(past: PriceSeries, later: PriceSeries) -> PriceSeries:
    if past.dates is None or later.dates is None:
        return later
    if len(later) > _RUN and not 0.5 < _spacing(later.dates) / _spacing(past.dates) < 2:
        raise InputError(
            f"the fit has one price per {past.step_name}, and {later.source} has one per "
            f"{later.step_name}"
        )
    if _unit(past.dates) == "datetime64[D]":
        hour = past.dates[-1] - past.dates[-1].astype("datetime64[D]")
        days = later.dates.astype("datetime64[D]")
        if (days[1:] <= days[:-1]).any():
            raise InputError(f"{later.source} has several prices a day, and the fit has not")
        return replace(later, dates=days + hour)
    if past.time_zone and later.time_zone:
        return replace(later, dates=later.index().tz_convert(past.time_zone))
    return later


def _align(past: PriceSeries, later: PriceSeries) -> tuple[Rows, int]:
    """The shared rows, and the position of the first later row that is new."""
    shared = shared_rows(past, later)
    if past.dates is None or later.dates is None:
        return shared, int(shared[1][-1]) + 1 if len(shared[1]) else 0
    first_new = int((later.dates <= past.dates[-1]).sum())
    if first_new and not len(shared[0]):
        raise InputError(
            f"later prices must follow the fit's last date, {past.labels[-1]}, or share dates "
            f"with it, but {later.source} runs from {later.labels[0]} to {later.labels[-1]}"
        )
    return shared, first_new


def _shared_returns(first: Floats, second: Floats) -> Rows:
    """With no dates, two series overlap where the end of one recurs within the other."""
    for sign, (ending, other) in ((1, (first, second)), (-1, (second, first))):
        if min(len(first), len(second)) <= _RUN:
            break
        last = np.diff(np.log(ending[-_RUN - 1 :]))
        misses = np.abs(sliding_window_view(np.diff(np.log(other)), _RUN) - last).max(axis=1)
        if misses.min() < 0.02 * last.std():
            shift = sign * (int(misses.argmin()) + _RUN + 1 - len(ending))
            rows = np.arange(max(0, -shift), min(len(first), len(second) - shift))
            return rows, rows + shift
    return np.array([], int), np.array([], int)


def _compare(past: PriceSeries, later: PriceSeries, shared: Rows) -> list[str]:
    """Refuse another series, and warn of revisions."""
    old, new = past.prices[shared[0]], later.prices[shared[1]]
    ratio, labels = np.log(new / old), past.labels
    if len(ratio) == 1:  # It has no return to compare.
        fold = math.exp(abs(ratio[0]))
        split = fold > 1.4 and min(abs(fold / max(round(fold), 2) - 1), abs(fold / 1.5 - 1)) < 0.005
        same = split or fold < 1.05 or "returns" in later.options
    else:
        same = same_returns(past, later, shared)
    if not same:
        raise InputError(
            f"{later.source} is not the series that was fitted: its prices do not match on the "
            f"dates that they share. At {labels[shared[0][-1]]} it has {new[-1]:.6g}, and the fit "
            f"has {old[-1]:.6g}"
        )
    revised = np.flatnonzero(np.abs(np.diff(ratio)) > max(_usual_move(past), 0.02))
    if not len(revised):
        return []
    return [
        f"The later data revise {len(revised):,} of the earlier returns, the first at "
        f"{labels[shared[0][revised[0] + 1]]}. The fit's own are kept: fit again to use them."
    ]


def _factors(past: PriceSeries, later: PriceSeries, shared: Rows) -> tuple[float, float]:
    """What takes the past's prices and volume to the later scale. 1 where they hardly differ."""
    old, new = (rows[-_RECENT:] for rows in shared)
    if not len(old):
        return 1.0, 1.0
    prices, volume = float(np.median(later.prices[new] / past.prices[old])), 1.0
    if past.volume is not None and later.volume is not None:
        known = (past.volume[old] > 0) & (later.volume[new] > 0)
        if known.any():
            volume = float(np.median(later.volume[new][known] / past.volume[old][known]))
    least = 0.02 if len(old) > 2 else 0.35  # The last day's volume is often revised.
    return (
        prices if abs(math.log(prices)) > 1e-4 or "returns" in later.options else 1.0,
        volume if abs(math.log(volume)) > least else 1.0,
    )


def _scaled(series: PriceSeries, prices: float, volume: float) -> PriceSeries:
    factors = dict.fromkeys(("prices", *BAR), prices) | {"volume": volume}
    columns = {name: getattr(series, name) for name in factors}
    scaled = {k: v * factors[k] for k, v in columns.items() if v is not None}
    return replace(series, **scaled, _provenance=replace(series._provenance, scale=None))


def _at_the_seam(past: PriceSeries, new: PriceSeries) -> list[str]:
    """Warnings, where no shared row vouches for the step from one series to the other."""
    found, end, start, steps = [], past.labels[-1], new.labels[0], 1.0
    if past.dates is not None and new.dates is not None:
        slack = np.timedelta64(int(_spacing(past.dates) / 2), "s")
        if new.dates[0] > dates_after(past.dates, _MOST_MISSING + 1)[-1] + slack:
            gap = new.dates[0] - past.dates[-1]
            steps = gap / (past.dates[-1] - past.dates[0]) * (len(past) - 1)
            found.append(
                f"There is a gap of about {steps:,.0f} {past.step_name}s from {end} to {start}, "
                "which counts as one step. Give the rows between them too."
            )
    change = new.prices[0] / past.prices[-1]
    if abs(math.log(change)) > _JUMP * np.diff(np.log(past.prices)).std() * math.sqrt(steps):
        found.append(
            f"The price jumps by {change - 1:+.0%} after {end}, which is implausible. If that is "
            "a split or another stock, give prices that overlap the fit's, so that it can be told."
        )
    if past.volume is not None and new.volume is not None:
        before, after = (
            pd.Series(x).where(x > 0).median() for x in (past.volume[-60:], new.volume[:60])
        )
        if max(before / after, after / before) > 20:
            found.append(f"Volume changes over 20-fold after {end}: is it in another unit?")
    return found


def _concatenated(past: PriceSeries, new: PriceSeries) -> PriceSeries:
    """It has the columns of `past`, with NaN where `new` lacks one."""

    def column(series: PriceSeries, name: str, missing: float) -> Floats:
        own = getattr(series, name)
        return np.full(len(series), missing) if own is None else own

    fills = {n: np.nan for n in ("prices", "volume", *BAR) if getattr(past, n) is not None}
    if new.splits is not None or past.splits is not None:
        fills["splits"] = 1.0
    columns: dict[str, Any] = {
        name: np.append(column(past, name, missing), column(new, name, missing))
        for name, missing in fills.items()
    }
    if past.dates is not None and new.dates is not None:
        columns["dates"] = np.append(past.dates, new.dates)
        if past.utc is not None:
            utc = _stamps(past, new.dates) if new.utc is None else new.utc
            columns["utc"] = np.append(past.utc, utc)
    return replace(past, **columns)


def _stamps(past: PriceSeries, dates: Dates) -> Dates:
    """In UTC, for dates that came with no time zone: in that of `past`, and at its hour."""
    hour = past.index()[-1].tz_localize(None) - pd.Timestamp(np.asarray(past.dates)[-1])
    local = (pd.DatetimeIndex(dates) + hour).tz_localize(
        past.time_zone, ambiguous=np.ones(len(dates), bool), nonexistent="shift_forward"
    )
    return local.tz_convert(None).to_numpy("datetime64[s]")
