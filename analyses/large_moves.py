"""Whether forecasts drift, and whether psi stays one quantity through booms and crashes.

python -m analyses.large_moves
"""

import numpy as np
import pandas as pd

import sentinfer
from analyses import panel_data, recent_data
from analyses.common import REFERENCE, fit_once, markdown

WINDOWS = [
    ("TSLA_long", "2018", "2021"),
    ("TSLA_long", "2019", "2022"),
    ("GME", "2019", "2022"),
    ("GME", "2019", "2021-02"),
    ("C", "2007", "2010"),
    ("C", "2005", "2009-02"),
    ("AAPL", "2003", "2022"),
]


def measured(fit: sentinfer.FitResult) -> dict[str, float]:
    logs = np.log(fit.series.prices / fit.series.prices[0])
    paths = sentinfer.forecast(fit, horizon=60).paths
    gains = paths[:, -1] / paths[:, 0] - 1
    return {
        "The furthest log price": logs[np.abs(logs).argmax()],
        "The mean 60-day return, in its sds": gains.mean() / gains.std(),
        "psi_level from the log price, on 9 days in 10": np.quantile(
            np.abs(fit.sentiment()["psi_level"] - logs), 0.9
        ),
        "psi less the mean log price": fit.estimates["emcee"]["psi"].median - logs[1:].mean(),
    }


if __name__ == "__main__":
    rows = []
    for ticker, start, end in WINDOWS:
        name, path = f"{ticker} {start} to {end}", REFERENCE / f"{ticker}.csv"
        fit = fit_once(name, path, start=start, end=end, method="emcee")
        rows.append([name, fit.route, *(f"{x:.2f}" for x in measured(fit).values())])
    for name, fits in (("The panel", panel_data.fits()), ("The recent set", recent_data.fits())):
        table = pd.DataFrame([measured(fit) for fit in fits.values()])
        rows.append([name, "", *(f"{x.min():.2f} to {x.max():.2f}" for _, x in table.items())])
    print(markdown(["", "Route", *table], rows))
