"""Refusing a series that is too long to fit, from a sample of its rows.

Making cells of a million rows takes many seconds. So one date in k is chosen by its hash, and only
the rows of those dates are read. That keeps whatever shows a table's tickers and repeated rows.
If the chosen dates have c1, c2, ... prices, the Horvitz-Thompson estimate of the series' length is

    k * sum(c),  with a standard error of at most k * sqrt(sum(c^2))

A source that is not clearly too long, or whose sample cannot be read, is read in full.
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sentinfer.errors import InputError
from sentinfer.options.reading import ReadOptions
from sentinfer.prices.columns.candidates import CandidateSeries, find_candidates, find_ticker
from sentinfer.prices.rows.timeline import in_time_order
from sentinfer.prices.series import window
from sentinfer.prices.table.cells import Grid, is_missing
from sentinfer.prices.table.dating import Dating
from sentinfer.prices.table.layout import find_table
from sentinfer.prices.table.limits import LazyRows
from sentinfer.prices.table.model import listing

_HEAD = 600  # Rows that every sample begins with. They show the header and how columns behave.
_SAMPLES = (4_000, 40_000)  # In rows. The second is read only where the first leaves a doubt.
_STANDARD_ERRORS = 5


@dataclass(frozen=True)
class LengthLimit:
    """A `Screen` that refuses a source whose series has over `most` prices in its window.

    With `every_series`, all of a table's series are wanted, and it is refused only if all are
    too long. Otherwise one is, and a long table of several needs its ticker.
    """

    most: int
    reading: ReadOptions
    every_series: bool = False

    def __call__(self, rows: LazyRows) -> None:
        fault = None
        if rows.length > 2 * self.most:
            with suppress(InputError):
                fault = self._fault(rows)
        if fault:
            raise InputError(fault)

    def _fault(self, rows: LazyRows) -> str | None:
        count = rows.length
        grid = rows.grid(np.r_[:_HEAD, _HEAD : count : count // _HEAD + 1])
        dating = self._candidates(grid)[0].dating
        columns = dating.places
        hashes = rows.hashes(columns, grid.delimiter) if columns else np.arange(count)
        for size in _SAMPLES:
            one_in = max(count // size, 1)
            chosen = np.flatnonzero(hashes[_HEAD:] % one_in == one_in - 1) + _HEAD
            wanted = self._candidates(rows.grid(np.r_[:_HEAD, chosen]))
            if (ticker := self.reading.get("ticker")) is not None:
                wanted = [find_ticker(wanted, ticker)]
            if wanted[1:] and wanted[0].rows is not wanted[1].rows and not self.every_series:
                names = listing(each.name for each in wanted[:5])
                return f"it holds several series, such as {names}: choose one with --ticker"
            lengths, errors = one_in * np.transpose([self._length(x, dating) for x in wanted])
            if (lengths - _STANDARD_ERRORS * errors > self.most).all():
                return self._too_long(min(lengths.min(), count))
            if (lengths + errors < self.most).any():
                break
        return None

    def _candidates(self, grid: Grid) -> list[CandidateSeries]:
        options = {name: str(x) for name, x in self.reading.items() if x is not None}
        return find_candidates(find_table(grid), options)

    def _length(self, series: CandidateSeries, dating: Dating) -> np.ndarray:
        """Its prices on the chosen dates, and the standard error of that count."""
        columns, rows = series.prices or series.fields, series.rows
        if not columns or series.dating.places != dating.places:
            return np.zeros(2)
        ends = self.reading.get("start"), self.reading.get("end")
        if any(end is not None for end in ends):
            timeline = in_time_order(rows, series.dating, self.reading.get("date_format"), [])
            rows = timeline.where(window(timeline.dates, *ends)).rows
        prices = [
            (tuple(map(row.at, dating.places)) or row.line, price)
            for row in rows
            if row.line > _HEAD and not is_missing(price := row.at(columns[0].index))
        ]
        sizes = Counter(stamp for stamp, _ in set(prices)).values()
        # Where only some dates repeat, the whole table may show tickers that the sample does not.
        if not series.name and 0.5 * len(prices) < len(sizes) < 0.9 * len(prices):
            return np.zeros(2)
        return np.array([sum(sizes), math.hypot(*sizes)])

    def _too_long(self, length: float) -> str:
        windowed = any(self.reading.get(end) is not None for end in ("start", "end"))
        where, which = (" in that window", "a shorter") if windowed else ("", "a")
        return (
            f"it has about {float(f'{length:.2g}'):,.0f} prices{where}, and a fit takes at most "
            f"{self.most:,}: choose {which} window with --start and --end"
        )
