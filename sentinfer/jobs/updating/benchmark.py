"""Carrying a fit's benchmark on through the stock's later rows."""

from dataclasses import replace

import numpy as np

from sentinfer.errors import InputError
from sentinfer.jobs.updating.joining import with_pieces
from sentinfer.jobs.updating.later import LaterSource
from sentinfer.jobs.updating.overlap import ENOUGH, OtherSeriesError, same_returns
from sentinfer.jobs.updating.revisions import first_change
from sentinfer.preparation.aligning import about_benchmark, keys_of, on_rows
from sentinfer.preparation.benchmark import Benchmark
from sentinfer.preparation.index_timing import (
    OWN_STAMP,
    ROWS_LATE,
    moved_back,
    own_stamp,
    restamped,
)
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.prices.provenance import Medium
from sentinfer.prices.read import told
from sentinfer.prices.rows.rulings import for_benchmark
from sentinfer.prices.timing.timetable import Timetable
from simulator.errors import named


class LaterIndex:
    """The index's later prices, read once for any number of fits. By default, each one's file."""

    def __init__(self, source: PriceSource | None = None) -> None:
        self._given = None if source is None else LaterSource(source)
        self._read: dict[tuple[str, ...], PriceSeries | None] = {}

    def continued(
        self,
        benchmark: Benchmark | None,
        whole: PriceSeries,
        fitted: int | None = None,
        older: bool = False,
    ) -> tuple[Benchmark | None, list[str]]:
        """The benchmark with a row for each of `whole`, and notes for the user.

        It is joined and mended as the stock is by `join`. With nothing new, it is `benchmark`.
        """
        if benchmark is None:
            if self._given:
                raise InputError("this fit was made without --benchmark, so it has no use for one")
            return None, []
        past, fitted = benchmark.index, fitted or len(benchmark.index)
        table = past.part(0, fitted)._timetable
        assert table
        new = np.flatnonzero(~np.isin(*keys_of(whole, past, table)))
        try:
            later = self._later(past)
        except InputError:
            if len(new) or self._given:
                raise
            later = None  # Its own file has gone, and is not needed.
        pieces, notes = [], list[str]()
        if later is not None:
            later = _timed_as(past, told(later, for_benchmark(whole.options.get("jumps"))), table)
            if len(new):
                notes = on_rows(whole.part(new[0], new[-1] + 1), later, table)[1]
            if (own := np.isin(*keys_of(whole, later, table))).any():
                pieces = [on_rows(whole._rows(own), later, table)[0]]
        elif len(new):
            raise InputError(f"the benchmark has no prices after {past.labels[-1]}")
        try:
            with named("--benchmark"):
                index, more = with_pieces(past, pieces, table, fitted, older, benchmark=True)
        except OtherSeriesError:
            raise InputError(
                f"{pieces[0].source} is not this fit's benchmark, which was {past.source}"
            ) from None
        index = on_rows(whole, index, table)[0]
        if first_change(past, index) == len(past) == len(index) and index.options == past.options:
            return benchmark, []
        mends = about_benchmark([*(later.warnings if later else ()), *more])
        return replace(benchmark, index=index), notes + mends

    def _later(self, past: PriceSeries) -> PriceSeries | None:
        """The index's later prices, read with the fit's own options, and so from its column."""
        timing = ("calendar", "stamped", OWN_STAMP, ROWS_LATE)
        options = {key: value for key, value in past.options.items() if key not in timing}
        key = past.source, str(past._provenance.ticker), str(options)
        if key in self._read:
            return self._read[key]
        like = replace(past, dates=None, utc=None, options=options)  # So that all of it is read.
        if self._given:
            with named("--benchmark"):
                found = self._given.read(like, {})
        else:
            try:
                if past._provenance.medium is not Medium.FILE:
                    raise InputError(f"{past.source} cannot be read again")
                found = LaterSource(past.source).read(like, {})
            except InputError as error:
                raise InputError(
                    f"this fit needs later prices of its benchmark too, and {error}: give them "
                    "with --benchmark"
                ) from None
        if found is not None and found.dates is None:
            raise InputError(
                f"the benchmark's later prices need dates, and {found.source} has none"
            )
        self._read[key] = found
        return found


def _timed_as(past: PriceSeries, later: PriceSeries, table: Timetable) -> PriceSeries:
    """Restamp the later index as the fit's own was, unless the shared rows show otherwise."""
    stamps = dict.fromkeys((past.options.get(OWN_STAMP), own_stamp(later, table)))
    lates = dict.fromkeys((int(past.options.get(ROWS_LATE, 0)), 0))
    ways = [moved_back(restamped(later, table, stamp), late) for stamp in stamps for late in lates]
    for way in ways if ways[1:] else ():
        _, old, new = np.intersect1d(*keys_of(past, way, table), return_indices=True)
        if len(old) >= ENOUGH and same_returns(past, way, (old, new)):
            return way
    return ways[0]
