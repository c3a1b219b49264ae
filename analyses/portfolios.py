"""Portfolios and groups of the wide set's stocks.

python -m analyses.portfolios [backtest] [size] [groups]
"""

import resource
import sys
import time

import numpy as np
import pandas as pd

import sentinfer
from analyses.common import batch_once, markdown, prior_series, work_folder
from analyses.rho import WIDE
from sentinfer.forecasting.scores import standard_error
from sentinfer.runtime.wording import if_known

PORTFOLIOS, HELD, FITTED_UNTIL = 10, 6, "2023-03-07"


def backtest() -> str:
    """Ten equal portfolios that share no stock, each scored on the year after its fit."""
    fits = batch_once("wide-early", WIDE / "prices", end=FITTED_UNTIL)
    names = np.random.default_rng(1).permutation(sorted(fits)).reshape(PORTFOLIOS, HELD)
    tests = [sentinfer.backtest({name: fits[name] for name in own}) for own in names.tolist()]
    rows = []
    for side in tests[0].summary():
        found = pd.DataFrame([test.summary()[side] for test in tests])
        rates = (found[f"breach_rate_{level}"] for level in (95, 99))
        cells = (f"{x.mean():.1%} ({x.min():.1%} to {x.max():.1%})" for x in rates)
        means = if_known(found["log_score"].mean(), ".3f"), f"{found['crps'].mean():.5f}"
        rows.append([side, *cells, *means])
    leads = pd.DataFrame([x.table["log_score"] - x.table["rival_log_score"] for x in tests])
    by_day = leads.mean().to_numpy()  # The portfolios share their days, so those are the units.
    return markdown(
        [f"{len(by_day)} days", "VaR 95 passed", "VaR 99", "Log score", "CRPS"], rows
    ) + (
        f"Lead: {by_day.mean():.4f} ± {standard_error(by_day):.4f}, and above 0 in "
        f"{(leads.mean(axis=1) > 0).sum()} of {PORTFOLIOS}."
    )


def size() -> str:
    """Each of the 60 fits stands for several stocks, and is opened afresh for each."""
    out, rows = work_folder("batches") / "wide-early", []
    folders = sentinfer.batch(WIDE / "prices", out, end=FITTED_UNTIL)["folder"].dropna()
    for count in (50, 500):
        fits = {str(k): out / folder for k, folder in enumerate(np.resize(folders, count))}
        start = time.perf_counter()
        sentinfer.forecast(fits)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        rows.append([count, f"{time.perf_counter() - start:.0f} s", f"{megabytes:.0f} MB"])
    return markdown(["Holdings", "Time", "Peak memory"], rows)


def groups() -> str:
    """Pairs of batches from one population, where a difference should be called one time in ten."""
    simulated = {str(k): prior_series(503, k)[1] for k in range(300)}
    populations = {
        "Simulated": batch_once("population", simulated, model="attention", checks=False),
        "The wide set": batch_once("wide", WIDE / "prices"),
    }
    rng, rows = np.random.default_rng(1), []
    for label, fits in populations.items():
        called = []
        for _ in range(150):
            sides = rng.choice(sorted(fits), (2, 15), replace=False).tolist()
            a, b = ({name: fits[name] for name in own} for own in sides)
            chances = sentinfer.contrast(a, b).summary()["p_higher"].dropna()
            called.append(100.0 * ~chances.between(0.05, 0.95))
        shares = pd.DataFrame(called).mean()
        rows.append([label, *(f"{x:.1f}" for x in (*shares[["lambda", "rho"]], shares.mean()))])
    return markdown(["Differences called, %", "lambda", "rho", "All parameters"], rows)


if __name__ == "__main__":
    for part in (backtest, size, groups):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            print(part(), flush=True)
