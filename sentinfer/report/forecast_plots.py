"""The fan chart."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sentinfer.prices.series import PriceSeries
from sentinfer.report.canvas import BLUE, panel
from sentinfer.runtime.text import printable


def fan_chart(series: PriceSeries, summary: pd.DataFrame, psi_shift: float) -> Figure:
    figure, axes = panel(7.2, 3.2, left=0.8)
    figure.subplots_adjust(bottom=0.17)
    past = series.prices[-max(60, 2 * len(summary)) :]
    axes.plot(np.arange(1 - len(past), 1), past, color="black", linewidth=1, label="observed")
    ahead = {
        name: np.append(past[-1], column) for name, column in summary.filter(regex="^q").items()
    }
    steps = np.arange(len(summary) + 1)
    for low, high, alpha in ((1, 99, 0.12), (5, 95, 0.22), (25, 75, 0.35)):
        band = ahead[f"q{low:02}"], ahead[f"q{high:02}"]
        axes.fill_between(
            steps, *band, color=BLUE, alpha=alpha, linewidth=0, label=f"{high - low} %"
        )
    axes.plot(steps, ahead["q50"], color=BLUE, label="median")
    shift = f", if psi shifts by {psi_shift:+g}" if psi_shift else ""
    last = "the last price" if series.dates is None else series.labels[-1]
    axes.set_title(f"Simulated futures of {printable(series.source)[-60:]}{shift}")
    axes.set(xlabel=f"{series.step_name}s after {last}", ylabel="price")
    axes.locator_params(nbins=8)
    if "date" in summary:
        dates = dict(enumerate([*series.labels[-len(past) :], *summary["date"]], 1 - len(past)))
        ticks = [int(step) for step in axes.get_xticks() if step in dates]
        axes.set_xticks(ticks, [f"{step}\n{dates[step]}" for step in ticks], fontsize=7)
    axes.legend(loc="best", ncols=2)
    return figure
