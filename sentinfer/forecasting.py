"""Running the full market onward from a fit's last state."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sentinfer.errors import FitError, InputError
from sentinfer.prices.series import PriceSeries
from sentinfer.result import load
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.files import PathLike, fresh_folder, json_values, new_folder, write_json
from sentinfer.runtime.seeds import checked_seed, stream
from sentinfer.states.filtering import Particles
from sentinfer.states.reduced_form import returns_and_levels
from sentinfer.store.record import FORMAT, FitRecord
from sentinfer.summaries.returns import net_log_price
from simulator import Sentiments, settled_portfolios
from simulator.errors import real_number, whole_number

MARKER = "forecast.json"
QUANTILES = (1, 5, 25, 50, 75, 95, 99)
_MOST_PRICES = 20_000_000
_BATCH, _FILTER_COPIES = 100, 100


@dataclass(frozen=True, eq=False)
class Forecast:
    """Simulated futures.

    Attributes:
        series: The prices up to the present.
        paths: Prices as (path, step), where step 0 is the last real price.
        settings: The model, seed, horizon, psi_shift and number of paths.
    """

    series: PriceSeries
    paths: Floats
    settings: dict[str, Any]
    warnings: list[str]

    def summary(self) -> pd.DataFrame:
        """For each step ahead: price quantiles, value at risk and expected shortfall.

        Risk figures are losses as a share of the last price: `var_95` is exceeded one time in
        twenty, and `es_95` is the mean loss when it is.
        """
        prices = np.sort(self.paths[:, 1:], axis=0)
        columns = {f"q{q:02}": np.quantile(prices, q / 100, axis=0) for q in QUANTILES}
        for level in (95, 99):
            worst = prices[: math.ceil(len(prices) * (100 - level) / 100)]
            columns[f"var_{level}"] = 1 - columns[f"q{100 - level:02}"] / self.paths[0, 0]
            columns[f"es_{level}"] = 1 - worst.mean(axis=0) / self.paths[0, 0]
        return pd.DataFrame(columns, pd.RangeIndex(1, self.paths.shape[1], name="step"))

    def to_dict(self) -> dict[str, Any]:
        """The contents of `forecast.json`."""
        steps = self.summary().reset_index().to_dict("records")
        about = {"format": FORMAT, **self.settings, "data": self.series.describe()}
        return json_values(about | {"steps": steps, "warnings": self.warnings})

    def save(self, folder: PathLike | None = None, *, overwrite: bool = False) -> Path:
        """Write the table and the fan chart, by default to a new folder under `results/`."""
        from sentinfer.report.canvas import house_style
        from sentinfer.report.forecast_plots import fan_chart

        target = fresh_folder("forecast") if folder is None else Path(folder)
        with new_folder(target, MARKER, overwrite) as stage, house_style():
            summary = self.summary()
            summary.to_csv(stage / "forecast.csv")
            chart = fan_chart(self.series, summary, self.settings["psi_shift"])
            chart.savefig(stage / "forecast.png")
            write_json(stage / MARKER, self.to_dict())
        return target


def forecast(
    result: FitRecord | PathLike,
    *,
    horizon: int = 20,
    psi_shift: float = 0.0,
    paths: int = 4000,
    seed: int = 1,
) -> Forecast:
    """Simulate the steps after a fit's last price, over its posterior draws.

    Args:
        result: A fit, or the folder of a saved one.
        horizon: Steps ahead.
        psi_shift: A lasting change to psi from the first step, for "what if" questions.
        paths: Futures to simulate, rounded up to a whole number for each posterior draw.
        seed: Determines the result.
    """
    record = result if isinstance(result, FitRecord) else load(result)
    settings = _settings(record, horizon, psi_shift, paths, seed)
    return _run(record, record.series, Particles.from_last(record.states.last, 1), settings)


def rolling_forecasts(
    result: FitRecord | PathLike,
    later_prices: Sequence[float] | Floats,
    *,
    horizon: int = 20,
    paths: int = 4000,
    seed: int = 1,
) -> Iterator[Forecast]:
    """The forecast that could have been made just before each of `later_prices`, for backtests.

    Those prices follow on from the fit's last. The parameters stay as fitted, while a particle
    filter on the reduced form updates psi and rho from each price once it is past.
    """
    record = result if isinstance(result, FitRecord) else load(result)
    settings, known = _settings(record, horizon, 0.0, paths, seed), len(record.series)
    prices = np.append(record.series.prices, later_prices)
    if not (np.isfinite(prices) & (prices > 0)).all():
        raise InputError("later_prices must all be numbers above 0")
    changes, levels = returns_and_levels(prices, record.market.rate)
    particles, rng = Particles.from_last(record.states.last, _FILTER_COPIES), stream(seed, "filter")
    for now in range(known, len(prices)):
        yield _run(
            record, PriceSeries(prices[:now], source=record.series.source), particles, settings
        )
        particles = particles.observe(changes[now - 1], levels[now - 1], record.market, rng)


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


def _run(
    record: FitRecord, series: PriceSeries, now: Particles, settings: dict[str, Any]
) -> Forecast:
    market, horizon = record.market, settings["horizon"]
    rng = stream(settings["seed"], "forecast", len(series))
    copies = math.ceil(settings["paths"] / len(now.psi))
    state = now.thinned(copies, rng)
    psi, rho = np.empty((2, state.psi.size, horizon))
    for step in range(horizon):
        state = state.step(rng)
        psi[:, step], rho[:, step] = state.psi.ravel() + settings["psi_shift"], state.rho.ravel()
    lambda_, sigma_b = (state.draws[name].repeat(copies) for name in ("lambda_", "sigma_b"))
    futures = list(map(Sentiments, psi, lambda_, rho, sigma_b))
    # Only the price relative to cash matters, so the settled portfolios serve at today's price.
    opening = settled_portfolios(market.agents, market.sigma_calm)
    opening = replace(
        opening, price=opening.price * np.exp(net_log_price(series.prices, market.rate)[-1])
    )
    prices = np.concatenate(
        [
            market.run_many(futures[start : start + _BATCH], horizon, rng, opening)[0]
            for start in range(0, len(futures), _BATCH)
        ]
    )
    ran = np.isfinite(prices[:, -1])
    if not ran.any():
        raise FitError("prices overflow on every path: use a shorter --horizon")
    warnings = [f"{(~ran).sum():,} paths overflowed, and are left out."] * (not ran.all())
    if not record.converged:
        warnings.append("The fit did not converge, so do not use this forecast.")
    if not record.fits_prices:
        warnings.append(
            f"The {record.model} model failed checks on this series: see sentinfer diagnose."
        )
    paths = prices[ran] / opening.price * series.prices[-1]
    return Forecast(series, paths, settings | {"paths": len(paths)}, warnings)
