"""The forecast of one stock: the full market, run onward from a fit's last state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.forecasting.draws import returns_of, with_first_step
from sentinfer.forecasting.futures import AS_IT_IS, FilterState, Forecaster
from sentinfer.forecasting.risk import LEVELS, checked_levels, percent, risk_errors, risks
from sentinfer.jobs.what_if import checked_what_if, doubts_on, what_if_for
from sentinfer.preparation.events import event_kinds
from sentinfer.prices import PriceSeries
from sentinfer.prices.series import labels_after
from sentinfer.report.forecast_text import ForecastTables, assumptions, forecast_view, past_lines
from sentinfer.report.saved import FromFits
from sentinfer.report.verdict import inherited_warnings
from sentinfer.report.view import View
from sentinfer.runtime.arrays import Dates, Floats
from sentinfer.runtime.effort import effort
from sentinfer.runtime.seeds import checked_seed, stream
from simulator.errors import whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUANTILES = (1, 5, 25, 50, 75, 95, 99)
PATHS = 4000
_MOST_PRICES = 20_000_000
_FEWEST_IN_TAIL = 4  # Paths beyond the highest level.
_FIRST_STEP_TIMES = 6  # Of `risk_paths`, which gives TSLA's 99 % value at risk to about 1 %.


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(FromFits):
    """Simulated futures.

    Attributes:
        series: The prices up to the present.
        paths: Prices as (path, step), where step 0 is the last real price.
        settings: The model, seed, horizon, levels, what-ifs, number of paths and any beta.
        volume: As (path, step ahead), in the series' own unit; None unless the fit used volume.
        plain: With a what-if, the forecast without it, from the same random numbers.
        assumed: For a fit with drivers or feedback, what was assumed of them, in sentences.
        past: For a past window, by date, the `gain` that real returns would have brought since its
            first date, and then each holding's part. It is in the unit of the figures of risk.
        verdict: How far to trust the fits behind it, as `FitResult.verdict` says of one.
    """

    series: PriceSeries
    paths: Floats
    settings: dict[str, Any]
    warnings: list[str]
    volume: Floats | None = None
    plain: "Forecast | None" = field(default=None, kw_only=True)
    assumed: Sequence[str] = field(default=(), kw_only=True)
    past: pd.DataFrame | None = field(default=None, kw_only=True)
    _dates: Dates | None = field(default=None, kw_only=True)
    _note_on_dates: str | None = field(default=None, kw_only=True)
    # For each step that may hold a known event, whose it is. None if no fit was given events.
    _events: dict[int, list[str]] | None = field(default=None, kw_only=True)

    _NAME: ClassVar[str] = "forecast"
    _OPTIONAL_FILES: ClassVar[tuple[str, ...]] = (
        "plain.csv",
        "past.csv",
        "holdings.csv",
        "correlation.csv",
    )

    def summary(self) -> pd.DataFrame:
        """For each step ahead: price quantiles, value at risk and expected shortfall.

        Risk figures are losses as a share of the last price, or in money for positions: `var_95`
        is exceeded one time in twenty, and `es_95` is the mean loss when it is. Where the fit used
        volume, its quantiles follow. Where it was given events, `event` marks the steps that may
        hold one. Where the prices have dates, `date` comes last.
        """
        quantiles = np.quantile(self.paths[:, 1:], np.divide(QUANTILES, 100), axis=0)
        columns: dict[str, Any] = {
            f"q{q:02}": row for q, row in zip(QUANTILES, quantiles, strict=True)
        }
        columns |= risks(self._gains(), self.settings["levels"])
        if self.volume is not None:
            quantiles = np.quantile(self.volume, np.divide(QUANTILES, 100), axis=0)
            columns |= {f"volume_q{q:02}": row for q, row in zip(QUANTILES, quantiles, strict=True)}
        steps = self._index()
        if self._events is not None:
            columns["event"] = steps.isin(list(self._events))
        dates = self.series.next_dates(len(steps)) if self._dates is None else self._dates
        if dates is not None:
            columns["date"] = labels_after(self.series, dates)
        return pd.DataFrame(columns, steps)

    def monte_carlo_error(self) -> pd.DataFrame:
        """The sd over seeds of each figure of risk in `summary`, in that figure's own unit.

        It is the error of simulating the futures, and leaves out any of the fit or of the model.
        """
        errors = pd.DataFrame(risk_errors(self._gains(), self.settings["levels"]), self._index())
        errors.loc[1] *= math.sqrt(len(self.paths) / self.settings["first_step_paths"])
        return errors

    def plot(self) -> "Figure":
        """The fan chart."""
        from sentinfer.report.forecast_plots import fan_chart

        summary, plain = self.summary(), self._plain_summary()
        return fan_chart(self.series, self._history(), summary, self.settings, plain)

    def _index(self) -> pd.Index:
        return pd.RangeIndex(1, self.paths.shape[1], name="step")

    def _gains(self) -> Floats:
        """As (path, step ahead), in the unit of the figures of risk."""
        return np.asarray(self.paths[:, 1:] / self.paths[0, 0] - 1)

    def _history(self) -> Floats:
        """The past that leads up to the paths, in their unit."""
        return self.series.prices

    def _steps(self) -> list[dict[Any, Any]]:
        return [{"date": None} | row for row in self.summary().reset_index().to_dict("records")]

    def _contents(self) -> dict[str, Any]:
        about = self.settings | {"data": self.series.describe()}
        about |= {"plain_steps": self.plain and self.plain._steps(), "steps": self._steps()}
        about["monte_carlo_error"] = self.monte_carlo_error().reset_index().to_dict("records")
        about["assumed"] = list(self.assumed)
        about["past_gain"] = None if self.past is None else self.past.iloc[-1, 0]
        return about | {"date_note": self._note_on_dates, "warnings": self.warnings}

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"forecast": self.summary(), "monte_carlo_error": self.monte_carlo_error()}
        further = {"plain": self._plain_summary(), "past": self.past}
        return tables | {name: table for name, table in further.items() if table is not None}

    def _body(self) -> View:
        tables = ForecastTables(self.summary(), self._plain_summary(), self.monte_carlo_error())
        events, notes = self._events or {}, [*filter(None, [self._note_on_dates]), *self.assumed]
        if self.past is not None:
            in_money = self.settings.get("in_money", False)
            notes += past_lines(self.past, self.series.step_name, in_money)
        return forecast_view(self.series, tables, self.settings, events, self.warnings, notes)

    def _plain_summary(self) -> pd.DataFrame | None:
        return self.plain.summary() if self.plain else None


def checked_settings(
    horizon: int, paths: int | None, seed: int, levels: Any = LEVELS, usual_paths: int = PATHS
) -> dict[str, Any]:
    """With no `paths`, there are the usual number, or as many beyond a level higher than 99 %."""
    horizon = whole_number("horizon", horizon, 1, 5000)
    levels, most = checked_levels(levels), _MOST_PRICES // max(horizon, 20)
    chance = round(1 - levels[-1], 10)
    if paths is None:
        paths = min(max(usual_paths, round(usual_paths * (1 - LEVELS[-1]) / chance)), most)
    if (paths := whole_number("paths", paths, 400, most)) * chance < _FEWEST_IN_TAIL:
        raise InputError(
            f"a level of {percent(levels[-1])} % needs at least "
            f"{math.ceil(_FEWEST_IN_TAIL / chance):,} paths, and there are {paths:,}"
        )
    found = {"seed": checked_seed(seed), "horizon": horizon, "paths": paths, "levels": levels}
    return found | checked_what_if() | {"past": None}


def forecast_from(
    forecaster: Forecaster,
    present: FilterState,
    settings: dict[str, Any],
    notes: Sequence[str] = (),
    sharpened: bool = False,
    with_volume: bool = True,
) -> Forecast:
    """If `sharpened`, the first step, which is cheap and the most used, rests on more paths."""
    record, series, horizon = forecaster.record, forecaster.first(present.rows), settings["horizon"]
    table, dates = forecaster.timetable, forecaster.dates_after(present.rows, horizon)
    what_if, plain = what_if_for(record, settings, dates), None
    warnings = [*notes, *doubts_on(record, what_if)]
    if what_if != AS_IT_IS:
        unchanged = settings | AS_IT_IS._asdict()
        plain = forecast_from(forecaster, present, unchanged, notes, sharpened, with_volume)
    paths, volume, overflowed = forecaster.futures(
        present, horizon, settings["paths"], settings["seed"], what_if, with_volume
    )
    times = _FIRST_STEP_TIMES * effort().risk_paths // len(paths) if sharpened else 1
    counts = {"paths": len(paths), "first_step_paths": (count := max(times, 1) * len(paths))}
    if times > 1:
        first = forecaster.futures(present, 1, count, settings["seed"], what_if).prices
        rng = stream(settings["seed"], "first step")
        paths = with_first_step(paths, returns_of(first, count, rng)[0])
    if overflowed:
        warnings.append(f"{overflowed:,} paths overflowed, and are left out.")
    return Forecast(
        series,
        paths,
        {"model": record.model} | settings | counts | {"beta": record.beta},
        caveats(forecaster, warnings),
        volume,
        verdict=record.verdict,
        plain=plain,
        assumed=assumptions(record._spec, what_if.drivers, series.step_name, horizon),
        _dates=dates,
        _note_on_dates=table.note_on_days(dates[-1]) if table and dates is not None else None,
        _events=_events_ahead(forecaster, series, dates),
    )


def _events_ahead(
    forecaster: Forecaster, series: PriceSeries, dates: Dates | None
) -> dict[int, list[str]] | None:
    if (events := forecaster.record._spec.events) is None or dates is None:
        return None
    both = np.append(np.asarray(series.dates)[-2:], dates)
    kinds = event_kinds(forecaster.timetable, both, events, len(both))[2:]
    return {int(step) + 1: ["yes"] for step in np.flatnonzero(kinds)}


def caveats(forecaster: Forecaster, notes: Sequence[str]) -> list[str]:
    """What should limit trust in a forecast: these notes, and all that does in its fit."""
    record = forecaster.record
    warnings = [*notes, *record.description.notes_on_forecast()]
    warnings += inherited_warnings(record)
    return list(dict.fromkeys(warnings))
