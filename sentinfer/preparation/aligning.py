"""A benchmark's prices on a stock's own rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from sentinfer.errors import InputError
from sentinfer.preparation.index_timing import (
    OWN_STAMP,
    ROWS_LATE,
    close_apart,
    moved_back,
    own_stamp,
    restamped,
    rows_late,
    rows_late_across_zones,
)
from sentinfer.prices import PriceSeries
from sentinfer.prices.bars import BAR
from sentinfer.prices.read import told
from sentinfer.prices.rows.mending import MENDED, mend
from sentinfer.prices.rows.rulings import BENCHMARK, for_benchmark, takes_all_as_real
from sentinfer.prices.timing.timetable import Timetable
from sentinfer.runtime.arrays import Flags
from simulator.errors import named

_MOST_MISSING = 0.1  # Of the stock's rows.
_LONGEST_HOLE = 10  # Rows of a day or more. That outlasts any regular holiday.


def aligned(series: PriceSeries, index: PriceSeries) -> tuple[PriceSeries, list[str]]:
    """The index with the stock's dates and without its faults, and what the user should know."""
    table, other = series._timetable, index._timetable
    if table is None or other is None:
        undated = series if table is None else index
        raise InputError(f"--benchmark needs prices with dates, and {undated.source} has none")
    if not 0.7 < other.step / table.step < 1.4:
        raise InputError(
            f"the benchmark {index.source} has a price per {index.step_name}, and "
            f"{series.source} one per {series.step_name}: give both at one spacing"
        )
    index = told(index, for_benchmark(series.options.get("jumps")))
    index = restamped(index, table, stamp := own_stamp(index, table))
    found, notes = on_rows(series, index, table)
    if (missing := np.diff(rows_in(index, series, table)) == 0).mean() > _MOST_MISSING:
        raise InputError(
            f"the benchmark {index.source} lacks {missing.mean():.0%} of the rows of "
            f"{series.source}: choose one that trades when the stock does"
        )
    apart = close_apart(table, other)
    find_late = rows_late_across_zones if apart else rows_late
    if late := 0 if takes_all_as_real(index) else find_late(series, found):
        found, notes = on_rows(series, moved_back(index, late, padded=True), table)
    if apart:
        how = "by date, so beta is too low if they close at different times"
        if late:
            how = "a row apart, since the stock moves with the benchmark's row before"
        notes.append(
            f"The stock closes in {table.clock} and the benchmark in {other.clock}. They were "
            f"matched {how}."
        )
    elif late:
        notes.append(
            f"{MENDED}the benchmark's dates: they are one row {'late' if late > 0 else 'early'}, "
            f"since the stock moves with its prices of the row {'after' if late > 0 else 'before'}."
        )
    if table.is_intraday and (series.utc is None) != (index.utc is None):
        notes.append("Only one of the stock and the benchmark has a zone, so clocks were matched.")
    if stamp:
        notes.append(
            f"The benchmark's bars are stamped at their {stamp}, and the stock's are not. They "
            "were matched by the time that they span."
        )
    with named(f"--benchmark: {index.source}"):
        found, mends = mend(found, name=BENCHMARK)
    timing = {OWN_STAMP: stamp, ROWS_LATE: late}
    options = found.options | {key: str(value) for key, value in timing.items() if value}
    return replace(found, options=options), notes + about_benchmark([*index.warnings, *mends])


def about_benchmark(notes: list[str]) -> list[str]:
    """The notes that tell of mending an index, reworded to name the benchmark."""
    return [x.replace(":", " in the benchmark:", 1) for x in notes if x.startswith(MENDED)]


def keys_of(
    series: PriceSeries, index: PriceSeries, table: Timetable
) -> tuple[np.ndarray, np.ndarray]:
    """A key for each row of both series, which is equal where two rows cover the same time."""
    if table.is_intraday and series.utc is not None and index.utc is not None:
        return series.utc, index.utc
    return table.periods(np.asarray(series.dates)), table.periods(np.asarray(index.dates))


def rows_in(index: PriceSeries, series: PriceSeries, table: Timetable) -> np.ndarray:
    """The position of the index's latest row, at each of the stock's rows."""
    ours, theirs = keys_of(series, index, table)
    if ours[0] < theirs[0] or ours[-1] > theirs[-1]:
        raise InputError(
            f"the benchmark {index.source} runs from {index.labels[0]} to {index.labels[-1]}, and "
            f"is needed from {series.labels[0]} to {series.labels[-1]}: give more of it, or use "
            f"{'--start' if ours[0] < theirs[0] else '--end'}"
        )
    return np.searchsorted(theirs, ours, "right") - 1


def on_rows(
    series: PriceSeries, index: PriceSeries, table: Timetable
) -> tuple[PriceSeries, list[str]]:
    """The index on the stock's rows, and notes. A row that it lacks keeps only its last close."""
    rows, (ours, theirs) = rows_in(index, series, table), keys_of(series, index, table)
    own, skipped, notes = theirs[rows] == ours, np.maximum(np.diff(rows) - 1, 0), []
    unit = series.step_name
    if not table.is_intraday:
        _refuse_hole(series, index, own)
    if not own.all():
        notes.append(
            f"The benchmark lacks {(~own).sum():,} of the stock's {unit}s, from "
            f"{series.labels[int(own.argmin())]} on, and was taken to stand still on those."
        )
    if skipped.any():
        notes.append(
            f"The stock lacks {skipped.sum():,} of the benchmark's {unit}s, whose moves were added "
            f"to the next, as on {series.labels[1 + int(skipped.argmax())]}."
        )
    columns: dict[str, Any] = {
        name: np.where(own, values[rows], np.nan)
        for name in ("volume", *BAR)
        if (values := getattr(index, name)) is not None
    }
    timing = {key: value for key, value in series.options.items() if key in ("calendar", "stamped")}
    found = replace(
        index,
        prices=index.prices[rows],
        dates=series.dates,
        utc=series.utc,
        time_zone=series.time_zone,
        splits=None,
        warnings=(),
        options={k: v for k, v in index.options.items() if k not in ("start", "end")} | timing,
        **columns,
    )
    return found, notes


def _refuse_hole(series: PriceSeries, index: PriceSeries, shared: Flags) -> None:
    """Refuse a long run of missing rows, whose whole move would pass for the stock's own news."""
    edges = np.flatnonzero(np.concatenate([[True], shared, [True]]))
    if (lengths := np.diff(edges) - 1).max() > _LONGEST_HOLE:
        first, count = int(edges[lengths.argmax()]), int(lengths.max())
        raise InputError(
            f"the benchmark {index.source} lacks {count:,} of the stock's {series.step_name}s in a "
            f"row, from {series.labels[first]} to {series.labels[first + count - 1]}: give those "
            "prices too, or leave them out with --start or --end"
        )
