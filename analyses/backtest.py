"""Forecasts of the default fit beside GARCH(1,1)-t and GJR-GARCH-t, on the panel. Needs `arch`.

    python -m analyses.backtest [FOLDER]

Each is fitted on a stock's first 1008 days and scored on the next 503, with its parameters frozen.
A forecast sees only what came before the day that it scores. Every side is scored from the same
number of simulated paths.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

import sentinfer
from analyses import panel_data
from analyses.common import markdown, output_folder

# Horizon: paths, and days between forecasts.
RUNS = {1: (2000, 1), 20: (1000, 20)}
OURS, PEERS = "sentinfer", {"GARCH-t": 0, "GJR-GARCH-t": 1}


def crps(samples: np.ndarray, outcome: float) -> float:
    ranked, count = np.sort(samples), len(samples)
    spread = ranked @ (2 * np.arange(count) - count + 1) / (count * (count - 1))
    return float(np.abs(ranked - outcome).mean() - spread)


def log_density(samples: np.ndarray, outcome: float) -> float:
    """A kernel estimate from samples, made on a scale that pulls in the tails, where few lie."""
    low, centre, high = np.quantile(samples, [0.25, 0.5, 0.75])
    scale = high - low
    pulled_in, point = (
        np.arcsinh((samples - centre) / scale),
        np.arcsinh((outcome - centre) / scale),
    )
    width = 0.7 * pulled_in.std() * len(samples) ** -0.2
    density = np.mean(
        0.375 / width * (1 + ((point - pulled_in) / width) ** 2 / 4) ** -2.5
    )  # Student's t.
    return float(np.log(density / np.hypot(scale, outcome - centre)))


def score(forecasts: Iterable[np.ndarray], future: np.ndarray, horizon: int) -> pd.Series:
    """Each forecast is simulated log returns over the horizon. `future` is the real daily ones."""
    rows = []
    for day, samples in zip(
        range(0, len(future) - horizon + 1, RUNS[horizon][1]), forecasts, strict=False
    ):
        outcome = future[day : day + horizon].sum()
        rare, unusual, median = np.quantile(samples, [0.01, 0.05, 0.5])
        rows.append(
            {
                "log score": log_density(samples, outcome),
                "CRPS x 100": 100 * crps(samples, outcome),
                "VaR 95 broken, %": 100 * (outcome < unusual),
                "VaR 99 broken, %": 100 * (outcome < rare),
                "direction right, %": 100 * (median * outcome > 0) if outcome else np.nan,
            }
        )
    return pd.DataFrame(rows).mean()


def garch(
    past: np.ndarray, future: np.ndarray, asymmetric: int, horizon: int
) -> Iterator[np.ndarray]:
    rng, unit, (paths, every) = np.random.default_rng(1), 1 / past.std(), RUNS[horizon]
    fit = arch_model(unit * past, o=asymmetric, dist="t").fit(disp="off")
    given = fit.params.to_dict()

    def after(error: np.ndarray, variance: np.ndarray) -> np.ndarray:
        response = given["alpha[1]"] + given.get("gamma[1]", 0) * (error < 0)
        return given["omega"] + response * error**2 + given["beta[1]"] * variance

    shock = stats.t(given["nu"], scale=np.sqrt(1 - 2 / given["nu"]))
    variance = after(fit.resid[-1], fit.conditional_volatility[-1] ** 2)
    for day, outcome in enumerate(future):
        if day % every == 0:
            total, ahead = np.zeros(paths), variance
            for shocks in shock.rvs((horizon, paths), random_state=rng):
                error = shocks * np.sqrt(ahead)
                total, ahead = total + given["mu"] + error, after(error, ahead)
            yield total / unit
        variance = after(unit * outcome - given["mu"], variance)


def one_stock(ticker: str, fit: sentinfer.FitResult) -> pd.Series:
    kept = output_folder("backtest") / f"{ticker}.csv"
    if not kept.exists():
        series, known = panel_data.whole(ticker), len(fit.series)
        past, future = np.split(np.diff(np.log(series.prices)), [known - 1])
        later, scores = series.part(known, len(series)), {}
        for horizon, (paths, every) in RUNS.items():
            ours = sentinfer.rolling_forecasts(
                fit, later, horizon=horizon, paths=paths, every=every
            )
            totals = (np.log(each.paths[:, -1] / each.paths[:, 0]) for each in ours)
            scores[OURS, horizon] = score(totals, future, horizon)
            for name, asymmetric in PEERS.items():
                scores[name, horizon] = score(
                    garch(past, future, asymmetric, horizon), future, horizon
                )
        pd.concat(scores, names=["model", "days", "measure"]).to_csv(kept)
    return pd.read_csv(kept, index_col=[0, 1, 2]).iloc[:, 0]


if __name__ == "__main__":
    stocks = pd.DataFrame({name: one_stock(name, fit) for name, fit in panel_data.fits().items()}).T
    lines = []
    for days, measure in stocks[OURS]:
        own, *others = (stocks[model, days, measure] for model in (OURS, *PEERS))
        places = 1 if "%" in measure else 4
        gaps = [f"{(own - x).mean():+.{places}f} ± {(own - x).sem():.{places}f}" for x in others]
        means = [
            f"{x.mean():.{places}f}" + f" ± {x.sem():.1f}" * (places == 1) for x in (own, *others)
        ]
        lines.append([f"{days}-day {measure}", *means, *gaps])
    print(markdown(["", OURS, *PEERS, *(f"Ours less {name}" for name in PEERS)], lines))
