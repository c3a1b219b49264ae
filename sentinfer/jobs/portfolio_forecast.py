"""The risk of a portfolio: each stock's own forecast, joined by a copula."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.forecasting import copula
from sentinfer.forecasting.book_risk import book_errors, parts_in_risk
from sentinfer.forecasting.correlation import correlation_of
from sentinfer.forecasting.draws import first_paths, paths_for, returns_of, thinned, too_few
from sentinfer.forecasting.futures import Forecaster
from sentinfer.forecasting.holdings import (
    Holding,
    past_returns,
    refuse_misaligned,
    side_by_side,
)
from sentinfer.forecasting.lead_lag import long_run_correlation
from sentinfer.forecasting.risk import percent
from sentinfer.forecasting.stresses import shocked
from sentinfer.jobs.batching.members import Members
from sentinfer.jobs.book import CASH, Book
from sentinfer.jobs.past_window import PastWindow
from sentinfer.jobs.stock_forecast import Forecast, forecast_from
from sentinfer.jobs.what_if import BookWhatIf, checked_what_if
from sentinfer.prices import PriceSeries
from sentinfer.prices.series import with_options
from sentinfer.report.portfolio_text import with_holdings
from sentinfer.report.view import View
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.workers import Workers
from sentinfer.store.verdict import gathered, verdict_on_all
from simulator.errors import named

_MOST_PRICES = 250_000_000  # Over holdings, paths and steps, at four bytes each.
_PRICES_AT_ONCE = 2_000_000  # Over the holdings that are being simulated, at about 200 bytes each.


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioForecast(Forecast):
    """A `Forecast` of a portfolio that is held with no further trades.

    With weights, it is worth 1 today. With positions, its paths and its risk are in money, and
    `series` is an index of its gains over its gross value.

    Attributes:
        holdings: For each, and for any cash, at the last step: with positions, its `value`; its
            `weight` in the net value, if that is positive; its part in `var_95`, `es_95` and so on,
            each of which sums to the portfolio's; and at the lowest level, its `share` of `es_95`
            and the `own_var_95` that it would have alone, as a share of its size. A short
            holding's comes from a rise. `own_var_95_error` is the Monte Carlo sd of that, and
            `paths` counts the futures behind it: fewer for a small holding, and more in a hedge.
        correlation: That of the copula at the first step, after any shock.
    """

    holdings: pd.DataFrame = field(kw_only=True)
    correlation: pd.DataFrame = field(kw_only=True)
    _errors: pd.DataFrame = field(kw_only=True)
    _past_gains: Floats = field(kw_only=True)

    def monte_carlo_error(self) -> pd.DataFrame:
        """The sd over seeds of each figure of risk.

        For a hedge, it may be a fifth too low, and for many long holdings, two fifths too high.
        """
        return self._errors.copy()

    def _gains(self) -> Floats:
        return np.asarray(self.paths[:, 1:] - self.paths[0, 0])

    def _history(self) -> Floats:
        if not self.settings["in_money"]:
            return self.series.prices
        totals = np.append(0, self._past_gains.cumsum())[-len(self.series) :]
        return np.asarray(self.paths[0, 0] + totals - totals[-1])

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | {"holdings": self.holdings.to_dict("index")}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return super()._tables() | {"holdings": self.holdings, "correlation": self.correlation}

    def _body(self) -> View:
        return with_holdings(super()._body(), self.series, self.holdings, self.settings)


def portfolio_forecast(
    members: Members, book: Book, settings: dict[str, Any], calendar: str | None, jobs: int
) -> PortfolioForecast:
    """Forecast a portfolio of a batch's fits. To save memory, a thread opens one at a time."""
    names, seed = book.amounts.index, settings["seed"]
    horizon, paths = settings["horizon"], settings["paths"]
    shape = horizon, len(names), paths
    if math.prod(shape) > _MOST_PRICES:
        raise InputError(f"{len(names):,} holdings need fewer --paths, or a shorter --horizon")
    what_if, window = BookWhatIf(settings, names), settings["past"] and PastWindow(settings["past"])
    settings = settings | {"only": what_if.only}
    cases = [settings, settings | checked_what_if()]
    draws = np.empty((1 + (cases[0] != cases[1]), *shape), np.float32)
    holdings, warnings, verdicts, models = {}, {}, {}, set[str]()
    amounts, events, assumed, assumed_plain = pd.Series(0.0, names), {}, {}, {}

    def simulated(counts: dict[str, int]) -> Iterator[tuple[str, Holding, Forecast]]:
        """Forecast these holdings with so many paths each, and put their returns in `draws`."""
        prices = horizon * max(counts.values(), default=1)
        at_once = max(min(jobs, len(counts), _PRICES_AT_ONCE // prices), 1)

        def one(name: str) -> tuple[str, Holding, Forecast]:
            with named(name):
                record = members.open(name)
                record.refuse_unconverged()
                record = replace(record, series=with_options(record.series, calendar=calendar))
                forecaster = Forecaster(record, record.series, math.ceil(jobs / at_once))
                holding = Holding.of(forecaster)
                chosen = what_if.settings_for(name, record) | {"paths": counts[name]}
                own = forecast_from(forecaster, forecaster.now(), chosen, with_volume=False)
            count = max(counts[name], paths)
            for case, each in zip(draws, (own, own.plain or own), strict=False):
                returns = returns_of(each.paths, count, stream(seed, "portfolio"))
                case[:, places[name]] = thinned(returns, paths)
            return name, holding, own

        return Workers(at_once).map(one, counts)

    places, counts = {name: k for k, name in enumerate(names)}, first_paths(book.amounts, paths)
    for name, holding, own in simulated(counts.to_dict()):
        with named(name):
            holdings[name] = holding
            refuse_misaligned({key: holdings[key] for key in (names[0], name)})
            amounts[name] = book.value_of(name, own.series)
            if window:
                window.add(name, own.series)
        assert own.verdict is not None
        warnings[name], verdicts[name] = own.warnings, own.verdict
        models.add(own.settings["model"])
        events[name], assumed[name] = own._events, own.assumed
        assumed_plain[name] = (own.plain or own).assumed
        if name == amounts.abs().idxmax():
            largest = own
    what_if.refuse_unused_paths()
    past_gains = window.gains(amounts) if window else None
    scores, returns, more = side_by_side(holdings)
    usual = correlation_of(scores.to_numpy(), held := amounts.to_numpy())
    markets = [holdings[name].closes_with for name in names]
    lasting = long_run_correlation(usual, scores.to_numpy(), markets, held)
    needed = paths_for(returns, amounts, paths, horizon)
    again = too_few(draws.reshape(-1, *shape[1:]), held, usual, counts.to_numpy() / paths)
    again |= needed > paths
    for name, *_ in simulated(needed[again].to_dict()):
        counts[name] = needed[name]
    worth, size = (held.sum() + book.cash, np.abs(held).sum()) if book.in_money else (1.0, 1.0)
    about = {"model": " and ".join(sorted(models)), "in_money": book.in_money}
    about |= {"measure": book.measure, "value": worth, "cash": book.cash}
    more += book.notes_on({x.calendar for x in holdings.values()})
    past, levels = past_returns(returns, amounts), settings["levels"]
    times = counts.to_numpy() / paths

    def joined(case: np.ndarray, chosen: dict[str, Any]) -> PortfolioForecast:
        shock = chosen["correlation_shock"]
        correlation, later = shocked(usual, held, shock), shocked(lasting, held, shock)
        copula.reorder(case, correlation, stream(seed, "copula"), later)
        gains, resampling = np.einsum("tsp,s->pt", case, held), stream(seed, "errors")
        errors = [book_errors(step, held, correlation, times, levels, resampling) for step in case]
        return PortfolioForecast(
            _index_of(past / size, largest.series),
            worth + np.column_stack([np.zeros(paths), gains]),
            about | chosen,
            [*more, *gathered(warnings)],
            verdict=verdict_on_all(verdicts),
            assumed=gathered(assumed if chosen is settings else assumed_plain),
            _dates=largest._dates,
            _note_on_dates=largest._note_on_dates,
            _events=_by_step(events),
            holdings=_with_sizes(parts_in_risk(case[-1], amounts, counts, levels), amounts, book),
            correlation=pd.DataFrame(correlation, names, names),
            _errors=pd.DataFrame(errors, largest._index()),
            _past_gains=past,
        )

    first, *plain = map(joined, draws, cases)
    if plain and held.min() < 0 < held.max():
        first.warnings.extend(_on_less_risk(first, plain[0]))
    return replace(first, plain=plain[0] if plain else None, past=past_gains)


def _on_less_risk(changed: PortfolioForecast, plain: PortfolioForecast) -> list[str]:
    """A warning if the what-if leaves a hedged book with a smaller shortfall at the last step."""
    name = f"es_{percent(plain.settings['levels'][0])}"
    fall = plain.holdings[name].sum() - changed.holdings[name].sum()
    if fall <= plain.monte_carlo_error()[name].iloc[-1]:
        return []
    return ["This what-if lowers the risk of the book, whose long and short holdings offset."]


def _index_of(returns: Floats, like: PriceSeries) -> PriceSeries:
    """The portfolio's value so far, on the last dates of its largest holding."""
    returns = returns[1 - len(like) :].clip(-0.99)
    values = np.append(1, np.cumprod(1 + returns))
    dates = np.asarray(like.dates)[-len(values) :]
    return PriceSeries(values / values[-1], dates, source="the portfolio")


def _by_step(events: dict[str, dict[int, list[str]] | None]) -> dict[int, list[str]] | None:
    """The holdings that may have an event at each step, from each one's own steps."""
    found = defaultdict(list)
    for name, steps in events.items():
        for step in steps or ():
            found[step].append(name)
    return None if all(steps is None for steps in events.values()) else dict(found)


def _with_sizes(parts: pd.DataFrame, amounts: pd.Series, book: Book) -> pd.DataFrame:
    """The holdings' parts in the risk, after their values and weights, and with a row of cash."""
    if book.cash:
        name = f"{CASH} (money)" if CASH in amounts else CASH
        amounts = pd.concat([amounts, pd.Series({name: book.cash})])
    sizes = {"weight": amounts}
    if book.in_money:
        has_worth = amounts.sum() > 1e-9 * amounts.abs().sum()
        sizes = {"value": amounts, "weight": amounts / (amounts.sum() if has_worth else math.nan)}
    return pd.DataFrame(sizes).join(parts.reindex(amounts.index, fill_value=0)).rename_axis("name")
