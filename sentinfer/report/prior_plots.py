"""Plots of the runs from a model's priors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sentinfer.diagnostics.predictive import Check
from sentinfer.prices import PriceSeries
from sentinfer.report import canvas
from sentinfer.report.canvas import BLUE
from sentinfer.report.series_plots import draw_statistic

_PATHS_SHOWN = 15


def prices_plot(simulated: pd.DataFrame, series: PriceSeries | None) -> Figure:
    """A few simulated paths within the band of them all, and any real prices."""
    figure, axes = canvas.panel(7.6, 3.2, left=0.8)
    paths = simulated.dropna(axis=1).to_numpy()
    axes.set(title="Prices simulated from the priors", xlabel="step", ylabel="price")
    time = np.arange(len(paths))
    if series:
        axes.set_xlabel("")
        time = canvas.date_axis(axes, series)
    low, high = np.quantile(paths, [0.05, 0.95], axis=1)
    axes.fill_between(time, low, high, color=BLUE, alpha=0.15, lw=0, label="90 % of simulated")
    first, *_ = axes.plot(time, paths[:, :_PATHS_SHOWN], color=BLUE, linewidth=0.5, alpha=0.7)
    first.set_label("single simulated runs")
    if series:
        axes.plot(time, series.prices, color="black", linewidth=1.3, label="real")
    canvas.log_axis(axes, "y")
    canvas.legend_in_headroom(axes, 0.05, ncols=3)
    return figure


def statistics_plot(statistics: pd.DataFrame, checks: Sequence[Check]) -> Figure:
    """A histogram of each statistic over the runs, with a line at any real value."""
    real = {check.name: check for check in checks}

    def draw(axes: Axes, name: str) -> None:
        draw_statistic(axes, name, statistics[name].to_numpy(), real.get(name), "beyond")

    figure = canvas.side_by_side(draw, list(statistics))
    key = "Grey: runs simulated from the priors."
    return canvas.with_key(figure, f"{key} Line: the real series." if real else key)
