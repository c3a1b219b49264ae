"""Joining later prices to a series, and checking the rows that are new."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.prices.bars import BAR
from sentinfer.prices.series import OPTIONAL_COLUMNS, PriceSeries
from sentinfer.runtime.arrays import Flags, Floats
from sentinfer.runtime.wording import listed
from sentinfer.timing.timetable import YEAR, Timetable
from sentinfer.updating.clocks import instants_for, on_the_same_clock
from sentinfer.updating.overlap import Rows, compare, shared_rows

_MOST_MISSING = 2  # Steps. Holidays explain that many, where the calendar is not known.
_JUMP = 6  # In sds of the series' returns.
_OTHER_UNIT = 20  # A lasting change in volume by this factor.


def join(
    past: PriceSeries, pieces: Sequence[PriceSeries], table: Timetable | None = None
) -> tuple[PriceSeries, list[str]]:
    """`past`, then the later rows of each piece in order of date, and what the user should know.

    The past is put on the scale of the later prices and volume. With nothing new, it is `past`.
    `table` is that of the rows that were fitted, if those are not all of `past`.
    """
    table, notes = table or past._timetable, list[str]()
    if table:
        pieces = [on_the_same_clock(past, piece, table) for piece in pieces]
    dated = [(piece.dates[-1], k) for k, piece in enumerate(pieces) if piece.dates is not None]
    if past.dates is not None and len(dated) == len(pieces) > 1:
        pieces = [pieces[k] for end, k in sorted(dated) if end >= past.dates[-1]]
    for piece in pieces:
        past, more = _join_one(past, piece, table)
        notes += more
    return past, list(dict.fromkeys(notes))


def _join_one(
    given: PriceSeries, later: PriceSeries, table: Timetable | None
) -> tuple[PriceSeries, list[str]]:
    shared = shared_rows(given, later)
    past, first_new, overlap = (
        given,
        _first_new(given, later, shared),
        compare(given, later, shared),
    )
    first_new = int(shared[1][-1]) if overlap.replaces_last else first_new
    if first_new >= len(later):
        return given, []
    notes = [note for note in later.warnings if note not in past.warnings]
    if "returns" in later.options:  # Its prices start from an arbitrary 100.
        later = _scaled(later, 1 / overlap.prices if len(shared[0]) else past.prices[-1] / 100, 1.0)
        overlap = overlap._replace(prices=1.0)
    if overlap[:2] != (1, 1):
        past = _scaled(past, overlap.prices, overlap.volume)
        notes.append(
            f"The later data have rescaled the past, as a split or a dividend does. The prices up "
            f"to {past.labels[-1]} were multiplied by {overlap.prices:.6g} to match, and their "
            f"volume by {overlap.volume:.4g}."
        )
    notes += overlap.notes
    past = _rows(past, np.arange(len(past)) < len(past) - overlap.replaces_last)
    new = later.part(first_new, len(later))
    if table and past.dates is not None and new.dates is None:
        dates = table.after(past.dates[-1], len(new))
        new = replace(new, dates=dates, utc=instants_for(past, dates))
        notes.append("The later prices have no dates, so they were given the next ones in turn.")
    elif (filler := _filler(past, new, table)).any():
        days = listed([label for label, shut in zip(new.labels, filler, strict=True) if shut][:5])
        notes.append(
            f"Dropped rows that only repeat the last price while the market was shut: {days}."
        )
        if filler.all():
            return given, []
        new = _rows(new, ~filler)
    if past.volume is not None and new.volume is None:
        notes.append(f"The prices after {past.labels[-1]} came without volume.")
    whole = _concatenated(past, new)
    return whole, [*notes, *_gaps(whole, len(past), table), *_leaps(whole, len(past))]


def _first_new(past: PriceSeries, later: PriceSeries, shared: Rows) -> int:
    after_shared = int(shared[1][-1]) + 1 if len(shared[1]) else 0
    if past.dates is None or later.dates is None:
        return after_shared
    ends = (
        (past.dates, later.dates)
        if past.utc is None or later.utc is None
        else (past.utc, later.utc)
    )
    if (earlier := int((ends[1] <= ends[0][-1]).sum())) and not after_shared:
        raise InputError(
            f"later prices must follow the fit's last date, {past.labels[-1]}, or share dates "
            f"with it, but {later.source} runs from {later.labels[0]} to {later.labels[-1]}"
        )
    return max(earlier, after_shared)


def _rows(series: PriceSeries, keep: Flags) -> PriceSeries:
    columns = {
        name: getattr(series, name) for name in ("prices", "dates", "utc", *OPTIONAL_COLUMNS)
    }
    return replace(series, **{k: v[keep] for k, v in columns.items() if v is not None})


def _filler(past: PriceSeries, new: PriceSeries, table: Timetable | None) -> Flags:
    still = np.diff(new.prices, prepend=past.prices[-1]) == 0
    if not (table and table.is_daily and still.any()) or new.dates is None:
        return np.zeros(len(new), bool)
    return still & table.is_shut(new.dates.astype("datetime64[D]"))


def _scaled(series: PriceSeries, prices: float, volume: float) -> PriceSeries:
    factors = dict.fromkeys(("prices", *BAR), prices) | {"volume": volume}
    columns = {name: getattr(series, name) for name in factors}
    scaled = {k: v * factors[k] for k, v in columns.items() if v is not None}
    return replace(series, **scaled, _provenance=replace(series._provenance, scale=None))


def _gaps(whole: PriceSeries, start: int, table: Timetable | None) -> list[str]:
    """Rows that are missing before any of those from `start` on."""
    if table is None or whole.dates is None:
        return []
    found, dates, slack = [], whole.dates, np.timedelta64(int(table.step / 2), "s")
    for row in np.flatnonzero(np.diff(dates[start - 1 :]).astype(float) > 1.5 * table.step) + start:
        # A thin market may have no bar for some minutes, but not for a whole day.
        allowed = table.rows_per_day if table.is_intraday else _MOST_MISSING * (not table.exchange)
        if dates[row] > table.after(dates[row - 1], int(allowed) + 1)[-1] + slack:
            steps = (dates[row] - dates[row - 1]).astype(float) / YEAR * table.rows_per_year
            found.append(
                f"There is a gap of about {max(steps, 2):,.0f} {whole.step_name}s from "
                f"{whole.labels[row - 1]} to {whole.labels[row]}, which counts as one step. Give "
                "the rows between them too."
            )
    return (
        [found[0] + f" There are {len(found):,} gaps in all." * (len(found) > 1)] if found else []
    )


def _leaps(whole: PriceSeries, start: int) -> list[str]:
    """Warnings of a price or a volume, from `start` on, that is unlike the stock's own."""
    found, returns, labels = [], np.diff(np.log(whole.prices)), whole.labels
    past = np.abs(returns[: start - 1])
    # Within a file, a move must also be larger than any before, or each report would be warned of.
    limits = np.full(len(whole) - start, max(_JUMP * returns[: start - 1].std(), 1.5 * past.max()))
    limits[0] = _JUMP * returns[: start - 1].std()
    for row in (np.flatnonzero(np.abs(returns[start - 1 :]) > limits) + start)[:3]:
        found.append(
            f"The price jumps by {math.expm1(returns[row - 1]):+.0%} after {labels[row - 1]}, "
            "which is implausible without news. If it is a split or another stock, give prices "
            "that overlap the fit's and are adjusted throughout."
        )
    if whole.volume is not None:
        volume = pd.Series(whole.volume).where(whole.volume > 0)
        before, later = volume[:start][-60:].median(), volume[start:]
        for after in (later[:60].median(), later[-5:].median()):
            if max(before / after, after / before) > _OTHER_UNIT:
                end = labels[start - 1]
                return [*found, f"Volume changes over 20-fold after {end}: is it in another unit?"]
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
            columns["utc"] = np.append(past.utc, np.asarray(new.utc))
    return replace(past, **columns)
