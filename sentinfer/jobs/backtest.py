"""Forecasts of a stock or a portfolio, scored on later prices beside those of simple rivals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import pandas as pd

from sentinfer.errors import FitError, InputError
from sentinfer.forecasting import scores, tarch
from sentinfer.forecasting.holdings import label
from sentinfer.forecasting.laws import Draws
from sentinfer.forecasting.risk import LEVELS, percent
from sentinfer.forecasting.rivals import RIVALS
from sentinfer.forecasting.track_record import TrackRecord, gains, statistics, track_record
from sentinfer.jobs.backtest_subjects import (
    Forecasts,
    Request,
    Subject,
    book_subject,
    stock_subject,
)
from sentinfer.jobs.batching.items import BatchSource
from sentinfer.jobs.batching.members import members_of
from sentinfer.jobs.book import Amounts, is_portfolio, read_book
from sentinfer.jobs.result import FitResult, as_fit
from sentinfer.jobs.stock_forecast import checked_settings
from sentinfer.jobs.updating import Alongside
from sentinfer.jobs.updating.benchmark import LaterIndex
from sentinfer.jobs.updating.driver_sources import LaterValues
from sentinfer.jobs.updating.drivers import LaterDrivers
from sentinfer.options.declaring import takes_options
from sentinfer.options.reading import ReadOptions
from sentinfer.prices.read import PriceSource
from sentinfer.report.backtest_text import additions_in, backtest_view
from sentinfer.report.saved import FromFits
from sentinfer.report.view import View
from sentinfer.runtime.files import PathLike
from sentinfer.runtime.running import running
from sentinfer.runtime.seeds import stream
from sentinfer.runtime.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OURS, _WITHOUT, _PATHS = "sentinfer", "without", 2000


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(FromFits):
    """How forecasts fared on spans that do not overlap, each made from earlier prices alone.

    Attributes:
        table: A row for each span, by its last date: its simple `return`, which for positions is
            the gain in money; the `var_95`, `es_95` and so on that were forecast for it, as
            positive losses; the `log_score`, which is the log of the forecast's density at that
            return; and the `crps`. TARCH-t's begin with `rival_`, EWMA's with `ewma_`, and those of
            historical simulation, which has no log score, with `historical_`. A rival's are NaN,
            with a warning, if it cannot be fitted. For a fit with drivers or feedback, those of the
            same fit without them begin with `without_`.
        settings: What was tested, the seed, paths, horizon, levels and any weights or positions.
        verdict: How far to trust the fits behind it, as `FitResult.verdict` says of one.
    """

    table: pd.DataFrame
    settings: dict[str, Any]
    warnings: list[str]
    _records: dict[str, TrackRecord | None] = field(kw_only=True)
    _errors: pd.DataFrame = field(kw_only=True)

    _NAME: ClassVar[str] = "backtest"

    def summary(self) -> pd.DataFrame:
        """A column for sentinfer, and one for each rival.

        For each level, the rows are the count and the rate of breaches, the p-values of Kupiec's
        test of that rate and of Christoffersen's test of independence, and Acerbi and Székely's
        statistic for expected shortfall with its p-value. Then come the mean `log_score` and
        `crps`, and the lead in each over TARCH-t, with standard errors. A positive lead is good.

        For a fit with drivers or feedback, the column "without" is the same fit with neither, and
        `log_score_gain` and `crps_gain` are our leads over that. Their standard errors are over the
        spans, and leave out the error of the two fits.
        """
        outcomes, rival = self.table["return"].to_numpy(), self._records[tarch.NAME]
        sides = {
            side: {"steps": len(outcomes)} | (statistics(record, outcomes, rival) if record else {})
            for side, record in self._records.items()
        }
        if (ours := self._records[_OURS]) and (without := self._records.get(_WITHOUT)):
            sides[_OURS] |= gains(ours, without)
        return pd.DataFrame(sides, list(sides[_OURS]), dtype=float).rename_axis("statistic")

    def traffic_lights(self) -> pd.DataFrame:
        """Basel's zone by level and forecaster: green, yellow or red, or None for too few steps."""
        summary, steps = self.summary(), len(self.table)
        zones = {
            percent(level): [
                scores.traffic_light(int(count), steps, level)
                if scores.can_judge(steps, level) and pd.notna(count)
                else None
                for count in summary.loc[f"breaches_{percent(level)}"]
            ]
            for level in self.settings["levels"]
        }
        return pd.DataFrame(zones, summary.columns, dtype=object).T.rename_axis("level")

    def monte_carlo_error(self) -> pd.DataFrame:
        """The sd over seeds of each of our figures of risk in `table`, in that figure's unit."""
        return self._errors.copy()

    def plot(self) -> "Figure":
        """Each return against its value at risk, and the lead in log score as it builds up."""
        from sentinfer.report.backtest_plots import backtest_plot

        return backtest_plot(self.table, self.settings)

    def _contents(self) -> dict[str, Any]:
        return self.settings | {
            "summary": self.summary().to_dict(),
            "traffic_lights": self.traffic_lights().to_dict(),
            "mean_monte_carlo_error": self._errors.mean().to_dict(),
            "warnings": self.warnings,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "backtest": self.table,
            "summary": self.summary(),
            "monte_carlo_error": self._errors,
        }

    def _body(self) -> View:
        tables = self.summary(), self.traffic_lights(), self._errors.mean()
        return backtest_view(*tables, self.settings, self.warnings)


@takes_options
def backtest(
    result: FitResult | PathLike | pd.DataFrame | Mapping[str, FitResult],
    later: BatchSource | Sequence[float] | None = None,
    *,
    weights: Amounts | None = None,
    positions: Amounts | None = None,
    horizon: int = 1,
    levels: Sequence[float] = LEVELS,
    benchmark: PriceSource | None = None,
    drivers: LaterValues | None = None,
    paths: int | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool | None = None,
    **reading: Unpack[ReadOptions],
) -> Backtest:
    """Score forecasts on later prices, with the parameters as they were fitted.

    A fit with drivers or feedback is also fitted again without them, and both are scored with the
    same random numbers. Options for reading take the place of those that the fit was read with.

    Args:
        result: A fit or a batch, as for `forecast`.
        later: As for `update`, so rows that the fit already has are passed over. By default, the
            files that were fitted.
        weights, positions: As for `forecast`. Numbers of shares are held throughout, while weights
            and market values are restored before each span.
        horizon: The steps in each span. Spans do not overlap, and any last part of one is left out.
        levels, seed, jobs: As for `forecast`.
        benchmark, drivers: As for `update`, or for `update_batch`.
        paths: Futures to simulate for each span: by default 2000, or more for a level above 0.99.
        progress: As for `fit`.

    Raises:
        InputError: There are too few later prices, they are of another series, most of them lack a
            driver's value, or a fit gives no forecast.
    """
    checked = checked_settings(horizon, paths, seed, levels=levels, usual_paths=_PATHS)
    settings = {key: checked[key] for key in ("seed", "paths", "horizon", "levels")}

    def request(batch: Sequence[str] = ()) -> Request:
        alongside = Alongside(LaterIndex(benchmark), LaterDrivers(drivers, batch))
        return Request(later, reading, alongside, **settings)

    with running(jobs, None, progress) as workers:
        if is_portfolio(result, weights, positions):
            members = members_of(result)
            book = read_book(members, weights, positions)
            subject = book_subject(members, book, request([*members.fits]), workers)
        else:
            subject = stock_subject(as_fit(result), request(), workers)
        return _scored(subject, settings, workers)


def _scored(subject: Subject, settings: dict[str, Any], workers: Workers) -> Backtest:
    index, outcomes = subject.outcomes.index, subject.outcomes.to_numpy()
    seed, levels = settings["seed"], settings["levels"]

    def record_of(forecasts: Forecasts, title: str) -> tuple[TrackRecord, list[dict[str, float]]]:
        errors = []

        def laws() -> Iterator[Draws]:
            workers.progress.start(title, len(outcomes))
            for draws, error in forecasts:
                errors.append(error)
                yield Draws(draws)
                workers.progress.advance()

        return track_record(laws(), outcomes, levels, stream(seed, "histories")), errors

    ours, errors = record_of(subject.forecasts, "Forecasting")
    records: dict[str, TrackRecord | None] = {_OURS: ours}
    tables, warnings = [pd.DataFrame({"return": outcomes}), ours.table], list(subject.warnings)
    if added := additions_in(subject.about):
        try:
            records[_WITHOUT] = without = record_of(subject.without(), f"Without {added}")[0]
            tables.append(without.table.add_prefix(f"{_WITHOUT}_"))
        except (FitError, InputError) as error:
            warnings.append(f"No fit without {added} could be made to compare with: {error}.")
    for name, rival in RIVALS.items():
        try:
            laws = rival.forecasts(subject.spans, stream(seed, name))
            sized = (law.times(size) for law, size in zip(laws, subject.sizes, strict=True))
            records[name] = track_record(sized, outcomes, levels, stream(seed, "histories", name))
        except FitError as error:
            records[name] = None
            warnings.append(f"{name} has no scores, since {error}.")
        table = record.table if (record := records[name]) else ours.table * float("nan")
        tables.append(table.add_prefix(rival.prefix))
    return Backtest(
        pd.concat(tables, axis=1).set_axis(index),
        subject.about | {"first": label(index[0]), "last": label(index[-1])} | settings,
        warnings,
        verdict=subject.verdict,
        _records=records,
        _errors=pd.DataFrame(errors, index),
    )
