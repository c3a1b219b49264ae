"""The jobs that forecast a stock or a portfolio, from today or from each later day."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.forecasting.futures import Forecaster
from sentinfer.forecasting.risk import LEVELS
from sentinfer.jobs.batching.members import members_of
from sentinfer.jobs.book import Amounts, is_portfolio, read_book
from sentinfer.jobs.past_window import PastWindow, checked_window
from sentinfer.jobs.portfolio_forecast import portfolio_forecast
from sentinfer.jobs.result import as_fit
from sentinfer.jobs.stock_forecast import Forecast, checked_settings, forecast_from
from sentinfer.jobs.updating import Alongside, carried_on
from sentinfer.jobs.updating.benchmark import LaterIndex
from sentinfer.jobs.updating.driver_sources import LaterValues
from sentinfer.jobs.updating.drivers import LaterDrivers
from sentinfer.jobs.updating.later import read_pieces
from sentinfer.jobs.what_if import DriverPaths, checked_what_if
from sentinfer.preparation.events import events_for, is_timed, span_of
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.prices.series import DateLike, with_options
from sentinfer.report.words import name_of
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.running import running
from sentinfer.store.record import FitRecord
from simulator.errors import whole_number


def forecast(
    result: FitRecord | PathLike | pd.DataFrame | Mapping[str, FitRecord],
    *,
    horizon: int = 20,
    psi_shift: float = 0.0,
    paths: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    events: Iterable[DateLike] | PathLike | None = None,
    calendar: str | None = None,
    scale: Mapping[str, float] | None = None,
    drivers: DriverPaths | None = None,
    volatility: float = 1.0,
    correlation_shock: float = 0.0,
    only: str | Sequence[str] | None = None,
    past: tuple[DateLike, DateLike] | None = None,
    weights: Amounts | None = None,
    positions: Amounts | None = None,
    levels: Sequence[float] = LEVELS,
) -> Forecast:
    """Simulate the steps after a fit's last price, over its posterior draws.

    Args:
        result: A fit, or the folder of a saved one. A batch gives a `PortfolioForecast`: pass its
            folder, the table that `batch` returned, or a mapping from names to fits.
        horizon: Steps ahead.
        psi_shift: Added once to psi, from the first step on. The price moves toward exp(psi_shift)
            times what it would have been, and closes a few percent of the gap at each step.
        paths: Futures to simulate, rounded up to a whole number for each posterior draw. By
            default there are 4000, or more for a level above 0.99, and one stock's first step
            rests on 60,000. A portfolio's smallest holdings may rest on as few as a third.
        seed: Determines the result, whatever `jobs` is.
        jobs: Threads to simulate on. The default is one for each core.
        events: Further dates known in advance, for a fit that was given past ones.
        calendar: The exchange whose holidays to skip, in place of the fit's own.
        scale: Factors for positive parameters in the steps ahead, as in `{"lambda": 0.2}`.
        drivers: What if a driver took these values? By its name and in its own unit, give one
            number to hold throughout, a list for the next steps, or a Series by date. It reverts
            to its mean once they end. In a portfolio, this acts on each holding with that driver.
        volatility: A factor on the spread of the log price at every step, which stretches the
            simulated futures about their median.
        correlation_shock: For a batch, the share of the way, from 0 to 1, that the correlations go
            to the worst for this book: 1 between holdings on one side, and -1 between a long and a
            short one.
        only: For a batch, the holding or holdings on which `psi_shift`, `scale`, `drivers` and
            `volatility` act. By default, they act on all.
        past: The first and last dates of a window, whose real returns are replayed on today's
            holdings, from close to close. Prices that a fit lacks are read from its file.
        weights: For a batch, each holding's share of the portfolio: a mapping, a Series, a file
            with the columns ticker and weight, or "equal", which is the default. They sum to 1, and
            a short holding's is negative. Cash is held under the name "CASH".
        positions: In place of weights, numbers of shares by ticker, or a file of shares or of
            market values. "CASH" is a sum of money. The figures are then in money.
        levels: Those of value at risk and expected shortfall. 0.975 gives `var_97.5` and `es_97.5`.

    Raises:
        InputError: A fit is unchecked or did not converge, or its model has no forecast.
        FitError: Prices overflow on every path.
    """
    settings = checked_settings(horizon, paths, seed, levels)
    settings |= checked_what_if(psi_shift, scale, drivers, volatility, correlation_shock, only)
    settings["past"] = checked_window(past)
    if is_portfolio(result, weights, positions):
        if events is not None:
            raise InputError("--events here is for one stock: give a batch's to batch --events")
        members = members_of(result)
        book = read_book(members, weights, positions)
        with running(jobs, None, progress=False) as workers:
            return portfolio_forecast(members, book, settings, calendar, workers.jobs)
    if settings["only"] or settings["correlation_shock"]:
        option = "--only" if settings["only"] else "--correlation-shock"
        raise InputError(f"{option} needs a batch, and this is not one")
    record: FitRecord = as_fit(result)
    record.refuse_unconverged()
    record = replace(record, series=with_options(record.series, calendar=calendar))
    record, notes = _with_events(record, events)
    forecaster = Forecaster(record, record.series, jobs)
    gains = None
    if settings["past"]:
        window, name = PastWindow(settings["past"]), name_of(record.series)
        window.add(name, record.series)
        gains = window.gains({name: 1.0})
    found = forecast_from(forecaster, forecaster.now(), settings, notes, sharpened=paths is None)
    return replace(found, past=gains)


def rolling_forecasts(
    result: FitRecord | PathLike,
    later_prices: Sequence[float] | PriceSource,
    *,
    horizon: int = 20,
    paths: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    every: int = 1,
    benchmark: PriceSource | None = None,
    drivers: LaterValues | None = None,
    levels: Sequence[float] = LEVELS,
) -> Iterator[Forecast]:
    """The forecast that could have been made just before each of `later_prices`, for backtests.

    Those prices are plain numbers, or anything that `read_prices` takes or gives. They are joined
    to the fit's as in `FitResult.update`, so rows that it already has get no forecast. The
    parameters stay as fitted, while a filter updates the sentiments from each step once it is past.
    With `every`, only one forecast in that many is made, starting with the first. `benchmark` and
    `drivers` are as in `update`, and the other arguments are those of `forecast`.

    Raises:
        InputError: The later prices are of another series, or the fit gives no forecast.
    """
    record, settings = as_fit(result), checked_settings(horizon, paths, seed, levels=levels)
    every = whole_number("every", every, 1)
    pieces = read_pieces(record.series, later_prices, {})
    alongside = Alongside(LaterIndex(benchmark), LaterDrivers(drivers))
    forecaster, notes = through_later(record, pieces, alongside, jobs)
    for present in islice(forecaster.before_later_rows(), 0, None, every):
        yield forecast_from(forecaster, present, settings, notes)


def through_later(
    record: FitRecord, pieces: Sequence[PriceSeries], alongside: Alongside, jobs: int | None
) -> tuple[Forecaster, list[str]]:
    """For the fit's prices and those after them, and what the user should know of the join."""
    record.refuse_unconverged()
    record, whole, notes = carried_on(record, pieces, alongside)
    return Forecaster(record, whole, jobs), notes


def _with_events(record: FitRecord, given: Any) -> tuple[FitRecord, list[str]]:
    """Only events whose news may be still to come are added, since the past is as it was fitted."""
    if given is None:
        return record, []
    series, table = record.series, record.fitted_series._timetable
    if record._spec.events is None or series.dates is None or table is None:
        raise InputError(
            "this fit has not learned what an event brings: fit again with --events, and past dates"
        )
    events, warnings = events_for(series, given)
    later = events[span_of(events)[1] >= table.ends(series.dates[-1:], is_timed(events))]
    return record._respecified(events=[*record._spec.events, *map(str, later)]), warnings
