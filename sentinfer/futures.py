"""A fit's filter, carried through later prices, and the market's futures from any point of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sentinfer.errors import FitError
from sentinfer.planning import calendar
from sentinfer.planning.events import event_kinds
from sentinfer.planning.history import history_of
from sentinfer.planning.overnight import rescaled, without_nights
from sentinfer.planning.volume import continued_volume, unit_now, usable_volume
from sentinfer.prices import PriceSeries
from sentinfer.runtime.arrays import Dates, Floats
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
    """What the forecasts from one fit share. `series` starts with the prices that were fitted.

    Only those settle its timetable, so that no forecast depends on a later row.
    """

    def __init__(self, record: FitRecord, series: PriceSeries, jobs: int | None) -> None:
        record.refuse_unchecked()
        self.record, self.series, self._workers = record, series, Workers(jobs)
        self._fitted = len(record.fitted_series)
        self._past = past = series.part(0, self._fitted)
        self.timetable = past._timetable
        self._volume = usable_volume(past) if record.fits_volume is not None else None
        self._known = continued_volume(self._volume, past, series) if self._volume else None

    def first(self, rows: int) -> PriceSeries:
        return self.series if rows == len(self.series) else self.series.part(0, rows)

    def history(self, rows: int) -> History:
        """That many rows, as the filters read them."""
        volume = None if self._known is None else self._known[:rows]
        history = history_of(self.first(rows), volume, self.record._spec, self.timetable)
        return history._replace(later=rows - self._fitted)

    def dates_after(self, series: PriceSeries, horizon: int) -> Dates | None:
        if self.timetable is None or series.dates is None:
            return None
        return self.timetable.after(series.dates[-1], horizon)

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
        market, spec, table = self.record.market, self.record._spec, self.timetable
        rng = stream(seed_for_prices(seed, series.prices), "forecast")
        dates = self.dates_after(series, horizon)
        both = None if dates is None else np.append(np.asarray(series.dates)[-2:], dates)
        markets, full_volume = present.futures(
            paths, event_kinds(table, both, spec.events, horizon + 2)[2:], rng
        )
        shifted = replace(markets.sentiments, psi=markets.sentiments.psi + psi_shift)
        markets = markets._replace(sentiments=shifted)
        # Only the price relative to cash matters, so the settled portfolios serve at today's price.
        fitted = without_nights(series, table, spec.overnight_scale)
        level = np.exp(net_log_price(fitted.prices, market.rate)[-1])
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
            by_row = calendar.factors(
                self._volume.effects, table, both if both is None else both[1:]
            )
            unit = unit_now(self._volume, self._past, series)
            volume = turnover * full_volume[ran, None] * unit * np.resize(by_row, horizon + 1)[1:]
        ahead = prices[ran] / prices[0, 0] * series.prices[-1]
        if spec.overnight_scale and table and both is not None:
            ahead = rescaled(ahead, table.opens_session(both)[2:], spec.overnight_scale)
        return Futures(ahead, volume, int((~ran).sum()))
