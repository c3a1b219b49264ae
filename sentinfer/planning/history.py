"""A series as the filters read it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sentinfer.planning.events import event_kinds
from sentinfer.prices import PriceSeries
from sentinfer.runtime.arrays import Floats
from sentinfer.states.base import History
from simulator import Market


def history_of(
    series: PriceSeries, volume: Floats | None, market: Market, settings: Mapping[str, Any]
) -> History:
    """`volume` is as it is fitted, and a fit's `settings` say what else is read."""
    bars = None
    if settings.get("reads_bars") and series.high is not None:
        bars = np.array([series.open, series.high, series.low])
    events = event_kinds(series.dates, settings.get("events", ()), len(series))
    known = np.full(len(series), np.nan) if volume is None else volume
    return History(series.prices, known, market, bars, events)
