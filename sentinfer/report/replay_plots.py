"""Wealth over time, in a replay."""

from typing import Any

import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sentinfer.prices import PriceSeries
from sentinfer.report.canvas import CYCLE, date_axis, house_style, legend_in_headroom, panels
from sentinfer.report.words import name_of

_LABELS = {
    "share": "share of wealth",
    "gain": "gain in that share",
    "gini": "Gini coefficient",
    "excess": "return less neutral's",
}


@house_style()
def wealth_plot(series: PriceSeries, table: pd.DataFrame) -> Figure:
    """Each group's wealth over time, in a column for each law of opening wealth.

    The paper's market has three rows. Any groups that trade by a rule have a fourth.
    """
    laws, groups = table.index.unique("wealth"), table.index.unique("group")
    paper, rules = [*groups[:3]], [*groups[3:-1]]
    shown = {"share": paper, "gain": paper, "gini": [*paper, "all"]}
    if rules:
        shown["excess"] = rules
    colours: dict[str, Any] = dict(zip(shown["gini"], CYCLE, strict=True))
    colours |= {
        name: colormaps["tab20"]((6, 18, 16, 10, 12, 14)[k % 6] + k // 6)
        for k, name in enumerate(rules)
    }
    figure, grid = panels(len(shown), len(laws), 3.9, 1.7, left=0.9, gap=0.65, top=0.7)
    figure.suptitle(f"Simulated wealth under the sentiment of {name_of(series)}, with 90 % bands")
    for column, law in zip(grid.T, laws, strict=True):
        column[0].set_title(f"From {law} wealth")
        for axes, name in zip(column, shown, strict=True):
            time = date_axis(axes, series)
            for group in shown[name]:
                rows, colour = table.xs(law).xs(group), colours[group]
                label = f"{group} (hindsight)" if group in ("follow", "against") else group
                axes.plot(time[rows.index], rows[name], color=colour, label=label)
                band = rows[f"{name}_low"], rows[f"{name}_high"]
                axes.fill_between(time[rows.index], *band, color=colour, alpha=0.2, linewidth=0)
            axes.set_ylabel(_LABELS[name] if law == laws[0] else "")
            if name != "gini":
                axes.yaxis.set_major_formatter(PercentFormatter(1))
            if name == "excess":
                axes.set_title("Without hindsight, on this one history")
                axes.axhline(0, color=colours["neutral"], linewidth=0.8)
    keys = grid[2, 0].get_legend_handles_labels()  # Those of the first three rows.
    grid[0, 0].legend(*keys, loc="center", ncols=2, fontsize=8)
    if rules:
        legend_in_headroom(grid[3, 0], 0.12, ncols=3)
    return figure
