"""Forecasts of the default fit beside those of `forecast_peers`, on real stocks. Needs `arch`.

    python -m analyses.backtest [FOLDER] [--events | --recent]

Each is fitted on a panel stock's first 1008 days and scored on the next 503, with its parameters
frozen. `--recent` takes the recent set in place of the panel. Our forecasts are `later_draws`. The
rivals' are exact at one day, and simulated beyond. `--events` also scores forecasts of one day that
know the earnings dates.
"""

import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sentinfer
from analyses import panel_data, recent_data
from analyses.common import markdown, with_errors, work_folder
from analyses.forecast_peers import GARCH, garch, range_rule, tarch_paths
from analyses.later_draws import LONGER, later_draws, losses_at_risk
from sentinfer.forecasting.laws import Draws, Law
from sentinfer.models.attention.states import smooth
from sentinfer.preparation.events import event_rows
from sentinfer.preparation.history import history_of
from sentinfer.preparation.volume import usable_volume
from sentinfer.prices.timing.timetable import Timetable

OURS, RULE, DATED, RIVAL = "sentinfer", "The range rule", ", with dates", "TARCH-t"
RIVAL_PATHS = 2000


def score(
    laws: Iterable[Law], series: sentinfer.PriceSeries, starts: np.ndarray, horizon: int
) -> pd.DataFrame:
    """A row for each forecast of the log return over the horizon."""
    rows, outcomes = [], np.log(series.prices[starts + horizon] / series.prices[starts])
    for law, outcome in zip(laws, outcomes, strict=True):
        found = law.scores(outcome, (0.5, 0.95, 0.99))
        if isinstance(law, Draws):
            found["var_95"], found["var_99"] = losses_at_risk(law.values)
        rows.append(
            {
                "log score": found["log_score"],
                "CRPS": found["crps"],
                "VaR 95 passed, %": 100 * (outcome < -found["var_95"]),
                "VaR 99 passed, %": 100 * (outcome < -found["var_99"]),
                "direction right, %": 100 * (found["var_50"] * outcome < 0) if outcome else np.nan,
            }
        )
    return pd.DataFrame(rows, pd.Index(np.array(series.labels)[starts], name="date"))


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
    kept = folder / f"{ticker}{'-dated' if dates else ''}.csv"
    if not kept.exists():
        known, ours = len(fit.series), later_draws(fit, series, folder / f"{ticker}.npz")
        sides: dict[tuple[int, str], Iterable[Law]]
        sides = {(horizon, OURS): map(Draws, own.draws) for horizon, own in ours.items()}
        sides |= {(1, name): garch(name, series, known) for name in GARCH}
        sides[1, RULE] = range_rule(series, known)
        starts = ours[max(LONGER)].starts.tolist()
        paths = list(tarch_paths(series, known, starts, max(LONGER), RIVAL_PATHS))
        sides |= {(horizon, RIVAL): [Draws(x[horizon - 1]) for x in paths] for horizon in LONGER}
        if dates:
            days = np.asarray(series.dates)
            dated = later_draws(with_dates(fit, dates), series, kept.with_suffix(".npz"), ())
            sides[1, OURS + DATED] = map(Draws, dated[1].draws)
            rows, *_ = event_rows(Timetable(days), days, dates)
            sides[1, RULE + DATED] = range_rule(series, known, rows)
        scores = {key: score(x, series, ours[key[0]].starts, key[0]) for key, x in sides.items()}
        pd.concat(scores, names=["days", "model"]).to_csv(kept)
    return pd.read_csv(kept).assign(ticker=ticker)


def tables(stocks: list[pd.DataFrame]) -> str:
    scores, parts = pd.concat(stocks).set_index(["days", "model", "ticker", "date"]), []
    shares = [name for name in scores if "%" in name]
    for days, at_horizon in scores.groupby("days"):
        sides = {k: x.droplevel([0, 1]) for k, x in at_horizon.groupby("model", sort=False)}
        rival = sides[RIVAL]
        lines = [
            [
                model,
                with_errors((own - rival)["log score"], 4),
                with_errors(1 + (own - rival)["CRPS"] / rival["CRPS"].mean(), 4),
                *(with_errors(own[name], 2) for name in shares),
            ]
            for model, own in sides.items()
        ]
        headers = [f"Days ahead: {days}", f"Log score over {RIVAL}'s", "CRPS over its", *shares]
        parts.append(markdown(headers, lines))
        for end in (end for end in ("", DATED) if RULE + end in sides):
            gain = (sides[OURS + end] - sides[RULE + end])["log score"]
            parts.append(f"Ours less the range rule{end}: {with_errors(gain, 4)}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    STOCKS, events = recent_data if "--recent" in sys.argv else panel_data, {}
    if "--events" in sys.argv:
        files = [panel_data.folder() / f"{part}earnings.csv" for part in ("", "later-")]
        events = pd.concat(map(pd.read_csv, files)).groupby("ticker")["date"].agg(list).to_dict()
    folder = work_folder(f"later-{STOCKS.__name__}")
    tasks = (
        delayed(one_stock)(name, fit, STOCKS.whole(name), events.get(name, []), folder)
        for name, fit in STOCKS.fits().items()
    )
    print(tables(Parallel(-1)(tasks)))
