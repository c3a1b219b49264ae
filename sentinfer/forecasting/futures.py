"""A fit's filter, carried through later prices, and the market's futures from any point of it.

For a fit net of a benchmark, the index has a filter and futures of its own:

    log return = net log return + beta * the index's,  with the two drawn independently
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sentinfer.errors import FitError
from sentinfer.forecasting.outlook import DriverDynamics, given_ahead, shifts_ahead
from sentinfer.forecasting.stresses import stretched
from sentinfer.models.attention.states import GaussianSumFilter
from sentinfer.models.states import AS_FITTED, Filter, History, Outlook, Scale
from sentinfer.preparation import calendar
from sentinfer.preparation.benchmark import usual_log_volume
from sentinfer.preparation.daily_cycle import widened
from sentinfer.preparation.events import event_kinds
from sentinfer.preparation.history import history_of
from sentinfer.preparation.specification import Specification
from sentinfer.preparation.volume import continued_volume, unit_now, usable_volume
from sentinfer.prices import PriceSeries
from sentinfer.runtime.arrays import Dates, Floats
from sentinfer.runtime.seeds import seed_for_prices, stream
from sentinfer.runtime.workers import Workers
from sentinfer.store.record import FitRecord
from sentinfer.summaries.returns import net_log_price
from simulator import settled_portfolios

_BATCH = 200


class Futures(NamedTuple):
    """Prices as (path, step) from the last real one, any volume, and how many paths failed."""

    prices: Floats
    volume: Floats | None
    overflowed: int


class WhatIf(NamedTuple):
    """Changes for the steps ahead. All but `volatility` leave a benchmark alone.

    Attributes:
        drivers: By the name of its effect, a driver's next values, or one to hold throughout.
        volatility: The factor by which the futures are stretched.
    """

    psi_shift: float = 0.0
    scale: Scale = AS_FITTED
    drivers: Mapping[str, Any] = {}
    volatility: float = 1.0


AS_IT_IS = WhatIf()


class FilterState(NamedTuple):
    """The filtering distribution after so many rows: the stock's, and then any index's."""

    rows: int
    filters: list[Filter]


class Forecaster:
    """Makes the forecasts of one fit. `series` starts with the prices that were fitted.

    Only those settle its timetable, so that no forecast depends on a later row.
    """

    def __init__(self, record: FitRecord, series: PriceSeries, jobs: int | None) -> None:
        record.refuse_unchecked()
        self.record, self.series, self._workers = record, series, Workers(jobs)
        fitted = len(record.fitted_series)
        kind, net = record.description.filter(), record._net(series)
        self._parts = [_FilteredSeries(net, fitted, record._spec, kind, record.states.last)]
        if (benchmark := record._benchmark) and (fit := benchmark.fit):
            index = benchmark.index.part(0, len(series))
            self._parts.append(
                _FilteredSeries(index, fitted, fit.spec, GaussianSumFilter, fit.last)
            )
        self.timetable = self._parts[0].timetable

    def first(self, rows: int) -> PriceSeries:
        return _first(self.series, rows)

    def history(self, rows: int) -> History:
        """The first `rows` rows, as the stock's filter reads them."""
        return self._parts[0].history(rows)

    def dates_after(self, rows: int, horizon: int) -> Dates | None:
        return self._parts[0].dates_after(rows, horizon)

    def filters(self, start: int) -> Iterator[FilterState]:
        """The filters' state after each count of rows, from `start` to all.

        It always sets out from the last fitted row, so it does not depend on how the rest arrived.
        """
        each = zip(*(part.filters(self.record.seed) for part in self._parts), strict=True)
        for rows, filters in enumerate(each, len(self.record.fitted_series)):
            if rows >= start:
                yield FilterState(rows, list(filters))

    def now(self) -> FilterState:
        """The filters' state after the last row."""
        return next(self.filters(len(self.series)))

    def before_later_rows(self) -> Iterator[FilterState]:
        """The filters' state just before each row that the fit itself lacks."""
        known = len(self.record.series)
        return islice(self.filters(known), max(len(self.series) - known, 0))

    def residuals(self) -> Floats:
        """Each log return, over the sd that it was expected to have."""
        slopes = (1.0, self.record.beta or 0.0)
        parts = zip(slopes, self._parts, strict=False)
        variance = sum((slope * part.return_sds()) ** 2 for slope, part in parts)
        return np.diff(np.log(self.series.prices)) / np.sqrt(variance)

    def futures(
        self,
        present: FilterState,
        horizon: int,
        paths: int,
        seed: int,
        what_if: WhatIf = AS_IT_IS,
        with_volume: bool = False,
    ) -> Futures:
        """Run the market on from the present. The prices are the same with or without volume."""
        rows, workers = present.rows, self._workers
        own = self._parts[0].futures(
            rows, present.filters[0], horizon, paths, seed, what_if, workers, with_volume
        )
        if not (benchmark := self.record._benchmark):
            return own._replace(prices=stretched(own.prices, what_if.volatility))
        index = self._parts[1].futures(
            rows, present.filters[1], horizon, len(own.prices), seed, AS_IT_IS, workers, with_volume
        )
        picked, volume = np.resize(np.arange(len(index.prices)), len(own.prices)), own.volume
        market = (index.prices[picked] / index.prices[0, 0]) ** benchmark.loadings.beta
        if volume is not None and index.volume is not None:
            usual = usual_log_volume(self._parts[1].series)[rows - 1]
            swings = np.log(index.volume[picked]) - usual
            volume = volume * benchmark.volume_factor(np.where(np.isfinite(swings), swings, 0))
        prices = own.prices / own.prices[0, 0] * market * self.series.prices[rows - 1]
        return Futures(stretched(prices, what_if.volatility), volume, own.overflowed)


class _FilteredSeries:
    """One series, whose first so many rows were `fitted`, with the filter of its model."""

    def __init__(
        self,
        series: PriceSeries,
        fitted: int,
        spec: Specification,
        kind: type[Filter],
        last: dict[str, Floats],
    ) -> None:
        self._past = past = series.part(0, fitted)
        self.series, self._fitted, self._spec = series, fitted, spec
        self._kind, self._last = kind, last
        self.timetable = past._timetable
        self._volume = usable_volume(past) if spec.fits_volume else None
        self._known = continued_volume(self._volume, past, series) if self._volume else None

    def history(self, rows: int) -> History:
        volume = None if self._known is None else self._known[:rows]
        history = history_of(_first(self.series, rows), volume, self._spec, self.timetable)
        return history._replace(later=rows - self._fitted)

    def dates_after(self, rows: int, horizon: int) -> Dates | None:
        if self.timetable is None or self.series.dates is None:
            return None
        return self.timetable.after(self.series.dates[rows - 1], horizon)

    def filters(self, seed: int) -> Iterator[Filter]:
        """The filter after the last fitted row, and then after each later one."""
        yield (present := self._kind.at_end(self.history(self._fitted), self._last))
        rng = stream(seed_for_prices(seed, self._past.prices), "filter")
        for step in self.history(len(self.series)).steps()[self._fitted - 1 :]:
            yield (present := present.observe(step, rng))

    def return_sds(self) -> Floats:
        history = self.history(len(self.series))
        scales = self._kind.return_scales(history, self._last)
        residuals = np.diff(np.log(history.prices)) / scales
        scales = scales * self._spec.daily_cycle.widths(self.timetable, self.series.dates)
        return scales * residuals[: self._fitted - 1].std()

    @cached_property
    def _driver_dynamics(self) -> DriverDynamics:
        values = [driver.values[: self._fitted] for driver in self._spec.drivers]
        return DriverDynamics.of(np.reshape(values, (len(values), self._fitted)))

    def _outlook(self, rows: int, horizon: int, what_if: WhatIf, seed: int) -> Outlook | None:
        """It has a stream of its own, so that all else is drawn as it is without drivers."""
        if not (self._spec.drivers or self._spec.options.feedback):
            return None
        series, dates = _first(self.series, rows), self.dates_after(rows, horizon)
        rng = stream(seed_for_prices(seed, series.prices), "drivers")
        given = given_ahead(self._spec.drivers, series, dates, horizon, what_if.drivers)
        return partial(shifts_ahead, self.history(rows), self._driver_dynamics, given, rng)

    def futures(
        self,
        rows: int,
        present: Filter,
        horizon: int,
        paths: int,
        seed: int,
        what_if: WhatIf,
        workers: Workers,
        with_volume: bool,
    ) -> Futures:
        series, spec, table = _first(self.series, rows), self._spec, self.timetable
        market, rng = spec.market, stream(seed_for_prices(seed, series.prices), "forecast")
        dates = self.dates_after(rows, horizon)
        both = None if dates is None else np.append(np.asarray(series.dates)[-2:], dates)
        events = event_kinds(table, both, spec.events, horizon + 2)[2:]
        outlook = self._outlook(rows, horizon, what_if, seed)
        markets, full_volume = present.futures(paths, events, rng, what_if.scale, outlook)
        shifted = replace(markets.sentiments, psi=markets.sentiments.psi + what_if.psi_shift)
        markets = markets._replace(sentiments=shifted)
        # Only the price relative to cash matters, so the settled portfolios serve at today's price.
        fitted = spec.daily_cycle.taken_out(series, table)
        level = np.exp(net_log_price(fitted.prices, market.rate)[-1])
        if spec.automatic_rate:  # A saved fit's rate that stood for its trend does not go on.
            market = replace(market, rate=0.0)

        def simulate(task: tuple[int, np.random.Generator]) -> tuple[Floats, Floats]:
            some = markets.rows(slice(task[0], task[0] + _BATCH))
            return some.run(market, horizon, task[1], level)

        starts = range(0, len(full_volume), _BATCH)
        runs = workers.map(simulate, zip(starts, rng.spawn(len(starts)), strict=True))
        prices, shares = map(np.concatenate, zip(*runs, strict=True))
        ran = np.isfinite(prices[:, -1])
        if not ran.any():
            raise FitError("prices overflow on every path: use a shorter --horizon")
        volume = None
        if with_volume and self._volume and np.isfinite(full_volume).all():
            all_shares = settled_portfolios(market.agents, market.sigma_calm).shares.sum()
            turnover = shares[ran, 1:] / all_shares
            by_row = calendar.factors(
                self._volume.effects, table, both if both is None else both[1:]
            )
            unit = unit_now(self._volume, self._past, series)
            volume = turnover * full_volume[ran, None] * unit * np.resize(by_row, horizon + 1)[1:]
        ahead = prices[ran] / prices[0, 0] * series.prices[-1]
        if spec.daily_cycle and dates is not None:
            widths = spec.daily_cycle.widths(table, np.append(np.asarray(series.dates), dates))
            ahead = widened(ahead, np.asarray(widths)[-horizon:])
        return Futures(ahead, volume, int((~ran).sum()))


def _first(series: PriceSeries, rows: int) -> PriceSeries:
    return series if rows == len(series) else series.part(0, rows)
