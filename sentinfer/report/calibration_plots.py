"""Plots of a calibration study, from its table of runs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import binom

from sentinfer.report.canvas import GREY, METHOD_COLOURS, RED, log_axis, with_key, wrapped_panels
from sentinfer.report.words import METHOD_NAMES

_BINS, _MOST_COLUMNS = 10, 4


def rank_plot(runs: pd.DataFrame) -> Figure:
    """Histograms of the truth's rank, over the band in which 99 % of a flat one's bars lie."""
    figure, cells = _titled_panels(runs)
    for axes, colour, rows in cells:
        band = binom.ppf([0.005, 0.995], len(rows), 1 / _BINS)
        axes.axhspan(*band, color=GREY, alpha=0.2, linewidth=0)
        axes.axhline(len(rows) / _BINS, color=GREY, linewidth=0.8)
        axes.stairs(*np.histogram(rows["rank"], _BINS, (0, 1)), color=colour, linewidth=1.6)
        axes.set(xlabel="rank of the truth", ylabel="runs", xlim=(0, 1), ylim=(0, None))
        axes.locator_params("y", integer=True)
    return with_key(figure, "If the intervals are right, 99 % of\nthe bars end in the grey band.")


def recovery_plot(runs: pd.DataFrame) -> Figure:
    """Medians and 90 % intervals against the truth. Those that miss it are red."""
    figure, cells = _titled_panels(runs)
    for axes, colour, rows in cells:
        held = rows["truth"].between(rows["low"], rows["high"])
        colours = np.where(held, colour, RED).tolist()
        axes.vlines(rows["truth"], rows["low"], rows["high"], colours, linewidth=0.6, alpha=0.5)
        axes.scatter(rows["truth"], rows["median"], s=3, c=colours)
        ends = [rows["truth"].min(), rows["truth"].max()]
        axes.plot(ends, ends, color="black", linewidth=0.7)
        axes.set(xlabel="truth", ylabel="estimate")
        if min(ends[0], rows["low"].min()) > 0:
            log_axis(axes, "x")
            log_axis(axes, "y")
    return with_key(figure, "Medians and 90 % intervals.\nThe red ones miss the truth.")


def _titled_panels(runs: pd.DataFrame) -> tuple[Figure, list[tuple[Axes, str, pd.DataFrame]]]:
    """A panel for each engine and parameter, with the engine's colour and the runs to draw."""
    groups = runs.groupby(["method", "parameter"], sort=False)
    columns, cells = min(runs["parameter"].nunique(), _MOST_COLUMNS), []
    figure, panels = wrapped_panels(len(groups), columns, 1.6, 1.3, gap=0.8, bottom=0.95)
    for axes, ((method, name), rows) in zip(panels, groups, strict=True):
        axes.set_title(f"{name}, {METHOD_NAMES[method]}")
        cells.append((axes, METHOD_COLOURS[method], rows))
    return figure, cells


PLOTS = {"ranks": rank_plot, "recovery": recovery_plot}
