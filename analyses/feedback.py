"""Whether `--feedback` finds agents who read the price, and what it finds in real stocks.

    python -m analyses.feedback [drift] [attention] [panel] [manias]

Every fit is by emcee, with the default priors.
"""

import sys
from functools import partial
from typing import Any

import pandas as pd

import sentinfer
from analyses import panel_data
from analyses.common import REFERENCE, is_warned, kept_rows, markdown
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options
from sentinfer.runtime.seeds import stream

STEPS, WEIGHTS = 1000, ["trend", "value"]
# The weights that are held. All else is drawn from the prior, for each series.
CASES = {"prior": {}, "none": {"trend": 0.0, "value": 0.0}, "two": {"trend": 2.0, "value": 0.0}}
SERIES = {
    "drift": {"prior": 200, "none": 200, "two": 100},
    "attention": {"prior": 200, "none": 100},
}
MANIAS = {"GME": ("2020", "2021"), "TSLA_long": ("2019", "2021")}
fit = partial(sentinfer.fit, feedback=True, method="emcee", checks=False, jobs=1)


def described(result: sentinfer.FitResult) -> pd.DataFrame:
    assert result.feedback
    table = result.summary().loc["emcee", ["median", "sd", "low", "high"]]
    signs = pd.Series({name: each.sign for name, each in result.feedback.weights.items()})
    about = {"called": result.feedback.called, "route": result.route, "warned": is_warned(result)}
    return table.assign(sign=signs, **about)


def simulated(case: tuple[str, str, int]) -> pd.DataFrame:
    model, kind, _ = case
    box, rng = Experiment.of(Options(model=model, feedback=True), STEPS), stream(1, *case)
    truth = box.parameters.points(rng.standard_normal((1, box.dimension)))[0] | CASES[kind]
    (prices,), (volume,) = box.run_at([truth], rng)
    # The series is from the default market, so that is given, and not chosen to suit it.
    given = {"priors": box.parameters.priors} if box.fits_volume else {"sigma_calm": 0.05}
    result = fit(sentinfer.PriceSeries(prices, volume=volume), model=model, **given)
    return described(result).assign(truth=pd.Series(truth), kind=kind)


def percent(flags: pd.Series) -> str:
    return f"{100 * flags.mean():.0f} ± {100 * flags.sem():.0f}"


def simulations(model: str) -> None:
    cases = [(model, kind, run) for kind, count in SERIES[model].items() for run in range(count)]
    rows = kept_rows("feedback", simulated, cases)
    rows["held"] = rows["truth"].between(rows["low"], rows["high"])
    lines = []
    for kind, own in rows.groupby("kind", sort=False):
        trend, value = (own[own["parameter"] == name] for name in WEIGHTS)
        rest = 100 * own[~own["parameter"].isin(WEIGHTS)].groupby("parameter")["held"].mean()
        lines.append(
            [
                *(kind, len(trend), percent(trend["held"]), percent(value["held"])),
                f"{rest.min():.0f} to {rest.max():.0f}",
                percent(trend["called"]),
                *(f"{x['median'].mean():.2f}, {x['sd'].median():.2f}" for x in (trend, value)),
                f"{(trend['route'] == 'pilot').sum()}, {trend['warned'].sum()}",
            ]
        )
    held = [f"{name} held, %" for name in (*WEIGHTS, "the rest")]
    found = [f"{name}: median, sd" for name in WEIGHTS]
    print(markdown([model, "Series", *held, "Called, %", *found, "Fell back, warned"], lines))


def of_stock(ticker: str) -> pd.DataFrame:
    return described(fit(panel_data.to_fit(ticker))).loc[WEIGHTS]


def panel() -> None:
    rows = kept_rows("feedback-panel", of_stock, panel_data.WINDOWS.index)
    lines = [
        [
            name,
            f"{own['median'].mean():.2f} ± {own['median'].sem():.2f}",
            f"{own['median'].std():.2f}",
            f"{own['sd'].median():.2f}",
            *((own["sign"] == sign).sum() for sign in (1, -1)),
        ]
        for name, own in rows.groupby("parameter")
    ]
    headers = ["Mean of medians", "Their sd", "Posterior sd", "Called above 0", "Called below 0"]
    print(markdown(["", *headers], lines))
    print(rows.groupby("case")[["called", "route", "warned"]].first().value_counts().to_string())


def manias() -> None:
    for ticker, (start, end) in MANIAS.items():
        window: dict[str, Any] = {"start": start, "end": end, "method": "emcee"}
        for feedback in (False, True):
            result = sentinfer.fit(REFERENCE / f"{ticker}.csv", feedback=feedback, **window)
            print(ticker, result.route, [check.name for check in result.checks if not check.ok])
        print(result, end="\n\n")


if __name__ == "__main__":
    studies = {name: partial(simulations, name) for name in SERIES}
    for name, study in (studies | {"panel": panel, "manias": manias}).items():
        if name in sys.argv[1:] or not sys.argv[1:]:
            study()
