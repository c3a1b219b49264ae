"""100 series from the prior, fitted as one batch: its speed, its coverage, and its paths of
psi and news against the simulator's true ones.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

import sentinfer
from analyses.common import ROOT, markdown, timed

SERIES, STEPS = 100, 1007
PRIORS = {
    "psi": sentinfer.Normal(0, 0.75),
    "lambda": sentinfer.LogNormal(15, 0.9),
    "rho": sentinfer.LogNormal(10, 0.9),
    "sigma_b": sentinfer.LogNormal(0.15, 0.35),
    "psi_vol": sentinfer.LogNormal(0.015, 0.7),
}


def write_series(folder: Path) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    truths = pd.DataFrame(
        {name: p.value(rng.standard_normal(SERIES)) for name, p in PRIORS.items()}
    )
    folder.mkdir()
    for index, truth in truths.rename(columns={"lambda": "lambda_"}).iterrows():
        sentinfer.simulate(STEPS, seed=index, **truth).to_csv(
            folder / f"{index:03}.csv", index=False
        )
    return truths


def path_scores(truth: pd.DataFrame, found: pd.DataFrame) -> tuple[float, float, float]:
    psi, log_price = truth["true_psi"][1:], np.log(truth["Close"][1:] / 100)
    found, news = found[1:], truth["true_news"][1:] == 1
    chance = found["news_probability"]
    pairs = news.sum() * (~news).sum()
    return (
        psi.between(found["psi_low"], found["psi_high"]).mean(),
        np.sqrt(((found["psi"] - psi) ** 2).mean() / ((log_price - psi) ** 2).mean()),
        mannwhitneyu(chance[news], chance[~news]).statistic / pairs if pairs else np.nan,
    )


def study(scratch: Path) -> None:
    truths = write_series(scratch / "series")
    single = (
        "fit",
        ROOT / "data/FB.csv",
        "--method=emcee",
        "-q",
        "--overwrite",
        "--out",
        scratch / "one",
    )
    timed(*single)
    before = timed(*single)[0]
    # The series are from the default market, so it is given, and not chosen to suit each.
    market = "--rate=0", "--sigma-calm=0.05"
    seconds, megabytes, _ = timed(
        "batch", scratch / "series", *market, "-q", "--out", scratch / "all"
    )
    one = (before + timed(*single)[0]) / 2
    print(f"One fit {one:.1f} s; batch {seconds:.0f} s ({seconds / one:.1f}x), {megabytes:.0f} MB")

    table = pd.read_csv(scratch / "all/batch.csv", dtype={"name": str})
    fits = [sentinfer.load(scratch / "all" / folder) for folder in table["folder"]]
    print(
        f"{sum(fit.simulations < 10_000 for fit in fits)} series needed pilot rounds of their own"
    )
    held = [
        truths[name].between(table[f"{name}_low"], table[f"{name}_high"]).mean() for name in PRIORS
    ]
    print(markdown(["", *PRIORS], [["90 % coverage", *(f"{share:.0%}" for share in held)]]))

    scores = np.array(
        [
            path_scores(pd.read_csv(scratch / f"series/{name}.csv"), fit.sentiment())
            for name, fit in zip(table["name"], fits, strict=True)
        ]
    )
    labels = "Coverage of the 90 % band", "RMSE of psi(t) / that of log price", "News AUC"
    rows = [
        [label, *(f"{x:.3f}" for x in (np.nanmean(v), *np.nanquantile(v, [0.5, 0.1, 0.9])))]
        for label, v in zip(labels, scores.T, strict=True)
    ]
    print(markdown(["", "Mean", "Median", "10 %", "90 %"], rows))


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        study(Path(sys.argv[1] if sys.argv[1:] else temporary))
