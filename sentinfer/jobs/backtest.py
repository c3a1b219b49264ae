"""One-step forecasts of a stock or a portfolio, scored on later prices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Unpack

import numpy as np
import pandas as pd

from sentinfer.errors import FitError, InputError
from sentinfer.forecasting import copula, scores, tarch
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
from sentinfer.jobs.batching.items import BatchSource
from sentinfer.jobs.batching.later import LaterPrices
from sentinfer.jobs.batching.members import members_of
from sentinfer.jobs.forecast import through_later
from sentinfer.jobs.portfolio_forecast import is_portfolio
from sentinfer.jobs.result import FitResult, as_fit
from sentinfer.jobs.stock_forecast import caveats, checked_settings
from sentinfer.jobs.updating.benchmark import LaterIndex
from sentinfer.jobs.updating.later import read_pieces
from sentinfer.jobs.weights import read_weights
from sentinfer.options.declaring import takes_options
from sentinfer.options.reading import ReadOptions
from sentinfer.prices.read import PriceSource
from sentinfer.prices.table.model import listing
from sentinfer.report.backtest_text import backtest_view
from sentinfer.report.saved import FromFits
from sentinfer.report.view import View
from sentinfer.report.words import name_of
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.workers import Workers
from sentinfer.store.verdict import Verdict, gathered, verdict_on_all
from simulator.errors import named

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIDES = {"sentinfer": "", tarch.NAME: "rival_"}  # Each forecaster, and its columns' prefix.


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(FromFits):
    """How one-step forecasts fared, each made from earlier prices alone.

    Attributes:
        table: A row for each later step, by date: its simple `return`; the `var_95` and
            `var_99` that were forecast for it, as positive losses; and the `log_score`, which is
            the log of the forecast's density at that return. TARCH-t's, which are exact, begin
            with `rival_`. They are NaN, with a warning, if it cannot be fitted.
        settings: What was tested, the seed, the number of paths and any weights.
        verdict: How far to trust the fits behind it, as `FitResult.verdict` says of one.
    """

    table: pd.DataFrame
    settings: dict[str, Any]
    warnings: list[str]

    _NAME: ClassVar[str] = "backtest"

    def summary(self) -> pd.DataFrame:
        """A column for sentinfer and one for TARCH-t.

        For each level, the rows are the count and the rate of breaches, and the p-values of
        Kupiec's test of that rate and of Christoffersen's test of independence. Then come the mean
        `log_score`, and its lead over TARCH-t's, each with a standard error.
        """
        table, sides = self.table, {}
        for side, prefix in _SIDES.items():
            found: dict[str, float] = {"steps": len(table)}
            sides[side] = found
            if (own := table[f"{prefix}log_score"]).isna().all():  # It could not be fitted.
                continue
            for level in scores.LEVELS:
                breaches = (table["return"] < -table[f"{prefix}var_{level}"]).to_numpy()
                found |= {
                    f"breaches_{level}": breaches.sum(),
                    f"breach_rate_{level}": breaches.mean(),
                    f"kupiec_p_{level}": scores.kupiec(breaches, 1 - level / 100),
                    f"christoffersen_p_{level}": scores.christoffersen(breaches),
                }
            for name, x in (("log_score", own), ("log_score_lead", own - table["rival_log_score"])):
                found |= {name: x.mean(), f"{name}_se": scores.standard_error(x.to_numpy())}
        return pd.DataFrame(sides, dtype=float).rename_axis("statistic")

    def plot(self) -> "Figure":
        """Each return against its value at risk, and the lead in log score as it builds up."""
        from sentinfer.report.backtest_plots import backtest_plot

        return backtest_plot(self.table, self.settings["name"])

    def _contents(self) -> dict[str, Any]:
        return self.settings | {"summary": self.summary().to_dict(), "warnings": self.warnings}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"backtest": self.table, "summary": self.summary()}

    def _body(self) -> View:
        return backtest_view(self.summary(), self.settings, self.warnings)


class _Request(NamedTuple):
    """Where a backtest's later prices come from, and how its forecasts are simulated."""

    later: Any
    reading: ReadOptions
    benchmark: LaterIndex
    paths: int
    seed: int


class _Subject(NamedTuple):
    """The stock or the portfolio under test.

    `returns` ends with one for each date of `index`, and `draws` gives the forecast of each.
    """

    about: dict[str, Any]
    index: pd.Index
    returns: Floats
    draws: Iterator[Floats]
    warnings: list[str]
    verdict: Verdict


@takes_options
def backtest(
    result: FitResult | PathLike | pd.DataFrame | Mapping[str, FitResult],
    later: BatchSource | Sequence[float] | None = None,
    *,
    weights: Mapping[str, float] | pd.Series | PathLike | None = None,
    benchmark: PriceSource | None = None,
    paths: int = 2000,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool | None = None,
    **reading: Unpack[ReadOptions],
) -> Backtest:
    """Score one-step forecasts on later prices, with the parameters as they were fitted.

    Options for reading take the place of those that the fit was read with.

    Args:
        result: A fit or a batch, as for `forecast`. A portfolio is rebalanced at each step.
        later: As for `update`, so rows that the fit already has are passed over. By default, the
            files that were fitted.
        weights, paths, seed, jobs: As for `forecast`.
        benchmark: As for `update`.
        progress: As for `fit`.

    Raises:
        InputError: There are no later prices, they are of another series, or a fit gives no
            forecast.
    """
    settings = {key: checked_settings(1, paths, seed)[key] for key in ("seed", "paths")}
    request = _Request(later, reading, LaterIndex(benchmark), **settings)
    with running(jobs, None, progress) as workers:
        if is_portfolio(result, weights):
            subject = _portfolio(result, weights, request, workers)
        else:
            subject = _stock(as_fit(result), request, workers)
        known, rows = len(subject.returns) - len(subject.index), []
        outcomes = subject.returns[known:]
        workers.progress.start("Forecasting", len(subject.index))
        for outcome, draws in zip(outcomes, subject.draws, strict=True):
            rows.append({"return": outcome} | scores.scores(draws, outcome))
            workers.progress.advance()
    warnings = list(subject.warnings)
    try:
        rival = tarch.tarch_forecasts(subject.returns, known).scores(outcomes)
    except FitError as error:
        rival = {name: np.full(len(rows), np.nan) for name in rows[0] if name != "return"}
        warnings.append(f"{tarch.NAME} has no scores, since {error}.")
    span = {"first": label(subject.index[0]), "last": label(subject.index[-1])}
    table = pd.DataFrame(rows, subject.index).assign(**{f"rival_{k}": x for k, x in rival.items()})
    return Backtest(table, subject.about | span | settings, warnings, verdict=subject.verdict)


def _draws(forecaster: Forecaster, paths: int, seed: int) -> Iterator[Floats]:
    """The simulated simple returns that make the forecast of each later row."""
    rng = stream(seed, "backtest")
    for present in forecaster.before_later_rows():
        yield returns_of(forecaster.futures(present, 1, paths, seed).prices, paths, rng)[0]


def _refuse_nothing_later(forecaster: Forecaster) -> None:
    if len(forecaster.series) <= len(past := forecaster.record.series):
        raise InputError(f"there are no prices after {past.labels[-1]}, so nothing can be scored")


def _stock(fit: FitResult, request: _Request, workers: Workers) -> _Subject:
    later, reading, benchmark, paths, seed = request
    if later is None:
        pieces = LaterPrices(None, reading, ()).pieces_for("", fit.series)
    else:
        pieces = read_pieces(fit.series, later, reading)
    forecaster, notes = through_later(fit, pieces, benchmark, workers.jobs)
    _refuse_nothing_later(forecaster)
    series = forecaster.series
    return _Subject(
        {"name": name_of(series), "step": series.step_name, "weights": None},
        series.index()[len(fit.series) :],
        series.prices[1:] / series.prices[:-1] - 1,
        _draws(forecaster, paths, seed),
        caveats(forecaster, notes),
        fit.verdict,
    )


def _portfolio(batch: Any, given: Any, request: _Request, workers: Workers) -> _Subject:
    later, reading, benchmark, paths, seed = request
    members = members_of(batch)
    weights = read_weights(given, members)
    sources = LaterPrices(later, reading, [*members.fits, *members.errors])
    holdings, forecasters, warnings, verdicts, starts = {}, {}, {}, {}, {}
    for name in weights.index:
        with named(name):
            fit = members.open(name)
            pieces = sources.pieces_for(name, fit.series)
            forecaster, more = through_later(fit, pieces, benchmark, 1)
            _refuse_nothing_later(forecaster)
            holdings[name] = Holding.of(forecaster)
        starts[name] = holdings[name].scores.index[len(fit.series) - 2]
        forecasters[name] = forecaster
        warnings[name], verdicts[name] = caveats(forecaster, more), fit.verdict
    refuse_unlike({k: label(x) for k, x in starts.items()}, "last days", "fit them all up to one")
    ranks, returns, more = side_by_side(holdings)
    known = int((ranks.index <= starts[name]).sum())
    if (gaps := ranks[known:].isna()).any(axis=None):
        day = gaps.any(axis=1).idxmax()
        raise InputError(
            f"{listing(gaps.columns[gaps.loc[day]])} has no price on {label(day)}, where other "
            "holdings have one: a backtest needs the same later rows for all"
        )

    def draws() -> Iterator[Floats]:
        rng, needed = stream(seed, "copula"), paths_for(returns[:known], weights, paths, 1)
        streams = [_draws(x, int(needed[name]), seed) for name, x in forecasters.items()]
        for row in range(known, len(ranks)):
            each = np.array([[thinned(x, paths) for x in workers.map_here(next, streams)]])
            copula.reorder(each, correlation_of(ranks.to_numpy()[:row], weights.to_numpy()), rng)
            yield weights.to_numpy() @ each[0]

    about = {"name": f"a portfolio of {len(weights):,}", "step": holdings[name].step_name}
    return _Subject(
        about | {"weights": weights.to_dict()},
        ranks.index[known:].rename("date"),
        past_returns(returns, weights),
        draws(),
        [*more, *gathered(warnings)],
        verdict_on_all(verdicts),
    )
