"""The risk of a portfolio: each stock's own forecast, joined by a copula."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.forecasting import copula
from sentinfer.forecasting.correlation import correlation_of
from sentinfer.forecasting.draws import paths_for, returns_of, thinned
from sentinfer.forecasting.futures import AS_IT_IS, Forecaster
from sentinfer.forecasting.holdings import (
    Holding,
    past_returns,
    refuse_misaligned,
    side_by_side,
)
from sentinfer.jobs.batching.members import is_many, members_of
from sentinfer.jobs.stock_forecast import Forecast, forecast_from
from sentinfer.jobs.weights import read_weights
from sentinfer.prices import PriceSeries
from sentinfer.prices.series import with_options
from sentinfer.report.portfolio_text import with_holdings
from sentinfer.report.view import View
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.seeds import stream
from sentinfer.store.verdict import gathered, verdict_on_all
from simulator.errors import named

_MOST_PRICES = 250_000_000  # Over holdings, paths and steps, at four bytes each.
_NEAR_QUANTILE = 0.01  # Of the paths on each side, which give a holding's part in value at risk.


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioForecast(Forecast):
    """A `Forecast` of a portfolio that is worth 1 today, and is held with no further trades.

    Attributes:
        holdings: For each, at the last step: its `weight`; its part in `var_95`, `es_95`, `var_99`
            and `es_99`, each of which sums to the portfolio's; its `share` of `es_95`; and the
            `own_var_95` that it would have alone, as a share of its size. A short holding's comes
            from a rise.
        correlation: That of the copula.
    """

    holdings: pd.DataFrame = field(kw_only=True)
    correlation: pd.DataFrame = field(kw_only=True)

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | {"holdings": self.holdings.to_dict("index")}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return super()._tables() | {"holdings": self.holdings, "correlation": self.correlation}

    def _body(self) -> View:
        return with_holdings(super()._body(), self.series, self.holdings, self.settings["horizon"])


def is_portfolio(given: Any, weights: Any) -> bool:
    if not (many := is_many(given)) and weights is not None:
        raise InputError("--weights needs a batch, and this is not one")
    return many


def portfolio_forecast(
    batch: Any, given: Any, settings: dict[str, Any], calendar: str | None, jobs: int | None
) -> PortfolioForecast:
    """Forecast a portfolio of a batch's fits, opening them one at a time to save memory."""
    members = members_of(batch)
    weights = read_weights(given, members)
    shape = settings["horizon"], len(weights), settings["paths"]
    if math.prod(shape) > _MOST_PRICES:
        raise InputError(f"{len(weights):,} holdings need fewer --paths, or a shorter --horizon")
    cases = [settings, settings | AS_IT_IS._asdict()]
    draws = np.empty((1 + (cases[0] != cases[1]), *shape), np.float32)
    holdings, warnings, verdicts, models = {}, {}, {}, set[str]()
    rng, heaviest = stream(settings["seed"], "portfolio"), weights.abs().idxmax()

    def forecaster_of(name: str) -> Forecaster:
        record = members.open(name)
        record.refuse_unconverged()
        record = replace(record, series=with_options(record.series, calendar=calendar))
        return Forecaster(record, record.series, jobs)

    def draw(name: str, forecaster: Forecaster, paths: int) -> Forecast:
        own = forecast_from(forecaster, forecaster.now(), settings | {"paths": paths})
        for case, each in zip(draws, filter(None, (own, own.plain)), strict=True):
            found = thinned(returns_of(each.paths, paths, rng), settings["paths"])
            case[:, weights.index.get_loc(name)] = found
        return own

    for name in weights.index:
        with named(name):
            holdings[name] = Holding.of(forecaster := forecaster_of(name))
            refuse_misaligned({key: holdings[key] for key in (weights.index[0], name)})
            own = draw(name, forecaster, settings["paths"])
        warnings[name], verdicts[name] = own.warnings, forecaster.record.verdict
        models.add(forecaster.record.model)
        if name == heaviest:
            largest = own
    scores, returns, more = side_by_side(holdings)
    needed = paths_for(returns, weights, settings["paths"], settings["horizon"])
    for name in needed.index[needed > settings["paths"]]:
        with named(name):
            draw(name, forecaster_of(name), int(needed[name]))
    correlation = correlation_of(scores.to_numpy(), weights.to_numpy())
    forecasts: list[PortfolioForecast] = []
    for case, chosen in zip(draws, cases, strict=False):
        copula.reorder(case, correlation, stream(settings["seed"], "copula"))
        values = 1 + np.einsum("tsp,s->pt", case, weights.to_numpy())
        found = PortfolioForecast(
            _history(past_returns(returns, weights), largest.series),
            np.column_stack([np.ones(len(values)), values]),
            {"model": " and ".join(sorted(models))} | chosen,
            [*more, *gathered(warnings)],
            verdict=verdict_on_all(verdicts),
            _dates=largest._dates,
            _note_on_dates=largest._note_on_dates,
            holdings=_parts_in_risk(case[-1], weights),
            correlation=pd.DataFrame(correlation, weights.index, weights.index),
        )
        forecasts.append(found)
    return replace(forecasts[0], plain=forecasts[1] if forecasts[1:] else None)


def _history(returns: Floats, like: PriceSeries) -> PriceSeries:
    """The portfolio's value so far, on the last dates of its largest holding."""
    returns = returns[1 - len(like) :].clip(-0.99)
    values = np.append(1, np.cumprod(1 + returns))
    dates = np.asarray(like.dates)[-len(values) :]
    return PriceSeries(values / values[-1], dates, source="the portfolio")


def _parts_in_risk(returns: np.ndarray, weights: pd.Series) -> pd.DataFrame:
    """Euler's allocation: each holding's mean loss on the paths that make up the figure."""
    losses = -weights.to_numpy()[:, None] * returns
    total = losses.sum(axis=0)
    worst, near = np.argsort(-total), math.ceil(_NEAR_QUANTILE * len(total))
    columns = {"weight": weights.to_numpy()}
    for level in (95, 99):
        tail = math.ceil(len(total) * (100 - level) / 100)
        around = losses[:, worst[tail - min(near, tail // 2) : tail + min(near, tail // 2)]]
        parts = around.mean(axis=1)
        columns[f"var_{level}"] = parts * np.quantile(total, level / 100) / parts.sum()
        columns[f"es_{level}"] = losses[:, worst[:tail]].mean(axis=1)
    columns["share"] = columns["es_95"] / columns["es_95"].sum()
    columns["own_var_95"] = np.quantile(losses, 0.95, axis=1) / weights.abs().to_numpy()
    return pd.DataFrame(columns, weights.index.rename("name"))
