"""A series as the filters read it."""

import numpy as np

from sentinfer.models.states import History
from sentinfer.preparation.additions import additions_of
from sentinfer.preparation.events import event_kinds
from sentinfer.preparation.specification import Specification
from sentinfer.prices import PriceSeries
from sentinfer.prices.bars import repeats_close
from sentinfer.prices.timing.timetable import Timetable
from sentinfer.runtime.arrays import Floats


def history_of(
    series: PriceSeries, volume: Floats | None, spec: Specification, table: Timetable | None
) -> History:
    """A series as a `History`, with its fitted `volume`. `table` is that of the fitted rows."""
    series, bars = spec.daily_cycle.taken_out(series, table), None
    if spec.reads_bars and series.high is not None and series.open is not None:
        # An open at the last close may be a copy of it, so it is never read as a gap of 0.
        opening = np.where(repeats_close(series.prices, series.open), np.nan, series.open)
        bars = np.array([opening, series.high, series.low])
    events = event_kinds(table, series.dates, spec.events, len(series))
    known = np.full(len(series), np.nan) if volume is None else volume
    additions = additions_of(spec.drivers, spec.options.feedback, len(series))
    history = History(series.prices, known, spec.market, bars, events, additions=additions)
    return history._replace(rows_per_year=table.rows_per_year) if table else history
