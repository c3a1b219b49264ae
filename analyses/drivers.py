"""Whether the effects of drivers are found, and whether their intervals and placebos hold.

    python -m analyses.drivers [coverage] [injected] [unrelated] [stocktwits] [speed]

The made-up drivers are Gaussian AR(1) series. Every fit is by emcee, with the default priors.
"""

import sys
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import sentinfer
from analyses import panel_data
from analyses.common import REFERENCE, is_warned, kept_rows, markdown, timed
from sentinfer import Driver
from sentinfer.jobs.calibrate import prior_series
from sentinfer.preparation.drivers import SENTIMENTS, driver_text
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.runtime.seeds import stream
from simulator import AR1

SERIES, STEPS = 100, 750
SPEEDS = {"fast": 0.3, "slow": 0.98}  # As autocorrelations.
INJECTED = {"rho": 0.25, "psi": 0.02}
SENTIMENT = REFERENCE.parent / "sentiment"
fit = partial(sentinfer.fit, method="emcee", checks=False, jobs=1)


def made_up(rows: int, autocorrelation: float, *key: Any) -> np.ndarray:
    path = AR1(0, 1, -1 / np.log(autocorrelation)).draw(rows, stream(1, "driver", *key))
    return (path - path.mean()) / path.std()


def one_of_each(rows: int, autocorrelation: float, key: Any) -> list[Driver]:
    return [Driver(made_up(rows, autocorrelation, key, on), on, name="x") for on in SENTIMENTS]


def simulated(case: tuple[str, int]) -> pd.DataFrame:
    """A series from the prior, with an independent driver on each sentiment."""
    speed, run = case
    drivers = one_of_each(STEPS + 1, SPEEDS[speed], run)
    stand_in = sentinfer.PriceSeries(sentinfer.simulate(STEPS)["Close"].to_numpy())
    options, _ = Options(model="attention", drivers=drivers).with_drivers_on(stand_in)
    box = Experiment.of(options, STEPS)
    z, series = prior_series(box, list(SPEEDS).index(speed) + 1, run)
    # The series is from the default market, so the priors are given, and not scaled to suit it.
    result = fit(series, model="attention", drivers=drivers, priors=box.parameters.priors)
    table = result.summary().loc["emcee", ["median", "sd", "low", "high"]]
    return table.assign(
        truth=pd.Series(box.parameters.points(z)[0]), route=result.route, warned=is_warned(result)
    )


def coverage() -> None:
    cases = [(speed, run) for run in range(SERIES) for speed in SPEEDS]
    rows = kept_rows("driver-coverage", simulated, cases)
    rows["held"] = 100 * rows["truth"].between(rows["low"], rows["high"])
    rows["speed"] = [case.split("-")[0] for case in rows["case"]]
    held = rows.pivot_table("held", "speed", "parameter")
    effects = [f"x_on_{on}" for on in SENTIMENTS]
    lines = [
        [
            speed,
            *(f"{x:.0f}" for x in row[effects]),
            "{:.0f} to {:.0f}".format(*row.drop(effects).agg(["min", "max"])),
        ]
        for speed, row in held.iterrows()
    ]
    print(markdown(["Driver", *SENTIMENTS, "The usual parameters"], lines))
    print(rows.groupby("case")[["route", "warned"]].first().value_counts().to_string())


def with_injection(ticker: str) -> pd.DataFrame:
    series = panel_data.to_fit(ticker)
    x = {on: made_up(len(series), 0.9, ticker, on) for on in INJECTED}
    prices, volume = (
        column * np.exp(INJECTED[on] * x[on])
        for on, column in (("psi", series.prices), ("rho", series.volume))
    )
    changed = sentinfer.PriceSeries(prices, series.dates, volume)
    return fit(changed, drivers=[Driver(x[on], on) for on in INJECTED]).effects()


def injected() -> None:
    rows = kept_rows("driver-injected", with_injection, panel_data.WINDOWS.index[::2])
    lines = []
    for on, own in rows.groupby("on"):
        held = ((own["low"] <= INJECTED[on]) & (INJECTED[on] <= own["high"])).sum()
        found = f"{own['median'].mean():.4f} ± {own['median'].sem():.4f}"
        lines.append([on, INJECTED[on], found, f"{held} of {len(own)}", own["clear"].sum()])
    print(markdown(["On", "Put in", "Mean found", "Interval holds it", "Clear"], lines))


def with_unrelated(ticker: str) -> pd.DataFrame:
    series = panel_data.to_fit(ticker)
    return fit(series, drivers=one_of_each(len(series), SPEEDS["slow"], ticker)).effects()


def unrelated() -> None:
    rows = kept_rows("driver-unrelated", with_unrelated, panel_data.WINDOWS.index)
    alarms = {
        "Interval excludes 0": (rows["low"] > 0) | (rows["high"] < 0),
        "Passes the placebo": rows["p_placebo"] <= 0.05,
        "Called clear": rows["clear"],
        "Said to lead or follow": rows["order"].isin(["leads", "follows"]),
    }
    lines = [
        [
            name,
            *(f"{100 * x[rows['on'] == on].mean():.0f}" for on in SENTIMENTS),
            f"{100 * x.mean():.1f}",
        ]
        for name, x in alarms.items()
    ]
    print(markdown([f"% of {len(rows)} cases", *SENTIMENTS, "All"], lines))


def stocktwits_drivers(ticker: str) -> list[Driver]:
    file = SENTIMENT / f"stocktwits/{ticker}.csv"
    return [Driver(file, "rho", "messages", log=True), Driver(file, "psi", "polarity")]


def with_stocktwits(ticker: str) -> pd.DataFrame:
    result = fit(SENTIMENT / f"prices/{ticker}.csv", drivers=stocktwits_drivers(ticker))
    scores = result.leads_and_lags()["score"].unstack()
    return result.effects().join(scores[[-2, -1, 0, 1, 2]].round(1))


def stocktwits() -> None:
    tickers = sorted(path.stem for path in (SENTIMENT / "stocktwits").glob("*.csv"))
    print(kept_rows("driver-stocktwits", with_stocktwits, tickers).round(4).to_string())


def speed() -> None:
    """Whole processes by turns, after a round that warms them. Nothing else should be running."""
    plain = "fit", SENTIMENT / "prices/TSLA.csv", "--end=2017-05-01", "--method=emcee", "-q"
    two = [f"--driver={driver_text(each)}" for each in stocktwits_drivers("TSLA")]
    more = {"Plain": [], "Two drivers": two, "Feedback": ["--feedback"]}
    with TemporaryDirectory() as out:
        rounds = [
            [timed(*plain, *flags, "--out", out, "--overwrite") for flags in more.values()]
            for _ in range(4)
        ]
    seconds, megabytes = np.mean(rounds[1:], axis=0).T
    columns = zip(
        more, seconds.round(1), (seconds / seconds[0]).round(2), megabytes.round(), strict=True
    )
    print(markdown(["", "Seconds", "Ratio", "MB"], columns))


if __name__ == "__main__":
    for study in (coverage, injected, unrelated, stocktwits, speed):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()
