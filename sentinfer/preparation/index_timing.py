"""An index whose stamps mark the other end of each bar than a stock's do, or are a row out."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.preparation.screen import standardised_ranks
from sentinfer.prices import PriceSeries
from sentinfer.prices.series import OPTIONAL_COLUMNS
from sentinfer.prices.timing.sessions import to_clock
from sentinfer.prices.timing.timetable import Timetable
from sentinfer.runtime.arrays import Dates, Floats

# What was found is kept among the index's options, so that its later rows are treated alike.
OWN_STAMP, ROWS_LATE = "own_stamp", "rows_late"
_SURE = 4.5  # Standard errors of a rank correlation.
_SURE_ACROSS_ZONES = 3.0  # Fewer serve where the clocks already give cause to expect a lag.
_SHORTEST_STRETCH = 40  # Rows.


def own_stamp(index: PriceSeries, table: Timetable) -> str | None:
    """The end of a bar within a day that the index is stamped at, if the stock is not.

    `table` is the stock's. Where one's sessions run a bar later than the other's at both ends, it
    is stamped at the end.
    """
    if not table.is_intraday or (other := index._timetable) is None:
        return None
    if other.given_stamp and table.given_stamp:
        return other.stamped if other.stamped != table.stamped else None
    later = _session(_on_clock(index, table)) - _session(table.dates)
    for stamp, sign in (("end", 1), ("start", -1)):
        if sign * later[0] == table.step and 0 < sign * later[1] <= table.step:
            return stamp
    stated = other.given_stamp or table.given_stamp
    return other.stamped if stated and later.any() and other.stamped != table.stamped else None


def _on_clock(index: PriceSeries, table: Timetable) -> Dates:
    """The index's dates as the stock's clock shows them."""
    if index.utc is None or table.utc is None:
        return np.asarray(index.dates)
    rows = np.searchsorted(table.utc, index.utc).clip(max=len(table.utc) - 1)
    return index.utc + (table.dates - table.utc)[rows]


def _seconds(dates: Dates) -> Floats:
    return (dates - dates.astype("datetime64[D]")).astype(float)


def _session(dates: Dates) -> Floats:
    """The usual first and last stamp of a day, in seconds."""
    days = pd.Series(_seconds(dates)).groupby(dates.astype("datetime64[D]"))
    return np.array([days.min().mode().min(), days.max().mode().max()])


def restamped(index: PriceSeries, table: Timetable, stamp: str | None) -> PriceSeries:
    """The index restamped at the other end of each bar. A session's last bar may be short."""
    if stamp is None or index.dates is None:
        return index
    dates = _on_clock(index, table)
    if stamp == "end":
        seconds = -np.minimum(np.append(np.inf, np.diff(dates).astype(float)), table.step)
    else:
        left = _session(table.dates)[1] - _seconds(dates)
        seconds = np.where((left > 0) & (left < table.step), left, table.step)
    by = seconds.astype("timedelta64[s]")
    return replace(index, dates=index.dates + by, utc=None if index.utc is None else index.utc + by)


def rows_late(series: PriceSeries, index: PriceSeries) -> int:
    """1 if the stock moves with the index's next row and not with its own, -1 if with its last.

    The two have the same rows.

    Raises:
        InputError: That is so of only some of the rows, or the stock moves with both.
    """
    own, market = _ranks(series), _ranks(index)
    same = own * market
    for late in (1, -1):
        other = own * np.roll(market, -late)
        if _z_score(other) > _SURE and _z_score(same) < max(2.5, _z_score(other) / 4):
            return late
        gains = np.append(0, np.cumsum(other - same - 0.1))
        stop = int((gains - np.minimum.accumulate(gains)).argmax())
        rows = slice(start := int(gains[: stop + 1].argmin()), stop)
        # The stretch was chosen as the worst of all, so it takes more to be sure of it.
        sure = _z_score(other[rows]) > max(_SURE, 2 * _z_score(same[rows]))
        if sure and stop - start >= _SHORTEST_STRETCH:
            raise InputError(
                f"the benchmark {index.source} seems to be dated one row "
                f"{'late' if late > 0 else 'early'} from about {series.labels[start]} to "
                f"{series.labels[stop]}: correct its dates, or add --jumps benchmark:all=real to "
                "take it as it is"
            )
    return 0


def close_apart(table: Timetable, other: Timetable) -> bool:
    """Whether the rows of a stock and of an index are known to close on different clocks."""
    if table.is_intraday or not (table.clock and other.clock):
        return False
    return to_clock(table.dates[-1:], table.clock)[0] != to_clock(table.dates[-1:], other.clock)[0]


def rows_late_across_zones(series: PriceSeries, index: PriceSeries) -> int:
    """-1 if the stock moves mostly with the index's last row, as Tokyo does with New York's.

    The index's next row is never taken, since it closes after the stock's own.

    Raises:
        InputError: No one row of the index holds the market's part of the stock's move.
    """
    own, market = _ranks(series), _ranks(index)
    last, same, following = (_z_score(own * np.roll(market, rows)) for rows in (1, 0, -1))
    if last > max(_SURE_ACROSS_ZONES, 2 * same):
        return -1
    if max(last, following) > max(_SURE_ACROSS_ZONES, same / 4):
        raise InputError(
            f"the benchmark {index.source} closes at another time than {series.source}, which "
            f"moves with its row {'before' if last > following else 'after'} too, so beta would "
            "be too low: choose an index of the stock's own market, or add --jumps "
            "benchmark:all=real to match them by date"
        )
    return 0


def _ranks(series: PriceSeries) -> Floats:
    """The standardised ranks of its returns, which no split can disturb."""
    return standardised_ranks(np.diff(np.log(series.prices)))


def _z_score(products: Floats) -> float:
    return float(products.sum() / math.sqrt(products @ products or 1)) if len(products) else 0.0


def moved_back(index: PriceSeries, late: int, padded: bool = False) -> PriceSeries:
    """The index with each row's values on the date before, or after if `late` is -1.

    The date that is left with none is dropped, or else `padded` with a price that stands still.
    """
    if not late or len(index) < 2:
        return index
    rows = np.arange(len(index)) + late
    known = (rows >= 0) & (rows < len(index))
    rows = rows.clip(0, len(index) - 1)
    columns = {name: getattr(index, name) for name in OPTIONAL_COLUMNS if name != "splits"}
    others: dict[str, Any] = {
        k: np.where(known, x[rows], np.nan) for k, x in columns.items() if x is not None
    }
    moved = replace(index, prices=index.prices[rows], splits=None, **others)
    return moved if padded else moved._rows(known)
