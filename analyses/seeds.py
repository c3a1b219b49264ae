"""How far another seed, another route or another training moves a fit, against its stated error.

    python -m analyses.seeds [seeds] [training]

Figures are root mean squares over stocks, in posterior sds. `training` first trains networks of its
own, at the package's size and from another seed. That takes an hour, and the `train` extra.
"""

import sys

import numpy as np
import pandas as pd

import sentinfer
from analyses import panel_data
from analyses.common import batch_once, fit_once, markdown, prior_series, work_folder

SEEDS = range(1, 6)
HEADLINE = ["psi", "lambda", "rho"]
SECOND_SEED, SECOND_SIMULATIONS = 2, 900_000


def estimates(fit: sentinfer.FitResult, method: str = "emcee") -> pd.DataFrame:
    return fit.summary().loc[method, ["median", "sd", "mcse"]]


def _row(label: str, values: pd.Series) -> list[str]:
    """`values` has a level `parameter`."""
    squares = (values**2).groupby("parameter").mean()
    return [label, *(f"{np.sqrt(x):.3f}" for x in (*squares[HEADLINE], squares.mean()))]


def seeds() -> str:
    """TSLA, FB and four panel stocks at five seeds. ABC runs on the shortest alone."""
    stocks = {name: sentinfer.read_prices(f"example:{name}") for name in ("TSLA", "FB")}
    stocks |= {ticker: panel_data.to_fit(ticker) for ticker in panel_data.WINDOWS.index[7::15]}
    found: dict[tuple[str, str, int], pd.DataFrame] = {}
    agreed = 0
    for seed in SEEDS:
        for name, series in stocks.items():
            method = "both" if name == "TSLA" else "emcee"
            fit = fit_once(f"seed-{name}-{seed}", series, seed=seed, checks=False, method=method)
            found |= {(method, name, seed): estimates(fit, method) for method in fit.posteriors}
            agreed += bool(fit.agreement and fit.agreement.agree)
        for name, fit in batch_once(f"seed-{seed}", stocks, seed=seed, checks=False).items():
            found["batch", name, seed] = estimates(fit)
    table, rows = pd.concat(found, names=["engine", "stock", "seed"]).sort_index(), []
    for engine, own in table.groupby("engine"):
        by = own.groupby(["stock", "parameter"])
        rows.append(_row(f"{engine}: spread over seeds", by["median"].std() / by["sd"].mean()))
        rows.append(_row(f"{engine}: stated mcse", own["mcse"] / own["sd"]))
    lone = table.loc["emcee"]
    rows.append(_row("A batch less a lone fit", (table.loc["batch"] - lone)["median"] / lone["sd"]))
    agreement = f"The engines agreed in {agreed} of {len(SEEDS)} fits."
    return markdown(["", *HEADLINE, "All"], rows) + agreement


def training() -> str:
    """The gap between two trainings should be the root of the sum of their squared `mcse`."""
    if not any((bank := work_folder("second-training")).glob("attention-*")):
        sentinfer.train(bank, simulations=SECOND_SIMULATIONS, seed=SECOND_SEED, progress=True)
    sets = {
        "real": {ticker: panel_data.to_fit(ticker) for ticker in panel_data.WINDOWS.index},
        "simulated": {str(k): prior_series(1007, k)[1] for k in range(100)},
    }
    rows = []
    for kind, series in sets.items():
        tables = []
        for name, own in (("shipped", None), ("second", bank)):
            fits = batch_once(f"{name}-{kind}", series, model="attention", bank=own, checks=False)
            served = {k: estimates(x) for k, x in fits.items() if x.route == "pretrained"}
            tables.append(pd.concat(served, names=["stock"]))
        first, second = tables[0].align(tables[1], join="inner")
        gap = first["median"] - second["median"]
        rows += [
            _row(f"{kind}: the package's mcse", first["mcse"] / first["sd"]),
            _row(f"{kind}: the second's mcse", second["mcse"] / first["sd"]),
            _row(f"{kind}: the gap", gap / first["sd"]),
            _row(f"{kind}: the gap over its error", gap / np.hypot(first["mcse"], second["mcse"])),
        ]
    return markdown(["", *HEADLINE, "All"], rows)


if __name__ == "__main__":
    for part in (seeds, training):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            print(part(), flush=True)
