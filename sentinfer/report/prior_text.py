"""How the runs from a model's priors are shown."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sentinfer.diagnostics.predictive import Check
from sentinfer.diagnostics.statistics import STATISTICS
from sentinfer.prices import PriceSeries
from sentinfer.report.view import View
from sentinfer.report.words import misfit, series_line
from sentinfer.runtime.wording import figure, listed


def prior_view(
    about: str,
    simulated: pd.DataFrame,
    summary: pd.DataFrame,
    series: PriceSeries | None,
    checks: Sequence[Check],
) -> View:
    """Each statistic under the priors, beside that of any real series."""
    steps, runs = len(simulated) - 1, simulated.shape[1]
    above = [f"{about}: {runs:,} simulated runs of {steps:,} steps, at draws from the priors."]
    headers = ["statistic", "median", "90 % of simulated"]
    rows = [
        [STATISTICS[name].label, figure(median), f"{figure(low)} to {figure(high)}"]
        for name, median, low, high, *_ in summary.itertuples()
    ]
    growth = (simulated.iloc[-1] / simulated.iloc[0]).dropna()
    low, high = map(figure, np.quantile(growth, [0.05, 0.95]))
    ends = f"In 90 % of runs, the price ends at {low} to {high} times its opening."
    failed = f"The market could not be simulated in {1 - len(growth) / runs:.1%} of runs."
    if len(growth) == runs:
        failed = "No run failed."
    if series is None:
        return View(above, headers, rows, (1, 2), below=[ends, failed])
    for row, check in zip(rows, checks, strict=True):
        row += [figure(check.observed), "" if check.ok else f"BEYOND: {misfit(check)}"]
    headline = f"The real series lies within 99 % of the runs, on all {len(rows)} statistics."
    if beyond := [check.name for check in checks if not check.ok]:
        headline = (
            f"The real series lies beyond 99 % of the runs on {listed(beyond)}: consider wider "
            "priors, or another model."
        )
    ends += f" The real one ends at {figure(series.prices[-1] / series.prices[0])}."
    return View(
        [series_line(series), *above],
        [*headers, "real", ""],
        rows,
        (1, 2, 3),
        headline=headline,
        good=not beyond,
        below=[ends, failed],
    )
