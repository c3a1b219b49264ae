"""The stock or the portfolio under a backtest: what it gained in each span, and our forecasts."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.forecasting import copula
from sentinfer.forecasting.book_risk import book_errors
from sentinfer.forecasting.correlation import correlation_of
from sentinfer.forecasting.draws import paths_for, returns_of, thinned
from sentinfer.forecasting.futures import Forecaster
from sentinfer.forecasting.holdings import (
    Holding,
    label,
    past_returns,
    refuse_unlike,
    side_by_side,
)
from sentinfer.forecasting.lead_lag import long_run_correlation
from sentinfer.forecasting.risk import risk_errors
from sentinfer.forecasting.rivals import Spans
from sentinfer.jobs.ablation import without_additions
from sentinfer.jobs.batching.later import LaterPrices
from sentinfer.jobs.batching.members import Members
from sentinfer.jobs.book import Book
from sentinfer.jobs.forecast import through_later
from sentinfer.jobs.result import FitResult
from sentinfer.jobs.stock_forecast import caveats
from sentinfer.jobs.updating import Alongside
from sentinfer.jobs.updating.later import read_pieces
from sentinfer.options.reading import ReadOptions
from sentinfer.prices.table.model import listing
from sentinfer.report.words import name_of
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.workers import Workers
from sentinfer.store.verdict import Verdict, gathered, verdict_on_all
from simulator.errors import named

Forecasts = Iterator[tuple[Floats, dict[str, float]]]


class Request(NamedTuple):
    """Where a backtest's later prices come from, and how its forecasts are simulated."""

    later: Any
    reading: ReadOptions
    alongside: Alongside
    seed: int
    paths: int
    horizon: int
    levels: list[float]


class Subject(NamedTuple):
    """A stock or a portfolio, over spans that do not overlap.

    Attributes:
        outcomes: The gain in each span, by its last date.
        spans, sizes: The returns that rivals see, and what turns one into a gain in each span.
        forecasts: For each span, our simulated gains and the Monte Carlo errors of their risk.
        without: Fits again without any drivers or feedback, and gives the forecasts of that.
    """

    about: dict[str, Any]
    outcomes: pd.Series
    spans: Spans
    sizes: Floats
    forecasts: Forecasts
    without: Callable[[], Forecasts]
    warnings: list[str]
    verdict: Verdict


def stock_subject(fit: FitResult, request: Request, workers: Workers) -> Subject:
    if request.later is None:
        pieces = LaterPrices(None, request.reading, ()).pieces_for("", fit.series)
    else:
        pieces = read_pieces(fit.series, request.later, request.reading)
    forecaster, notes = through_later(fit, pieces, request.alongside, workers.jobs)
    _refuse_too_few(forecaster, request.horizon)
    series = forecaster.series
    prices = pd.Series(series.prices, series.index())[len(fit.series) - 1 :: request.horizon]
    outcomes = (prices / prices.shift() - 1)[1:]

    def forecasts(own: Forecaster) -> Forecasts:
        return ((x, risk_errors(x, request.levels)) for x in _draws(own, request.paths, request))

    about = {"name": name_of(series), "step": series.step_name, "weights": None, "in_money": False}
    return Subject(
        about | _additions([forecaster]),
        outcomes,
        _spans(series.prices[1:] / series.prices[:-1] - 1, len(series) - len(fit.series), request),
        np.ones(len(outcomes)),
        forecasts(forecaster),
        lambda: forecasts(without_additions(forecaster, workers)),
        caveats(forecaster, notes),
        fit.verdict,
    )


def book_subject(members: Members, book: Book, request: Request, workers: Workers) -> Subject:
    """Numbers of shares are held throughout. Weights and values are restored before each span."""
    sources = LaterPrices(request.later, request.reading, [*members.fits, *members.errors])
    holdings, forecasters, warnings, verdicts, starts, values = {}, {}, {}, {}, {}, {}
    for name in book.amounts.index:
        with named(name):
            fit = members.open(name)
            values[name] = book.value_of(name, fit.series)
            pieces = sources.pieces_for(name, fit.series)
            forecaster, more = through_later(fit, pieces, request.alongside._replace(name=name), 1)
            _refuse_too_few(forecaster, request.horizon)
            holdings[name] = Holding.of(forecaster)
        starts[name] = holdings[name].scores.index[len(fit.series) - 2]
        forecasters[name] = forecaster
        warnings[name], verdicts[name] = caveats(forecaster, more), fit.verdict
    refuse_unlike({k: label(x) for k, x in starts.items()}, "last days", "fit them all up to one")
    ranks, returns, more = side_by_side(holdings)
    known, horizon = int((ranks.index <= starts[name]).sum()), request.horizon
    _refuse_gaps(ranks[known:])
    first, later = pd.Series(values), returns.to_numpy()[known:]
    growth = np.cumprod(np.vstack([np.ones(len(first)), 1 + later]), axis=0)
    held = first.to_numpy() * (growth if book.measure == "quantity" else np.ones_like(growth))
    sizes = np.abs(held).sum(axis=1) if book.in_money else np.ones(len(held))
    rows = np.arange(0, len(later) - horizon + 1, horizon)
    gains = (held[rows] * (growth[rows + horizon] / growth[rows] - 1)).sum(axis=1)
    past = past_returns(returns[:known], first / sizes[0])
    steps = np.append(past, (held[:-1] * later).sum(axis=1) / sizes[:-1])

    def forecasts(own: dict[str, Forecaster], ranks: pd.DataFrame) -> Forecasts:
        paths, seed = request.paths, request.seed
        rng, resampling = stream(seed, "copula"), stream(seed, "errors")
        needed = paths_for(returns[:known], first, paths, horizon)
        streams = [_draws(x, int(needed[name]), request) for name, x in own.items()]
        times, markets = needed.to_numpy() / paths, [x.closes_with for x in holdings.values()]
        for row in rows:
            each = np.array([thinned(x, paths) for x in workers.map_here(next, streams)])
            first_step = correlation_of(seen := ranks.to_numpy()[: known + row], held[row])
            lasting = long_run_correlation(first_step, seen, markets, held[row])
            correlation = lasting + (first_step - lasting) / horizon
            copula.reorder(each[None], correlation, rng)
            errors = book_errors(each, held[row], correlation, times, request.levels, resampling)
            yield held[row] @ each, errors

    def without() -> Forecasts:
        plain = {}
        for name, forecaster in forecasters.items():
            with named(name):
                plain[name] = without_additions(forecaster, workers)
        return forecasts(plain, side_by_side({k: Holding.of(x) for k, x in plain.items()})[0])

    about = {"name": f"a portfolio of {len(first):,}", "step": holdings[name].step_name}
    about_book = {"in_money": book.in_money, "measure": book.measure, "cash": book.cash}
    amounts = {"weights": None} | {
        "positions" if book.in_money else "weights": book.amounts.to_dict()
    }
    return Subject(
        about | amounts | about_book | _additions(forecasters.values()),
        pd.Series(gains, ranks.index[known + rows + horizon - 1].rename("date")),
        _spans(steps, len(later), request),
        sizes[rows],
        forecasts(forecasters, ranks),
        without,
        [*more, *book.notes_on({x.calendar for x in holdings.values()}), *gathered(warnings)],
        verdict_on_all(verdicts),
    )


def _additions(forecasters: Iterable[Forecaster]) -> dict[str, Any]:
    """The names of these fits' drivers, and whether any has feedback."""
    specs = [forecaster.record._spec for forecaster in forecasters]
    names = dict.fromkeys(driver.name for spec in specs for driver in spec.drivers)
    return {"drivers": list(names), "feedback": any(spec.options.feedback for spec in specs)}


def _spans(returns: Floats, later: int, request: Request) -> Spans:
    """The whole spans in the last so many returns."""
    end, horizon = len(returns), request.horizon
    return Spans(returns, range(end - later, end - horizon + 1, horizon), horizon)


def _draws(forecaster: Forecaster, paths: int, request: Request) -> Iterator[Floats]:
    """The simulated simple returns that make the forecast of each span."""
    seed, horizon = request.seed, request.horizon
    rng, later = stream(seed, "backtest"), len(forecaster.series) - len(forecaster.record.series)
    for present in islice(forecaster.before_later_rows(), 0, later - horizon + 1, horizon):
        yield returns_of(forecaster.futures(present, horizon, paths, seed).prices, paths, rng)[-1]


def _refuse_too_few(forecaster: Forecaster, horizon: int) -> None:
    past = forecaster.record.series
    if (later := len(forecaster.series) - len(past)) <= 0:
        raise InputError(f"there are no prices after {past.labels[-1]}, so nothing can be scored")
    if later < horizon:
        raise InputError(
            f"a horizon of {horizon:,} needs as many prices after {past.labels[-1]}, and there are "
            f"only {later:,}"
        )
    for driver in forecaster.record._spec.drivers:
        if 2 * (known := driver.observed[len(past) :].sum()) < later:
            raise InputError(
                f"the driver {driver.name} has a value for only {known:,} of the {later:,} rows "
                f"after {past.labels[-1]}, so the scores would not be its own: give its later "
                "values with --driver, or score fewer rows with --end"
            )


def _refuse_gaps(later: pd.DataFrame) -> None:
    if (gaps := later.isna()).any(axis=None):
        day = gaps.any(axis=1).idxmax()
        raise InputError(
            f"{listing(gaps.columns[gaps.loc[day]])} has no price on {label(day)}, where other "
            "holdings have one: a backtest needs the same later rows for all"
        )
