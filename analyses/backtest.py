"""Forecasts of the default fit beside those of `forecast_peers`, on real stocks. Needs `arch`.

    python -m analyses.backtest [FOLDER] [--events | --recent]

Each is fitted on a panel stock's first 1008 days and scored on the next 503, with its parameters
frozen. `--recent` takes the recent set in place of the panel.
A forecast sees only what came before the day that it scores. Every side is scored from the same
number of simulated paths. `--events` also scores forecasts that know the earnings dates.
"""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sentinfer
from analyses import panel_data, recent_data
from analyses.common import markdown, work_folder
from analyses.forecast_peers import GARCH, garch, range_rule
from sentinfer.forecasting.scores import log_density
from sentinfer.models.attention.states import smooth
from sentinfer.preparation.events import event_rows
from sentinfer.preparation.history import history_of
from sentinfer.preparation.volume import usable_volume
from sentinfer.prices.timing.timetable import Timetable

# Horizon: paths, and days between forecasts.
RUNS = {1: (2000, 1), 20: (1000, 10)}
OURS, RULE, DATED = "sentinfer", "The range rule", ", with dates"
WITH_EVENTS, RIVAL = "--events" in sys.argv, "TARCH-t"
STOCKS = recent_data if "--recent" in sys.argv else panel_data


def crps(samples: np.ndarray, outcome: float) -> float:
    ranked, count = np.sort(samples), len(samples)
    spread = ranked @ (2 * np.arange(count) - count + 1) / (count * (count - 1))
    return float(np.abs(ranked - outcome).mean() - spread)


def score(
    forecasts: Iterable[np.ndarray], series: sentinfer.PriceSeries, known: int, horizon: int
) -> pd.DataFrame:
    """A row for each forecast, which is simulated log returns over the horizon."""
    rows, starts = [], range(known - 1, len(series) - horizon, RUNS[horizon][1])
    labels = series.labels
    for start, samples in zip(starts, forecasts, strict=False):
        outcome = np.log(series.prices[start + horizon] / series.prices[start])
        rare, unusual, median = np.quantile(samples, [0.01, 0.05, 0.5])
        rows.append(
            {
                "date": labels[start],
                "log score": log_density(samples, outcome),
                "CRPS x 100": 100 * crps(samples, outcome),
                "VaR 95 broken, %": 100 * (outcome < unusual),
                "VaR 99 broken, %": 100 * (outcome < rare),
                "direction right, %": 100 * (median * outcome > 0) if outcome else np.nan,
            }
        )
    return pd.DataFrame(rows).set_index("date")


def ours(
    fit: sentinfer.FitResult, later: sentinfer.PriceSeries, horizon: int
) -> Iterator[np.ndarray]:
    paths, every = RUNS[horizon]
    ahead = sentinfer.rolling_forecasts(
        fit, later, horizon=horizon, paths=paths, every=every, jobs=1
    )
    return (np.log(each.paths[:, -1] / each.paths[:, 0]) for each in ahead)


def with_dates(fit: sentinfer.FitResult, dates: list[str]) -> sentinfer.FitResult:
    """As `fit(events=dates)` would give it. Events leave the posterior alone, so that is reused."""
    fit, volume = fit._respecified(events=dates), usable_volume(fit.series)
    rng, z = np.random.default_rng(1), fit.parameters.standardise(fit.posteriors["emcee"].draws)
    points = fit.parameters.points(rng.choice(np.concatenate(z), 400))
    history = history_of(
        fit.series, volume.known if volume else None, fit._spec, fit.series._timetable
    )
    return replace(fit, states=smooth(history, points, rng))


def one_stock(
    ticker: str,
    fit: sentinfer.FitResult,
    series: sentinfer.PriceSeries,
    dates: list[str],
    folder: Path,
) -> pd.DataFrame:
    kept = folder / f"{ticker}.csv"
    if not kept.exists():
        known = len(fit.series)
        later, sides = series.part(known, len(series)), {}
        for horizon, (paths, every) in RUNS.items():
            sides[horizon, OURS] = ours(fit, later, horizon)
            sides |= {(horizon, n): garch(n, series, known, horizon, paths, every) for n in GARCH}
        sides[1, RULE] = range_rule(series, known, RUNS[1][0])
        if dates:
            rows = event_rows(Timetable(np.asarray(series.dates)), np.asarray(series.dates), dates)[
                0
            ]
            sides[1, OURS + DATED] = ours(with_dates(fit, dates), later, 1)
            sides[1, RULE + DATED] = range_rule(series, known, RUNS[1][0], rows)
        scores = {key: score(each, series, known, key[0]) for key, each in sides.items()}
        pd.concat(scores, names=["days", "model"]).to_csv(kept)
    return pd.read_csv(kept).assign(ticker=ticker)


def with_errors(values: pd.Series, places: int) -> str:
    """The mean, and its errors clustered by stock and by calendar quarter."""
    values = values.dropna()
    quarters = pd.PeriodIndex(values.index.get_level_values("date"), freq="Q")
    sums = [(values - values.mean()).groupby(by).sum() for by in ("ticker", quarters)]
    errors = [x.std() * np.sqrt(len(x)) / len(values) for x in sums]
    return "{:.{p}f} ± {:.{p}f}, {:.{p}f}".format(values.mean(), *errors, p=places)


if __name__ == "__main__":
    files = [panel_data.folder() / f"{part}earnings.csv" for part in ("", "later-")]
    events = pd.concat(map(pd.read_csv, files)).groupby("ticker")["date"].agg(list)
    folder = work_folder(f"backtest-{STOCKS.__name__}-{WITH_EVENTS}")
    stocks = Parallel(-1)(
        delayed(one_stock)(
            name, fit, STOCKS.whole(name), events.get(name, []) * WITH_EVENTS, folder
        )
        for name, fit in STOCKS.fits().items()
    )
    scores = pd.concat(stocks).set_index(["days", "model", "ticker", "date"])
    for days in RUNS:
        sides = {
            model: x.droplevel(0) for model, x in scores.loc[days].groupby("model", sort=False)
        }
        lines = [
            [
                model,
                with_errors((own - sides[RIVAL])["log score"], 4),
                f"{own['CRPS x 100'].mean():.3f}",
                *(with_errors(own[name], 1) for name in own if "%" in name),
            ]
            for model, own in sides.items()
        ]
        headers = [f"{days} days", f"Log score over {RIVAL}'s", *scores.columns[1:]]
        print(markdown(headers, lines), f"{RIVAL}'s own: {sides[RIVAL]['log score'].mean():.4f}")
        for end in ("", DATED)[: 1 + WITH_EVENTS] if days == 1 else ():
            gain = (sides[OURS + end] - sides[RULE + end])["log score"]
            print(f"Ours less the range rule{end}: {with_errors(gain, 4)}")
