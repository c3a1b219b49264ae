"""Bad ticks that a single bar shows, since one of its four prices is far from the rest."""

import math

import numpy as np
import pandas as pd

from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.arrays import Floats

_LEAST_STRAY = 0.05  # In log price.
_MOST_STRAYS = 0.3  # Past this share, the bars are on another scale than the closes.
_LONGEST_RUN = 3  # Of closes that are put at the middle of their bars.


def closes_within_bars(close: Floats, high: Floats, low: Floats) -> Floats:
    """Put back each close that has left its bar, where the bar stays with the closes nearby.

    It is moved by a power of ten if that brings it within, and otherwise to the bar's middle.
    """
    with np.errstate(all="ignore"):
        logs, top, bottom = np.log([close, high, low])
        middle, width = (top + bottom) / 2, top - bottom
        beyond = np.abs(logs - middle) - width / 2
        stray = (width >= 0) & (beyond > np.maximum(_LEAST_STRAY, width))
    if not 0 < stray.sum() <= max(1, _MOST_STRAYS * len(close)):
        return close
    found = close.copy()
    edges = np.flatnonzero(np.diff(stray, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges.tolist():
        sides = [(a, b) for a, b in ((start - 1, start), (stop, stop - 1)) if 0 <= a < len(close)]
        if sides and all(abs(middle[b] - logs[a]) < abs(logs[b] - logs[a]) / 2 for a, b in sides):
            run = slice(start, stop)
            slipped = close[run] * 10 ** np.round((middle[run] - logs[run]) / math.log(10))
            if (np.abs(np.log(slipped) - middle[run]) <= width[run] / 2 + 1e-4).all():
                found[run] = slipped
            elif stop - start <= _LONGEST_RUN:
                found[run] = np.exp(middle[run])
    return found


def false_wicks(series: PriceSeries) -> list[int]:
    """The rows whose high or low is over twice or under half their closes, on no extra trading.

    With no volume to tell, it takes five times, or a fifth.
    """
    if series.high is None or series.low is None:
        return []
    before = np.append(series.prices[0], series.prices[:-1])
    wick = np.fmax(
        series.high / np.maximum(before, series.prices),
        np.minimum(before, series.prices) / series.low,
    )
    if not (wick > 2).any():
        return []
    volume = np.full(len(series), np.nan) if series.volume is None else series.volume
    usual = pd.DataFrame({"volume": volume, "range": np.log(series.high / series.low)})
    usual = usual.rolling(20, 5).median().shift().bfill()
    far = (wick > np.where(np.isnan(volume), 5, 2)) & (np.log(wick) > 10 * usual["range"])
    return np.flatnonzero(far & ~(volume > 2 * usual["volume"])).tolist()
