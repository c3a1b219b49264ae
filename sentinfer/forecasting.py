"""Running the full market onward from a fit's last state."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.futures import Forecaster
from sentinfer.planning.events import events_for, is_timed, span_of
from sentinfer.prices import PriceSeries, PriceSource
from sentinfer.prices.series import DateLike, labels_after, with_options
from sentinfer.report.job_views import forecast_view
from sentinfer.report.since_fit import refit_advice
from sentinfer.report.view import Shown, View
from sentinfer.result import load
from sentinfer.runtime.arrays import Dates, Floats
from sentinfer.runtime.files import PathLike, fresh_folder, json_values, write_json
from sentinfer.runtime.folders import new_folder
from sentinfer.runtime.seeds import checked_seed
from sentinfer.states.base import Filter
from sentinfer.store.record import FORMAT, FitRecord
from sentinfer.updating.joining import join
from sentinfer.updating.later import read_pieces
from simulator.errors import real_number, whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARKER = "forecast.json"
QUANTILES = (1, 5, 25, 50, 75, 95, 99)
_MOST_PRICES = 20_000_000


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
    _dates: Dates | None = field(default=None, kw_only=True)
    _note_on_dates: str | None = field(default=None, kw_only=True)

    def summary(self) -> pd.DataFrame:
        """For each step ahead: price quantiles, value at risk and expected shortfall.

        Risk figures are losses as a share of the last price: `var_95` is exceeded one time in
        twenty, and `es_95` is the mean loss when it is. Where the fit used volume, its quantiles
        follow. Where the prices have dates, `date` comes last.
        """
        prices = np.sort(self.paths[:, 1:], axis=0)
        columns: dict[str, Any] = {
            f"q{q:02}": np.quantile(prices, q / 100, axis=0) for q in QUANTILES
        }
        for level in (95, 99):
            worst = prices[: math.ceil(len(prices) * (100 - level) / 100)]
            columns[f"var_{level}"] = 1 - columns[f"q{100 - level:02}"] / self.paths[0, 0]
            columns[f"es_{level}"] = 1 - worst.mean(axis=0) / self.paths[0, 0]
        if self.volume is not None:
            quantiles = np.quantile(self.volume, np.divide(QUANTILES, 100), axis=0)
            columns |= {f"volume_q{q:02}": row for q, row in zip(QUANTILES, quantiles, strict=True)}
        dates = self.series.next_dates(len(prices.T)) if self._dates is None else self._dates
        if dates is not None:
            columns["date"] = labels_after(self.series, dates)
        return pd.DataFrame(columns, pd.RangeIndex(1, self.paths.shape[1], name="step"))

    def to_dict(self) -> dict[str, Any]:
        """The contents of `forecast.json`."""
        steps = [{"date": None} | row for row in self.summary().reset_index().to_dict("records")]
        about = {"format": FORMAT, **self.settings, "data": self.series.describe()}
        return json_values(
            about | {"steps": steps, "date_note": self._note_on_dates, "warnings": self.warnings}
        )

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
        return forecast_view(
            self.series, self.summary(), self.settings, self.warnings, self._note_on_dates
        )


def forecast(
    result: FitRecord | PathLike,
    *,
    horizon: int = 20,
    psi_shift: float = 0.0,
    paths: int = 4000,
    seed: int = 1,
    jobs: int | None = None,
    events: Iterable[DateLike] | PathLike | None = None,
    calendar: str | None = None,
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
        calendar: The exchange whose holidays to skip, in place of the fit's own.

    Raises:
        InputError: The fit is unchecked, or its model has no forecast.
        FitError: Prices overflow on every path.
    """
    record = result if isinstance(result, FitRecord) else load(result)
    settings = _settings(record, horizon, psi_shift, paths, seed)
    record = replace(record, series=with_options(record.series, calendar=calendar))
    record, notes = _with_events(record, events)
    forecaster = Forecaster(record, record.series, jobs)
    ((rows, present),) = forecaster.filters(len(record.series))
    return _forecast(forecaster, rows, present, settings, notes)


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

    Those prices are plain numbers, or anything that `read_prices` takes or gives. They are joined
    to the fit's as in `FitResult.update`, so rows that it already has get no forecast. The
    parameters stay as fitted, while a filter updates the sentiments from each step once it is past.
    With `every`, only one forecast in that many is made, starting with the first. The other
    arguments are those of `forecast`.

    Raises:
        InputError: The later prices are of another series, or the model has no forecast.
    """
    record = result if isinstance(result, FitRecord) else load(result)
    settings = _settings(record, horizon, 0.0, paths, seed)
    whole_number("every", every, 1)
    pieces = read_pieces(record.series, later_prices, {})
    whole, notes = join(record.series, pieces, record.fitted_series._timetable)
    forecaster = Forecaster(record, whole, jobs)
    for rows, present in forecaster.filters(len(record.series)):
        if rows < len(whole) and (rows - len(record.series)) % every == 0:
            yield _forecast(forecaster, rows, present, settings, notes)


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


def _forecast(
    forecaster: Forecaster,
    rows: int,
    present: Filter,
    settings: dict[str, Any],
    notes: Sequence[str] = (),
) -> Forecast:
    record, series = forecaster.record, forecaster.first(rows)
    choices = {key: settings[key] for key in ("horizon", "paths", "seed", "psi_shift")}
    paths, volume, overflowed = forecaster.futures(series, present, **choices)
    warnings = [*notes, *[f"{overflowed:,} paths overflowed, and are left out."] * (overflowed > 0)]
    warnings += record.description.notes_on_forecast(record.states.last)
    if not record.converged:
        warnings.append("The fit did not converge, so do not use this forecast.")
    if not record.fits_prices:
        warnings.append(
            f"The {record.model} model failed checks on this series: see sentinfer diagnose."
        )
    warnings += refit_advice(record)
    table, dates = forecaster.timetable, forecaster.dates_after(series, settings["horizon"])
    note = table.note_on_days(dates[-1]) if table and dates is not None else None
    if table and record._spec.overnight_scale is None and table.opens_session(table.dates).any():
        warnings.append(
            "This fit gave nights no scale of their own, and understates their risk: fit again."
        )
    settings = settings | {"paths": len(paths)}
    return Forecast(series, paths, settings, warnings, volume, _dates=dates, _note_on_dates=note)
