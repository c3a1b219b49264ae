"""A fit's filter, carried through later prices, and the market's futures from any point of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sentinfer.errors import FitError
from sentinfer.planning import calendar
from sentinfer.planning.events import event_kinds
from sentinfer.planning.history import history_of
from sentinfer.planning.volume import continued_volume
from sentinfer.prices import PriceSeries
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.runtime.workers import Workers
from sentinfer.states.base import Filter, History
from sentinfer.store.record import FitRecord
from sentinfer.summaries.returns import net_log_price
from simulator import settled_portfolios

_BATCH = 200


class Futures(NamedTuple):
    """Prices as (path, step) from the last real one, their volume, and how many paths failed."""

    prices: Floats
    volume: Floats | None
    overflowed: int


class Forecaster:
    """What the forecasts from one fit share. `series` starts with the prices that were fitted."""

    def __init__(self, record: FitRecord, series: PriceSeries, jobs: int | None) -> None:
        record.refuse_unchecked()
        self.record, self.series, self._workers = record, series, Workers(jobs)
        self._fitted = len(record.fitted_series)
        uses_volume = record.fits_volume is not None
        self._volume = continued_volume(series, self._fitted) if uses_volume else None

    def first(self, rows: int) -> PriceSeries:
        return self.series if rows == len(self.series) else self.series.part(0, rows)

    def history(self, rows: int) -> History:
        """That many rows, as the filters read them."""
        record, volume = self.record, self._volume.known[:rows] if self._volume else None
        history = history_of(self.first(rows), volume, record._spec)
        return history._replace(later=rows - self._fitted)

    def filters(self, start: int) -> Iterator[tuple[int, Filter]]:
        """Each count of rows from `start` to all, with the filtering distribution after them.

        It always sets out from the last fitted row, so it does not depend on how the rest arrived.
        """
        record, steps = self.record, self.history(len(self.series)).steps()
        present = record.description.filter().at_end(self.history(self._fitted), record.states.last)
        rng = stream(seed_for_prices(record.seed, self.series.prices[: self._fitted]), "filter")
        for rows in range(self._fitted, len(self.series) + 1):
            if rows > self._fitted:
                present = present.observe(steps[rows - 2], rng)
            if rows >= start:
                yield rows, present

    def futures(
        self,
        series: PriceSeries,
        present: Filter,
        horizon: int,
        paths: int,
        seed: int,
        psi_shift: float = 0.0,
    ) -> Futures:
        """Run the market on from the end of `series`, where the filter stands at `present`."""
        market, events = self.record.market, self.record._spec.events or ()
        rng = stream(seed_for_prices(seed, series.prices), "forecast")
        dates = series.next_dates(horizon)
        both = None if dates is None else np.append(np.asarray(series.dates)[-2:], dates)
        markets, full_volume = present.futures(
            paths, event_kinds(both, events, horizon + 2)[2:], rng
        )
        shifted = replace(markets.sentiments, psi=markets.sentiments.psi + psi_shift)
        markets = markets._replace(sentiments=shifted)
        # Only the price relative to cash matters, so the settled portfolios serve at today's price.
        level = np.exp(net_log_price(series.prices, market.rate)[-1])
        all_shares = settled_portfolios(market.agents, market.sigma_calm).shares.sum()

        def simulate(task: tuple[int, np.random.Generator]) -> tuple[Floats, Floats]:
            some = markets.rows(slice(task[0], task[0] + _BATCH))
            return some.run(market, horizon, task[1], level)

        starts = range(0, len(full_volume), _BATCH)
        runs = self._workers.map(simulate, zip(starts, rng.spawn(len(starts)), strict=True))
        prices, shares = map(np.concatenate, zip(*runs, strict=True))
        ran = np.isfinite(prices[:, -1])
        if not ran.any():
            raise FitError("prices overflow on every path: use a shorter --horizon")
        volume = None
        if self._volume and np.isfinite(full_volume).all():
            turnover = shares[ran, 1:] / all_shares
            by_day = calendar.factors(self._volume.effects, dates)
            volume = turnover * full_volume[ran, None] * self._volume.unit * by_day
        return Futures(prices[ran] / prices[0, 0] * series.prices[-1], volume, int((~ran).sum()))
