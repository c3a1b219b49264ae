"""A series as the filters read it."""

import numpy as np

from sentinfer.planning.events import event_kinds
from sentinfer.planning.specification import Specification
from sentinfer.prices import PriceSeries
from sentinfer.runtime.arrays import Floats
from sentinfer.states.base import History


def history_of(series: PriceSeries, volume: Floats | None, spec: Specification) -> History:
    """`volume` is as it is fitted, and `spec` says what else is read."""
    bars = None
    if spec.reads_bars and series.high is not None:
        bars = np.array([series.open, series.high, series.low])
    events = event_kinds(series.dates, spec.events or (), len(series))
    known = np.full(len(series), np.nan) if volume is None else volume
    return History(series.prices, known, spec.market, bars, events)
