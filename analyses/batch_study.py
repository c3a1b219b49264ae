"""Series from a model's prior, fitted as one batch: its coverage, and its paths against the truth.

python -m analyses.batch_study MODEL STEPS [--no-volume]
"""

import sys
import time

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

import sentinfer
from analyses.common import markdown, work_folder
from sentinfer.preparation.experiment import Experiment
from sentinfer.preparation.options import Options

SERIES = 200


def path_scores(truth: pd.DataFrame, found: pd.DataFrame) -> dict[str, float]:
    scores = {
        f"Steps within {name}'s 90 % band": truth[f"true_{name}"]
        .between(found[f"{name}_low"], found[f"{name}_high"])
        .mean()
        for name in ("psi", "rho", "sigma")
        if name in found
    }
    errors = [
        ((x - truth["true_psi"]) ** 2).mean() for x in (found["psi"], np.log(truth["Close"] / 100))
    ]
    chance, news = found["news_probability"], truth["true_news"] == 1
    pairs = news.sum() * (~news).sum()
    return scores | {
        "RMSE of psi(t), over that of the log price": np.sqrt(errors[0] / errors[1]),
        "Area under the ROC curve for news": mannwhitneyu(chance[news], chance[~news]).statistic
        / pairs
        if pairs
        else np.nan,
    }


def study(model: str, steps: int, volume: bool) -> None:
    parameters = Experiment.of(Options(model=model, volume=volume), 300).parameters
    points = parameters.points(
        np.random.default_rng(1).standard_normal((SERIES, len(parameters.priors)))
    )
    series = {
        f"{k:03}": sentinfer.simulate(steps, model=model, fixed=point, seed=k)
        for k, point in enumerate(points)
    }
    out, start = work_folder("batch-study") / f"{model}-{steps}-{volume}", time.perf_counter()
    # The series are from the default market, so it is given, and not chosen to suit each.
    calm = None if "sigma_calm" in parameters.priors else 0.05
    table = sentinfer.batch(series, out, model=model, volume=volume, sigma_calm=calm)
    print(f"{time.perf_counter() - start:.0f} s; {table['error'].notna().sum()} series gave no fit")
    table = table[table["error"].isna()]
    fits = {
        name: sentinfer.load(out / folder) for name, folder in table[["name", "folder"]].to_numpy()
    }
    print(f"{sum(fit.route == 'pilot' for fit in fits.values())} needed rounds of their own")
    alarms = [not all(check.ok for check in fit.checks) for fit in fits.values()]
    print(f"{np.mean(alarms):.1%} failed a check")
    truths = pd.DataFrame(points).loc[table.index]
    held = [
        truths[name].between(table[f"{name}_low"], table[f"{name}_high"]).mean()
        for name in parameters.priors
    ]
    print(
        markdown(["", *parameters.priors], [["90 % coverage", *(f"{100 * x:.1f}" for x in held)]])
    )
    scores = pd.DataFrame(
        [path_scores(series[name][1:], fit.sentiment()[1:]) for name, fit in fits.items()]
    )
    rows = [
        [label, *(f"{x:.3f}" for x in (v.mean(), *v.quantile([0.1, 0.9])))]
        for label, v in scores.items()
    ]
    print(markdown(["", "Mean", "10 %", "90 %"], rows))


if __name__ == "__main__":
    study(sys.argv[1], int(sys.argv[2]), "--no-volume" not in sys.argv)
