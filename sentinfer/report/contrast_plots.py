"""Two fits' posteriors, laid over each other."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sentinfer.checks.differences import Change
from sentinfer.report.canvas import BLUE, ORANGE, log_axis, side_by_side
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.text import printable


def contrast_plot(
    draws: Mapping[str, tuple[Floats, Floats]],
    changes: Mapping[str, Change],
    labels: tuple[str, str],
    one_stock: bool,
) -> Figure:
    """`draws` are on a log scale wherever the change is a ratio."""

    def draw(axes: Axes, _: None, name: str) -> None:
        ratio = changes[name].kind == "ratio"
        low, high = np.quantile(draws[name], [0.001, 0.999])
        edges = np.linspace(low, high, 61)
        for values, colour, label in zip(draws[name], (BLUE, ORANGE), labels, strict=True):
            counts, at = np.histogram(values, edges)[0], np.exp(edges) if ratio else edges
            axes.stairs(counts, at, fill=True, color=colour, alpha=0.5, label=label)
        axes.set(yticks=[])
        chance = f"P(orange is higher) = {changes[name].p_higher:.2f}"
        said = chance if one_stock or name != "psi" else "from different points"
        axes.set_title(f"{printable(name)}: {said}", fontsize=7)
        axes.spines["left"].set_visible(False)
        if ratio:
            log_axis(axes, "x")

    figure = side_by_side(draw, None, list(draws))
    keys = figure.axes[0].get_legend_handles_labels()
    figure.legend(*keys, loc="lower right", ncols=2, borderaxespad=0, handlelength=0.8)
    return figure
