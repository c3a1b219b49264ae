"""Forecasts of `activity` beside GARCH(1,1)-t and an i.i.d. Student-t. Needs `arch`.

Each is fitted on 2013-05-01 to 2017-05-01 and scored on the next 503 days, with its
parameters frozen. A forecast sees only prices from before the day that it scores.
"""

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

import sentinfer
from analyses.common import REFERENCE, fit_once, markdown, output_folder

SERIES = ("TSLA_long", "FB_long", "AAPL", "KO", "C", "GME", "EURUSD")
DAYS, HORIZON, PATHS = 503, 20, 4000


def crps(samples: np.ndarray, outcome: float) -> float:
    ranked, count = np.sort(samples), len(samples)
    spread = ranked @ (2 * np.arange(count) - count + 1) / (count * (count - 1))
    return float(np.abs(ranked - outcome).mean() - spread)


def log_density(samples: np.ndarray, outcome: float) -> float:
    """A kernel estimate from samples, made on a scale that pulls in the tails, where few lie."""
    centre, scale = np.median(samples), stats.iqr(samples)
    tamed, point = np.arcsinh((samples - centre) / scale), np.arcsinh((outcome - centre) / scale)
    density = stats.t.pdf(point, 4, tamed, 0.7 * tamed.std() * len(samples) ** -0.2).mean()
    return float(np.log(density / np.hypot(scale, outcome - centre)))


def score(paths: np.ndarray, future: np.ndarray, exact: float | None = None) -> dict[str, float]:
    """`paths` is simulated log returns as (path, day), and `future` the real ones to come."""
    first, total = paths[:, 0], paths.sum(axis=1)
    whole = len(future) >= HORIZON
    estimated = log_density(first, future[0])
    return {
        "log score": estimated if exact is None else exact,
        "log score from samples": estimated,
        "CRPS 1": 100 * crps(first, future[0]),
        "CRPS 20": 100 * crps(total, future[:HORIZON].sum()) if whole else np.nan,
        "VaR 95 broken": 100 * (future[0] < np.quantile(first, 0.05)),
        "VaR 99 broken": 100 * (future[0] < np.quantile(first, 0.01)),
        "direction 1": 100 * (np.median(first) * future[0] > 0) if future[0] else np.nan,
        "direction 20": 100 * (np.median(total) * future[:HORIZON].sum() > 0) if whole else np.nan,
    }


def peers(past: np.ndarray, future: np.ndarray) -> dict[str, list[dict[str, float]]]:
    rng = np.random.default_rng(1)
    unit = 1 / past.std()
    garch = arch_model(unit * past, dist="t").fit(disp="off")
    mean, omega, alpha, beta, nu = garch.params
    variance = omega + alpha * garch.resid[-1] ** 2 + beta * garch.conditional_volatility[-1] ** 2
    shock, iid = stats.t(nu, scale=np.sqrt(1 - 2 / nu)), stats.t(*stats.t.fit(past))
    scores: dict[str, list[dict[str, float]]] = {"GARCH-t": [], "i.i.d. t": []}
    for day, outcome in enumerate(future):
        paths, ahead = shock.rvs((PATHS, HORIZON), random_state=rng), np.full(PATHS, variance)
        for step in range(HORIZON):
            paths[:, step] *= np.sqrt(ahead)
            ahead = omega + alpha * paths[:, step] ** 2 + beta * ahead
        error, sd = unit * outcome - mean, np.sqrt(variance)
        exact = shock.logpdf(error / sd) + np.log(unit / sd)
        scores["GARCH-t"].append(score((mean + paths) / unit, future[day:], exact))
        variance = omega + alpha * error**2 + beta * variance
        paths = iid.rvs((PATHS, HORIZON), random_state=rng)
        scores["i.i.d. t"].append(score(paths, future[day:], iid.logpdf(outcome)))
    return scores


def one_series(name: str) -> pd.DataFrame:
    kept = output_folder("backtest") / f"{name}.csv"
    if not kept.exists():
        path, window = REFERENCE / f"{name}.csv", {"start": "2013-05-01", "end": "2017-05-01"}
        fit = fit_once(f"train-{name}", path, model="activity", method="emcee", **window)
        later = sentinfer.read_prices(path, start="2017-05-02").prices[:DAYS]
        past = np.diff(np.log(fit.series.prices))
        future = np.diff(np.log([fit.series.prices[-1], *later]))
        forecasts = sentinfer.rolling_forecasts(fit, later, horizon=HORIZON, paths=PATHS)
        ours = [score(np.diff(np.log(f.paths)), future[day:]) for day, f in enumerate(forecasts)]
        tables = {m: pd.DataFrame(s) for m, s in ({"activity": ours} | peers(past, future)).items()}
        pd.concat(tables, names=["model", "day"]).to_csv(kept)
    return pd.read_csv(kept, index_col=["model", "day"])


def mean_and_error(by_day: pd.Series, places: int) -> str:
    """With a Newey-West error, since forecasts overlap and volatility persists."""
    values = by_day.dropna().to_numpy()
    centred, lags = values - values.mean(), np.arange(1, 2 * HORIZON)
    covariances = [centred[lag:] @ centred[:-lag] for lag in lags]
    error = np.sqrt(centred @ centred + 2 * (1 - lags / (2 * HORIZON)) @ covariances) / len(values)
    return f"{values.mean():.{places}f} ± {error:.{places}f}"


if __name__ == "__main__":
    results = {name: one_series(name) for name in SERIES}
    results["Mean"] = pd.concat(results.values()).groupby(["model", "day"], sort=False).mean()
    models = ("activity", "GARCH-t", "i.i.d. t")
    rows = []
    for name, table in results.items():
        logs = table["log score"]
        gap = mean_and_error(logs["activity"] - logs["GARCH-t"], 3)
        rows.append([name, *(f"{logs[model].mean():.3f}" for model in models), gap])
    print(markdown(["Log score", *models, "activity - GARCH-t"], rows))
    rows = []
    for label, values in results["Mean"].items():
        places = 3 if label.startswith(("log", "CRPS")) else 1
        columns = [*(values[model] for model in models), values["activity"] - values["GARCH-t"]]
        rows.append([label, *(mean_and_error(column, places) for column in columns)])
    print(markdown(["Mean over series", *models, "activity - GARCH-t"], rows))
