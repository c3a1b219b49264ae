"""A stock net of an index, by the market model (Sharpe 1963, Management Science 9).

    net log return = log return - beta * the index's
    net gap        = gap - beta * the index's
    net range^2    = range^2 - (beta * the index's)^2
    net log volume = log volume - loading * (the index's, less its mean over earlier steps)

Both slopes are fitted by least squares on the fitted rows, and stay as they are for later ones.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.preparation.specification import Specification
from sentinfer.preparation.volume import positive, why_unusable
from sentinfer.prices import PriceSeries
from sentinfer.prices.bars import repeats_close
from sentinfer.runtime.arrays import Floats

_VOLUME_SPAN = 120  # Of the exponential mean, whose average age is then 60 steps.
# A range is a noisy measure of variance, so the difference of two may be nearly nothing by chance.
_LEAST_RANGE_LEFT = 0.5
_SAME_SERIES = 0.995  # The share of variance.


class Loadings(NamedTuple):
    """A stock's slopes on its index, with White's standard error of beta, and the R^2."""

    beta: float
    beta_error: float
    variance_share: float
    volume_loading: float


class IndexFit(NamedTuple):
    """What forecasts need of a fit of the index itself."""

    spec: Specification
    last: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Benchmark:
    """An index on a stock's rows, and the stock's loadings. An unchecked fit has no `fit`."""

    index: PriceSeries
    loadings: Loadings
    fit: IndexFit | None = None

    @classmethod
    def of(cls, series: PriceSeries, index: PriceSeries) -> "Benchmark":
        # Where the index lacks a row, its next return holds two of the stock's, so they are added.
        moved = np.diff(index.prices, prepend=0) != 0
        own, market = (np.diff(np.log(each.prices[moved])) for each in (series, index))
        if len(market) < 2 or not market.std() > 0:
            raise InputError(f"the benchmark {index.source} does not move in this window")
        own, market = own - own.mean(), market - market.mean()
        beta = float(own @ market / (market @ market))
        left = own - beta * market
        if (share := float(1 - left.var() / own.var())) > _SAME_SERIES:
            raise InputError(
                f"{series.source} is its own benchmark: {index.source} has all but the same "
                "returns, so nothing is left to fit"
            )
        error = math.sqrt(left**2 @ market**2) / (market @ market)
        swings = pd.DataFrame({"own": _volume_swings(series), "market": _volume_swings(index)})
        loading = swings.cov().loc["own", "market"] / (swings["market"].var() or math.nan)
        return cls(index, Loadings(beta, float(error), share, float(np.nan_to_num(loading))))

    def net(self, series: PriceSeries) -> PriceSeries:
        """The stock's first rows net of the index, starting from its own first price."""
        index, beta = self.index.part(0, len(series)), self.loadings.beta
        prices = series.prices * (index.prices / index.prices[0]) ** -beta
        volume = series.volume
        if volume is not None and self.loadings.volume_loading:
            volume = volume / self.volume_factor(np.nan_to_num(_volume_swings(index)))
        net = replace(series, prices=prices, volume=volume, open=None, high=None, low=None)
        vars(net).update(_net_bars(series, index, beta, prices))
        return net

    def volume_factor(self, swings: Floats) -> Floats:
        return np.exp(self.loadings.volume_loading * swings)


def usual_log_volume(series: PriceSeries) -> Floats:
    """The exponential mean of log volume after each row, from that row and the earlier ones."""
    logs = np.log(positive(np.asarray(series.volume)))
    return pd.Series(logs).ewm(span=_VOLUME_SPAN).mean().to_numpy()


def _volume_swings(series: PriceSeries) -> Floats:
    if series.volume is None or np.isnan(positive(series.volume)).all():
        return np.full(len(series), np.nan)
    return np.log(positive(series.volume)) - np.append(np.nan, usual_log_volume(series)[:-1])


def _net_bars(
    series: PriceSeries, index: PriceSeries, beta: float, closes: Floats
) -> dict[str, Floats]:
    """The open, high and low net of the index, or NaN where either series lacks a bar.

    The range is placed evenly around the open and the close.
    """
    if series.high is None or index.high is None:
        return {}

    def gaps_and_ranges(of: PriceSeries) -> tuple[Floats, Floats]:
        opening = np.asarray(of.open)
        gaps = np.log(opening / np.append(np.nan, of.prices[:-1]))
        gaps[repeats_close(of.prices, opening)] = np.nan
        return gaps, np.log(np.asarray(of.high) / np.asarray(of.low))

    (gap, width), (index_gap, index_width) = gaps_and_ranges(series), gaps_and_ranges(index)
    before = np.append(np.nan, closes[:-1])
    opening = before * np.exp(gap - beta * np.nan_to_num(index_gap))
    start = np.where(np.isnan(opening), before, opening)
    left = np.maximum(width**2 - (beta * index_width) ** 2, (_LEAST_RANGE_LEFT * width) ** 2)
    beyond = np.exp(np.maximum(np.sqrt(left) - np.abs(np.log(closes / start)), 0) / 2)
    high, low = np.maximum(start, closes) * beyond, np.minimum(start, closes) / beyond
    return {"open": opening, "high": high, "low": low}


def notes_on_use(series: PriceSeries, index: PriceSeries) -> list[str]:
    """Notes on the volume or the bars that the benchmark could not be taken out of."""
    notes = []
    if series.volume is not None and (why := why_unusable(index)):
        notes.append(f"The benchmark's volume is of little or no use, since {why}.")
    if series.high is not None and index.high is None:
        notes.append("The benchmark has no high and low, so the stock's own were left out.")
    return notes
