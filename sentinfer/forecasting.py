"""Running the full market onward from a fit's last state."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sentinfer.errors import FitError, InputError
from sentinfer.planning import calendar
from sentinfer.planning.events import event_kinds, events_for
from sentinfer.planning.history import history_of
from sentinfer.planning.volume import Volume, positive, usable_volume
from sentinfer.prices import PriceSeries, PriceSource, read_prices
from sentinfer.prices.bars import BAR
from sentinfer.prices.series import DateLike
from sentinfer.report.job_views import forecast_view
from sentinfer.report.view import Shown, View
from sentinfer.result import load
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.files import PathLike, fresh_folder, json_values, new_folder, write_json
from sentinfer.runtime.seeds import checked_seed, seed_for_prices, stream
from sentinfer.runtime.workers import Workers
from sentinfer.states.base import Filter
from sentinfer.store.record import FORMAT, FitRecord
from sentinfer.summaries.returns import net_log_price
from simulator import settled_portfolios
from simulator.errors import real_number, whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARKER = "forecast.json"
QUANTILES = (1, 5, 25, 50, 75, 95, 99)
_MOST_PRICES = 20_000_000
_BATCH = 200


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Shown):
    """Simulated futures.

    Attributes:
        series: The prices up to the present.
        paths: Prices as (path, step), where step 0 is the last real price.
        settings: The model, seed, horizon, psi_shift and number of paths.
        volume: As (path, step ahead), in the series' own unit; None unless the fit used volume.
    """

    series: PriceSeries
    paths: Floats
    settings: dict[str, Any]
    warnings: list[str]
    volume: Floats | None = None

    def summary(self) -> pd.DataFrame:
        """For each step ahead: price quantiles, value at risk and expected shortfall.

        Risk figures are losses as a share of the last price: `var_95` is exceeded one time in
        twenty, and `es_95` is the mean loss when it is. Where the fit used volume, its quantiles
        follow.
        """
        prices = np.sort(self.paths[:, 1:], axis=0)
        columns = {f"q{q:02}": np.quantile(prices, q / 100, axis=0) for q in QUANTILES}
        for level in (95, 99):
            worst = prices[: math.ceil(len(prices) * (100 - level) / 100)]
            columns[f"var_{level}"] = 1 - columns[f"q{100 - level:02}"] / self.paths[0, 0]
            columns[f"es_{level}"] = 1 - worst.mean(axis=0) / self.paths[0, 0]
        if self.volume is not None:
            quantiles = np.quantile(self.volume, np.divide(QUANTILES, 100), axis=0)
            columns |= {f"volume_q{q:02}": row for q, row in zip(QUANTILES, quantiles, strict=True)}
        return pd.DataFrame(columns, pd.RangeIndex(1, self.paths.shape[1], name="step"))

    def to_dict(self) -> dict[str, Any]:
        """The contents of `forecast.json`."""
        steps = self.summary().reset_index().to_dict("records")
        about = {"format": FORMAT, **self.settings, "data": self.series.describe()}
        return json_values(about | {"steps": steps, "warnings": self.warnings})

    def plot(self) -> "Figure":
        """The fan chart."""
        from sentinfer.report.canvas import house_style
        from sentinfer.report.forecast_plots import fan_chart

        with house_style():
            return fan_chart(self.series, self.summary(), self.settings["psi_shift"])

    def save(self, folder: PathLike | None = None, *, overwrite: bool = False) -> Path:
        """Write the table and the fan chart, by default to a new folder under `results/`."""
        from sentinfer.report.canvas import png

        target = fresh_folder("forecast") if folder is None else Path(folder)
        with new_folder(target, MARKER, overwrite) as stage:
            self.summary().to_csv(stage / "forecast.csv")
            (stage / "forecast.png").write_bytes(png(self.plot()))
            write_json(stage / MARKER, self.to_dict())
        return target

    def _view(self) -> View:
        return forecast_view(self.series, self.summary(), self.settings, self.warnings)


def forecast(
    result: FitRecord | PathLike,
    *,
    horizon: int = 20,
    psi_shift: float = 0.0,
    paths: int = 4000,
    seed: int = 1,
    jobs: int | None = None,
    events: Iterable[DateLike] | PathLike | None = None,
) -> Forecast:
    """Simulate the steps after a fit's last price, over its posterior draws.

    Args:
        result: A fit, or the folder of a saved one.
        horizon: Steps ahead.
        psi_shift: A lasting change to psi from the first step, for "what if" questions.
        paths: Futures to simulate, rounded up to a whole number for each posterior draw.
        seed: Determines the result, whatever `jobs` is.
        jobs: Threads to simulate on. The default is one for each core.
        events: Further dates known in advance, for a fit that was given past ones.
    """
    record = result if isinstance(result, FitRecord) else load(result)
    settings = _settings(record, horizon, psi_shift, paths, seed)
    forecaster = _Forecaster.of(_with_events(record, events), settings, jobs)
    return forecaster.run(record.series, forecaster.filter_at_end())


def rolling_forecasts(
    result: FitRecord | PathLike,
    later_prices: Sequence[float] | PriceSource,
    *,
    horizon: int = 20,
    paths: int = 4000,
    seed: int = 1,
    jobs: int | None = None,
    every: int = 1,
) -> Iterator[Forecast]:
    """The forecast that could have been made just before each of `later_prices`, for backtests.

    Those prices follow on from the fit's last. They are plain numbers, or anything that
    `read_prices` takes or gives, whose volume and bars are followed too if the fit used them. The
    parameters stay as fitted, while a filter updates the sentiments from each step once it is past.
    With `every`, only one forecast in that many is made, starting with the first.
    """
    record = result if isinstance(result, FitRecord) else load(result)
    forecaster = _Forecaster.of(record, _settings(record, horizon, 0.0, paths, seed), jobs)
    whole_number("every", every, 1)
    whole, known = _joined(record.series, later_prices), len(record.series)
    volume = np.full(len(whole), np.nan)
    if forecaster.volume and whole.volume is not None:
        volume = positive(whole.volume) / forecaster.volume.unit
        volume /= calendar.factors(forecaster.volume.effects, whole.dates)
    steps = history_of(whole, volume, record.market, record.settings).steps()
    present, rng = (
        forecaster.filter_at_end(),
        stream(seed_for_prices(seed, record.series.prices), "filter"),
    )
    for now in range(known, len(whole)):
        if (now - known) % every == 0:
            yield forecaster.run(whole.part(0, now), present)
        present = present.observe(steps[now - 1], rng)


def _joined(past: PriceSeries, source: Any) -> PriceSeries:
    """The fit's series, and then the later one."""
    if isinstance(source, PriceSeries | str | os.PathLike) or hasattr(source, "columns"):
        later = read_prices(source)
        prices, dates, volume = later.prices, later.dates, later.volume
        bars = {part: getattr(later, part) for part in BAR}
    else:
        prices, dates, volume, bars = np.ravel(source), None, None, {}
    if prices.dtype.kind not in "iuf" or not (np.isfinite(prices) & (prices > 0)).all():
        raise InputError("later_prices must all be numbers above 0")
    if past.dates is not None and dates is not None and dates[0] <= past.dates[-1]:
        raise InputError(
            f"later_prices must follow the fit's last date, {past.labels[-1]}, but start at "
            f"{later.labels[0]}"
        )

    def both(first: Any, second: Any) -> Any:
        return None if first is None or second is None else np.append(first, second)

    return PriceSeries(
        both(past.prices, prices),
        both(past.dates, dates),
        both(past.volume, volume),
        past.source,
        **{part: both(getattr(past, part), bars.get(part)) for part in BAR},
    )


def _with_events(record: FitRecord, given: Any) -> FitRecord:
    """Only dates after the last price are added, since the past is as it was fitted."""
    if given is None:
        return record
    if "events" not in record.settings or record.series.dates is None:
        raise InputError(
            "this fit has not learned what an event brings: fit again with --events, and past dates"
        )
    dates = events_for(record.series, given)
    later = dates[dates.astype("datetime64[D]") > record.series.dates[-1]]
    events = [*record.settings["events"], *map(str, later)]
    return replace(record, settings=record.settings | {"events": events})


def _settings(
    record: FitRecord, horizon: int, shift: float, paths: int, seed: int
) -> dict[str, Any]:
    horizon = whole_number("horizon", horizon, 1, 5000)
    return {
        "model": record.model,
        "seed": checked_seed(seed),
        "horizon": horizon,
        "psi_shift": real_number("psi_shift", shift, above=-10, below=10),
        "paths": whole_number("paths", paths, 400, _MOST_PRICES // max(horizon, 20)),
    }


@dataclass(frozen=True, eq=False)
class _Forecaster:
    """What the forecasts from one fit share."""

    record: FitRecord
    settings: dict[str, Any]
    volume: Volume | None
    workers: Workers

    @classmethod
    def of(cls, record: FitRecord, settings: dict[str, Any], jobs: int | None) -> "_Forecaster":
        volume = None if record.fits_volume is None else usable_volume(record.series)
        return cls(record, settings, volume, Workers(jobs))

    def filter_at_end(self) -> Filter:
        record, known = self.record, self.volume.known if self.volume else None
        history = history_of(record.series, known, record.market, record.settings)
        return record.description.filter().at_end(history, record.states.last)

    def run(self, series: PriceSeries, present: Filter) -> Forecast:
        market, settings = self.record.market, self.settings
        rng = stream(seed_for_prices(settings["seed"], series.prices), "forecast")
        dates = series.next_dates(settings["horizon"])
        both = None if dates is None else np.append(np.asarray(series.dates)[-2:], dates)
        kinds = event_kinds(both, self.record.settings.get("events", ()), settings["horizon"] + 2)
        futures, full_volume = present.futures(settings["paths"], kinds[2:], rng)
        shifted = replace(futures.sentiments, psi=futures.sentiments.psi + settings["psi_shift"])
        futures = futures._replace(sentiments=shifted)
        # Only the price relative to cash matters, so the settled portfolios serve at today's price.
        level = np.exp(net_log_price(series.prices, market.rate)[-1])
        all_shares = settled_portfolios(market.agents, market.sigma_calm).shares.sum()

        def simulate(task: tuple[int, np.random.Generator]) -> tuple[Floats, Floats]:
            some = futures.rows(slice(task[0], task[0] + _BATCH))
            return some.run(market, settings["horizon"], task[1], level)

        starts = range(0, len(full_volume), _BATCH)
        runs = self.workers.map(simulate, zip(starts, rng.spawn(len(starts)), strict=True))
        prices, shares = map(np.concatenate, zip(*runs, strict=True))
        ran = np.isfinite(prices[:, -1])
        if not ran.any():
            raise FitError("prices overflow on every path: use a shorter --horizon")
        paths, volume = prices[ran] / prices[0, 0] * series.prices[-1], None
        if self.volume and np.isfinite(full_volume).all():
            turnover = shares[ran, 1:] / all_shares
            by_day = calendar.factors(self.volume.effects, dates)
            volume = turnover * full_volume[ran, None] * self.volume.unit * by_day
        warnings = [f"{(~ran).sum():,} paths overflowed, and are left out."] * (not ran.all())
        return Forecast(
            series, paths, settings | {"paths": len(paths)}, warnings + self._caveats(), volume
        )

    def _caveats(self) -> list[str]:
        record = self.record
        caveats = record.description.notes_on_forecast(record.states.last)
        if not record.converged:
            caveats.append("The fit did not converge, so do not use this forecast.")
        if not record.fits_prices:
            caveats.append(
                f"The {record.model} model failed checks on this series: see sentinfer diagnose."
            )
        return caveats
