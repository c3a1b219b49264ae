"""The forecast of one stock: the full market, run onward from a fit's last state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from sentinfer.errors import InputError
from sentinfer.forecasting.futures import AS_IT_IS, FilterState, Forecaster, WhatIf
from sentinfer.prices import PriceSeries
from sentinfer.prices.series import labels_after
from sentinfer.report.job_views import forecast_view
from sentinfer.report.saved import FromFits
from sentinfer.report.verdict import inherited_warnings
from sentinfer.report.view import View
from sentinfer.runtime.arrays import Dates, Floats
from sentinfer.runtime.seeds import checked_seed
from sentinfer.store.record import FitRecord
from simulator.errors import real_number, whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUANTILES = (1, 5, 25, 50, 75, 95, 99)
_MOST_PRICES = 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(FromFits):
    """Simulated futures.

    Attributes:
        series: The prices up to the present.
        paths: Prices as (path, step), where step 0 is the last real price.
        settings: The model, seed, horizon, psi_shift, scale, number of paths and any beta.
        volume: As (path, step ahead), in the series' own unit; None unless the fit used volume.
        plain: With `psi_shift` or `scale`, the forecast without them, from the same random numbers.
        verdict: How far to trust the fits behind it, as `FitResult.verdict` says of one.
    """

    series: PriceSeries
    paths: Floats
    settings: dict[str, Any]
    warnings: list[str]
    volume: Floats | None = None
    plain: "Forecast | None" = field(default=None, kw_only=True)
    _dates: Dates | None = field(default=None, kw_only=True)
    _note_on_dates: str | None = field(default=None, kw_only=True)

    _NAME: ClassVar[str] = "forecast"
    _OPTIONAL_FILES: ClassVar[tuple[str, ...]] = ("plain.csv", "holdings.csv", "correlation.csv")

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

    def plot(self) -> "Figure":
        """The fan chart."""
        from sentinfer.report.forecast_plots import fan_chart

        return fan_chart(self.series, self.summary(), self.settings, self._plain_summary())

    def _steps(self) -> list[dict[Any, Any]]:
        return [{"date": None} | row for row in self.summary().reset_index().to_dict("records")]

    def _contents(self) -> dict[str, Any]:
        about = self.settings | {"data": self.series.describe()}
        about |= {"plain_steps": self.plain and self.plain._steps(), "steps": self._steps()}
        return about | {"date_note": self._note_on_dates, "warnings": self.warnings}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"forecast": self.summary()} | (
            {"plain": self.plain.summary()} if self.plain else {}
        )

    def _body(self) -> View:
        summaries = self.summary(), self._plain_summary()
        return forecast_view(
            self.series, *summaries, self.settings, self.warnings, self._note_on_dates
        )

    def _plain_summary(self) -> pd.DataFrame | None:
        return self.plain.summary() if self.plain else None


def _what_if(record: FitRecord, settings: dict[str, Any]) -> WhatIf:
    named = {"lambda", "rho", "sigma_b", "sigma_calm"}
    named |= {*record.parameters.priors, *record.parameters.fixed}
    known = [name for name in record.description.filter().SCALABLE if name in named]
    for name in settings["scale"]:
        if name not in known:
            hint = ". To move psi, use --psi-shift" if name == "psi" else ""
            raise InputError(
                f"--scale takes a positive parameter of the {record.model} model, and not "
                f"{name!r:.40}: choose from {', '.join(known)}{hint}"
            )
    return WhatIf(settings["psi_shift"], settings["scale"])


def checked_settings(
    horizon: int, paths: int, seed: int, shift: float = 0.0, scale: Any = None
) -> dict[str, Any]:
    horizon = whole_number("horizon", horizon, 1, 5000)
    if not (scale is None or hasattr(scale, "items")):
        raise InputError(f"scale must be a mapping such as {{'lambda': 0.2}}, not {scale!r:.40}")
    return {
        "seed": checked_seed(seed),
        "horizon": horizon,
        "psi_shift": real_number("psi_shift", shift, above=-10, below=10),
        "paths": whole_number("paths", paths, 400, _MOST_PRICES // max(horizon, 20)),
        "scale": {
            name: real_number(f"the factor for {name}", factor, above=0, below=1e6)
            for name, factor in ({} if scale is None else scale).items()
        },
    }


def forecast_from(
    forecaster: Forecaster,
    present: FilterState,
    settings: dict[str, Any],
    notes: Sequence[str] = (),
) -> Forecast:
    record, series, horizon = forecaster.record, forecaster.first(present.rows), settings["horizon"]
    what_if, plain = _what_if(record, settings), None
    if what_if != AS_IT_IS:
        plain = forecast_from(forecaster, present, settings | AS_IT_IS._asdict(), notes)
    paths, volume, overflowed = forecaster.futures(
        present, horizon, settings["paths"], settings["seed"], what_if
    )
    warnings = list(notes)
    if overflowed:
        warnings.append(f"{overflowed:,} paths overflowed, and are left out.")
    table, dates = forecaster.timetable, forecaster.dates_after(present.rows, horizon)
    return Forecast(
        series,
        paths,
        {"model": record.model} | settings | {"paths": len(paths), "beta": record.beta},
        caveats(forecaster, warnings),
        volume,
        verdict=record.verdict,
        plain=plain,
        _dates=dates,
        _note_on_dates=table.note_on_days(dates[-1]) if table and dates is not None else None,
    )


def caveats(forecaster: Forecaster, notes: Sequence[str]) -> list[str]:
    """What should limit trust in a forecast: these notes, and all that does in its fit."""
    record = forecaster.record
    warnings = [*notes, *record.description.notes_on_forecast()]
    warnings += inherited_warnings(record)
    return list(dict.fromkeys(warnings))
