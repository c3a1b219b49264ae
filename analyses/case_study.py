"""TSLA and FB over the paper's window: fit, check, forecast. Then other examples."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

import sentinfer
from analyses.common import REFERENCE, fit_once, markdown, output_folder, paper_series
from analyses.drivers import SENTIMENT, stocktwits_drivers
from simulator import load_scenario, run_scenario

# About the mean over the window, in the shares of each file: TSLA's has had splits of 15 for 1.
SHARES = {"TSLA": 2.0e9, "FB": 2.75e9, "KO": 4.3e9}
NEWS = {"TSLA": ["2013-05-09", "2013-11-06"], "FB": ["2013-07-25", "2016-01-28"]}


def real_series() -> None:
    for name, path in (paper_series() | {"FB": "example:FB"}).items():
        folder, fit = (
            output_folder("case-study") / name,
            fit_once(f"case-{name}", path, shares=SHARES[name], method="emcee"),
        )
        fit.save(folder, overwrite=True)
        fit.plot().savefig(folder.with_name(f"{name}-sentiment.png"))
        print(
            f"## {name}",
            fit,
            {check.name: round(check.p_value, 3) for check in fit.checks},
            sep="\n",
        )
        chances = fit.sentiment().set_index("date")["news_probability"]
        print("Chance of news:", chances[NEWS[name]].round(3).to_dict())
        print("Likeliest:", chances.nlargest(6).index.tolist())
        found: dict[str, sentinfer.Forecast | sentinfer.Replay] = {
            "shift": sentinfer.forecast(fit, psi_shift=-0.3),
            "news": sentinfer.forecast(fit, scale={"lambda": 0.2}),
            "replay": sentinfer.replay(fit),
        }
        for job, result in found.items():
            result.save(folder.with_name(f"{name}-{job}"), overwrite=True)
            print(result)


def messages_and_mood() -> None:
    """Both stocks with their StockTwits series: on the same day, and then a day ahead."""
    window: dict[str, Any] = {"start": "2013-05-01", "end": "2017-05-01"}
    for name in ("TSLA", "FB"):
        if not (prices := SENTIMENT / f"prices/{name}.csv").exists():
            continue
        drivers = stocktwits_drivers(name)
        fit = fit_once(f"case-{name}-messages", prices, drivers=drivers, **window)
        fit.plot("lags").savefig(output_folder("case-study") / f"{name}-lags.png")
        print(f"## {name}", fit, fit.leads_and_lags().unstack(0).round(4).to_string(), sep="\n")
        lagged = [replace(driver, lag=1) for driver in drivers]
        fit = fit_once(f"case-{name}-lagged", prices, drivers=lagged, method="emcee", **window)
        print(fit.effects().to_string())
        gain = sentinfer.backtest(fit, end="2019-05-01", paths=1000).summary()["sentinfer"]
        print(gain[["steps", "log_score_gain", "log_score_gain_se"]].to_string())


def march_2020() -> None:
    """KO in the two years before the pandemic's crash, and the two years from it."""
    if (path := REFERENCE / "KO.csv").exists():
        found = sentinfer.contrast(
            path, at="2020-03-01", start="2018-03", end="2022-02", shares=SHARES["KO"]
        )
        found.save(output_folder("case-study") / "KO-contrast", overwrite=True)
        print(found)


def models() -> None:
    comparison = sentinfer.compare("example:TSLA")
    print(comparison.summary().to_string(), comparison.verdict, sep="\n")
    rows = [
        [true, *(f"{x:.0%}" for x in row.values())] for true, row in comparison.confusion.items()
    ]
    print(markdown(["True model", *comparison.confusion], rows))
    bins = [
        [f"{b['stated']:.3f}", f"{b['observed']:.3f}", b["count"]] for b in comparison.calibration
    ]
    print(markdown(["Stated", "Came true", "Cases"], bins))


def downgrade() -> None:
    prices = run_scenario(load_scenario("downgrade"))["price"].values[0]
    for model in ("drift", "regimes"):
        psi = (
            sentinfer.fit(prices, method="emcee", model=model, rate=0.001).sentiment()["psi"].values
        )
        before, after = psi[100:450].mean(), psi[550:].mean()
        crossing = 100 + np.argmax(psi[100:] < (before + after) / 2)
        print(
            f"downgrade, {model}: psi moves by {after - before:.3f}, half of it by step {crossing}"
        )


if __name__ == "__main__":
    for part in (real_series, messages_and_mood, march_2020, models, downgrade):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
