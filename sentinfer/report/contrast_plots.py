"""Two fits' posteriors laid over each other, and two batches side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sentinfer.diagnostics.differences import Change
from sentinfer.report import canvas
from sentinfer.report.canvas import BLUE, GREY, ORANGE
from sentinfer.report.contrast_text import chance_text
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.text import printable


@canvas.house_style()
def contrast_plot(
    draws: Mapping[str, tuple[Floats, Floats]],
    changes: Mapping[str, Change],
    labels: tuple[str, str],
    one_stock: bool,
) -> Figure:
    """Both histograms of each parameter. `draws` are logs wherever the change is a ratio."""

    def draw(axes: Axes, name: str) -> None:
        ratio = changes[name].kind == "ratio"
        low, high = np.quantile(draws[name], [0.001, 0.999])
        edges = np.linspace(low, high, 61)
        for values, colour, label in zip(draws[name], (BLUE, ORANGE), labels, strict=True):
            counts, at = np.histogram(values, edges)[0], np.exp(edges) if ratio else edges
            axes.stairs(counts, at, fill=True, color=colour, alpha=0.5, label=label)
        chance = f"P(orange is higher): {chance_text(changes[name].p_higher)}"
        said = chance if one_stock or name != "psi" else "from different points"
        axes.set_title(f"{printable(name)[:28]}\n{said}", fontsize=9)
        canvas.hide_y_axis(axes)
        if ratio:
            canvas.log_axis(axes, "x")

    figure = canvas.side_by_side(draw, draws, gap=0.75, top=0.5, bottom=0.8)
    keys = figure.axes[0].get_legend_handles_labels()
    figure.legend(*keys, loc="lower center", borderaxespad=0, handlelength=0.8)
    return figure


@canvas.house_style()
def groups_plot(stocks: pd.DataFrame, table: pd.DataFrame, labels: tuple[str, str]) -> Figure:
    """The stocks of two batches, for the first three parameters. A line joins each pair."""
    names = table.index[:3]
    figure, grid = canvas.panels(1, len(names), 2.3, 2.8, top=0.7)
    figure.suptitle("Each stock's median, and in black its group's value without the prior")
    for axes, name in zip(grid[0], names, strict=True):
        medians = stocks["median"].xs(name, level="parameter").unstack("group")
        places = np.linspace(-0.12, 0.12, len(medians)) + np.array([[0], [1]])
        axes.plot(places, medians.T, color=GREY, linewidth=0.4, alpha=0.5)
        for k, (side, colour) in enumerate(zip("ab", (BLUE, ORANGE), strict=True)):
            axes.plot(places[k], medians[side], ".", color=colour, markersize=4)
            axes.hlines(table.loc[name, f"median_{side}"], k - 0.25, k + 0.25, "black")
        axes.set(title=printable(name), xticks=[0, 1], xticklabels=labels, xlim=(-0.5, 1.5))
        if table.loc[name, "kind"] == "ratio":
            canvas.log_axis(axes, "y")
    return figure
