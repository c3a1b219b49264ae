"""Whether rho and lambda are facts about a stock, on real series.

    python -m analyses.rho [wide] [trend] [paper] [halves] [shares] [simulated]

With no name, every part runs. `wide` is a folder beside the panel, with `prices/TICKER.csv` for
stocks of every size, and `shares.csv` with the columns ticker, shares and size.
"""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

import sentinfer
from analyses import panel_data
from analyses.common import REFERENCE, batch_once, fit_once, markdown, paper_series, passes
from analyses.panel import checks, medians
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from simulator import settled_portfolios

WIDE = REFERENCE.parent / "wide"
TREND = 1.8  # In log price, over the window.
STEPS = 500


def _sizes() -> pd.DataFrame:
    return pd.read_csv(WIDE / "shares.csv", index_col="ticker", keep_default_na=False)


def wide() -> str:
    fits = batch_once("wide", WIDE / "prices")
    passed = pd.Series({name: passes(fit) for name, fit in fits.items()})
    by_size = passed.groupby(_sizes()["size"]).sum().to_dict()
    return f"{checks(fits)}\nPass every check, by size: {by_size}\n\n{medians(fits)}"


def _with_trends(rows: int = 756) -> dict[str, sentinfer.PriceSeries]:
    """Twelve stocks, each as it is and under both trends. Volume is left as it is."""
    laid = {}
    for ticker in _sizes().query("size in ('mid', 'large')").index[::2][:12]:
        series = sentinfer.read_prices(WIDE / f"prices/{ticker}.csv").part(0, rows)
        for rise in (0, TREND, -TREND):
            prices = series.prices * np.exp(np.linspace(0, rise, len(series)))
            laid[f"{ticker} {rise}"] = sentinfer.PriceSeries(prices, series.dates, series.volume)
    return laid


def trend() -> str:
    """Only psi should move."""
    laid, rows = _with_trends(), []
    counts = {name: _sizes().loc[name.split()[0], "shares"] for name in laid}
    cases = {
        "a year, with shares": (_with_trends(253), counts),
        "three years, with shares": (laid, counts),
        "three years, without": (laid, None),
    }
    for label, (series, shares) in cases.items():
        fits = batch_once(f"trend {label}", series, model="attention", shares=shares)
        for name, fit in fits.items():
            ticker, rise = name.split()
            for parameter in ("rho", "lambda") if rise != "0" else ():
                before, after = (
                    np.log(x.posteriors["emcee"].draws[parameter])
                    for x in (fits[f"{ticker} 0"], fit)
                )
                shift = np.median(after) - np.median(before)
                rows.append(
                    (label, f"{parameter}, trend {rise}", np.expm1(shift), shift / before.std())
                )
            daily = fit.sentiment()["rho"].median() / fit.estimates["emcee"]["rho"].median
            rows.append((label, "daily rho over rho", daily - 1, np.nan))
    table = pd.DataFrame(rows, columns=["fit", "what", "change", "sds"])
    lines = [
        [
            *key,
            f"{x['change'].mean():+.1%}",
            f"{x['change'].abs().max():.1%}",
            f"{x['sds'].mean():+.2f} ± {x['sds'].sem():.2f}",
        ]
        for key, x in table.groupby(["fit", "what"])
    ]
    return markdown(["", "", "Mean change", "Largest", "Mean shift, in sds"], lines)


def paper() -> str:
    rows = []
    for name, source in {"TSLA, 2021 to 2022": "example:TSLA", **paper_series()}.items():
        fit = fit_once(f"paper-{name}", source)
        failed = [f"{check.name} ({check.p_value:.3f})" for check in fit.checks if not check.ok]
        rows.append([name, fit.converged, ", ".join(failed) or "none", fit.agreement])
    return markdown(["", "Converged", "Checks that fail", "Engines"], rows)


def halves(benchmark: sentinfer.PriceSeries | None = None) -> str:
    parts = {
        f"{ticker} {k}": panel_data.to_fit(ticker).part(504 * k, 504 * (k + 1))
        for ticker in panel_data.WINDOWS.index
        for k in range(2)
    }
    fits, rows = (
        batch_once(f"halves-{bool(benchmark)}", parts, checks=False, benchmark=benchmark),
        [],
    )
    for name in ("rho", "lambda"):
        pairs = np.reshape([fit.estimates["emcee"][name].median for fit in fits.values()], (-1, 2))
        rows.append([name, f"{pd.DataFrame(pairs).corr('spearman').iloc[0, 1]:.2f}"])
    return markdown(["", "Rank correlation, first half with second"], rows)


def shares() -> str:
    fits = batch_once("wide-shares", WIDE / "prices", shares=WIDE / "shares.csv", ohlc=False)
    table = _sizes().loc[list(fits)]
    for name in ("rho", "agents"):
        table[name] = [fit.estimates["emcee"][name].median for fit in fits.values()]
    table["1/turnover"] = table["shares"] / [
        pd.Series(fit.series.volume).median() for fit in fits.values()
    ]
    table["value"] = table["shares"] * [fit.series.prices[-1] for fit in fits.values()]
    larger = table[table["size"].isin(["mid", "large"])]
    rows = [
        [
            "rho with 1/turnover, mid and large",
            larger["rho"].corr(larger["1/turnover"], "spearman"),
        ],
        ["agents with market value", table["agents"].corr(table["value"], "spearman")],
    ]
    by_size = table.groupby("size")[["rho", "agents"]].median().round()
    return checks(fits) + markdown(["", "Rank correlation"], rows) + by_size.to_string()


def simulated() -> str:
    """2,500 to 20,000 agents, rho from 9 to 150, psi to ±1, and the rest from the prior."""
    rng, series, counts, truths = np.random.default_rng(1), {}, {}, {}
    parameters = Experiment.of(Options(model="attention"), STEPS).parameters
    for k, point in enumerate(
        parameters.points(rng.standard_normal((100, len(parameters.priors))))
    ):
        agents = (2500, 5000, 10_000, 20_000)[k % 4]
        point |= {"rho": np.exp(rng.uniform(*np.log([9, 150]))), "psi": rng.uniform(-1, 1)}
        series[str(k)] = sentinfer.simulate(
            STEPS, model="attention", agents=agents, fixed=point, seed=k
        )
        counts[str(k)] = settled_portfolios(agents).shares.sum()
        truths[str(k)] = point | {"agents": agents}
    fits, rows = batch_once("shares", series, shares=counts, checks=False), []
    for name in ("rho", "agents"):
        pairs = [(fit.estimates["emcee"][name], truths[k][name]) for k, fit in fits.items()]
        errors = np.array([abs(found.median / true - 1) for found, true in pairs])
        held = np.mean([found.low < true < found.high for found, true in pairs])
        rows.append(
            [name, f"{np.median(errors):.1%}", f"{np.mean(errors < 0.15):.0%}", f"{held:.0%}"]
        )
    return markdown([f"{len(fits)} markets", "Median error", "Within 15 %", "90 % coverage"], rows)


if __name__ == "__main__":
    PARTS: dict[str, Callable[[], str]] = {
        part.__name__: part for part in (wide, trend, paper, halves, shares, simulated)
    }
    for chosen in [word for word in sys.argv[1:] if word in PARTS] or PARTS:
        print(PARTS[chosen](), flush=True)
