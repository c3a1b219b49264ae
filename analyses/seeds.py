"""How far another seed moves a fit, against the error that the fit states.

    python -m analyses.seeds [FOLDER]

TSLA, FB and four panel stocks are fitted at five seeds, alone with both engines and in a batch.
Figures are root mean squares over the stocks and parameters.
"""

import numpy as np
import pandas as pd

import sentinfer
from analyses import panel_data
from analyses.common import batch_once, fit_once, markdown

WITH_ABC = 3  # It doubles the cost, so it runs on the first few stocks alone.
SEEDS = range(1, 6)


def estimates(fit: sentinfer.FitResult, method: str) -> pd.DataFrame:
    return fit.summary().loc[method, ["median", "sd", "mcse"]]


def root_mean_square(values: pd.Series) -> str:
    return f"{np.sqrt((values**2).mean()):.2f}"


if __name__ == "__main__":
    # The summaries' ridge was tuned on every fifteenth stock from the first, so these are others.
    tickers = panel_data.WINDOWS.index
    stocks = {name: sentinfer.read_prices(f"example:{name}") for name in ("TSLA", "FB")}
    stocks |= {ticker: panel_data.to_fit(ticker) for ticker in tickers[7::15]}
    # A bank needs eight series of like length, which TSLA's is not.
    together = {name: series for name, series in stocks.items() if name != "TSLA"}
    together |= {ticker: panel_data.to_fit(ticker) for ticker in tickers[1:4]}
    found: dict[tuple[str, str, int], pd.DataFrame] = {}
    agreed = 0
    for seed in SEEDS:
        for name, series in stocks.items():
            method = "both" if name in list(stocks)[:WITH_ABC] else "emcee"
            fit = fit_once(f"seed-{name}-{seed}", series, seed=seed, checks=False, method=method)
            found |= {(method, name, seed): estimates(fit, method) for method in fit.posteriors}
            agreed += bool(fit.agreement and fit.agreement.agree)
        for name, fit in batch_once(f"seed-{seed}", together, seed=seed, checks=False).items():
            found["batch", name, seed] = estimates(fit, "emcee")
    table = pd.concat(found, names=["engine", "stock", "seed"]).sort_index()
    rows = []
    for engine, own in table.groupby("engine"):
        by = own.groupby(["stock", "parameter"])
        spread = by["median"].std() / by["sd"].mean()
        stated = (
            np.sqrt((own["mcse"] ** 2).groupby(["stock", "parameter"]).mean()) / by["sd"].mean()
        )
        of_rho = root_mean_square(spread.xs("rho", level="parameter"))
        rows.append([engine, root_mean_square(spread), of_rho, root_mean_square(spread / stated)])
    print(markdown(["", "Spread, in posterior sds", "For rho", "Spread over mcse"], rows))
    lone = table.loc["emcee"]
    gaps = ((table.loc["batch", "median"] - lone["median"]) / lone["sd"]).dropna()
    print(gaps.groupby("parameter").agg(root_mean_square).rename("A batch against a lone fit"))
    print(f"The engines agreed in {agreed} of {WITH_ABC * len(SEEDS)} fits.")
