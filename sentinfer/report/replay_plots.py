"""Wealth over time, in a replay."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sentinfer.prices import PriceSeries
from sentinfer.report.canvas import CYCLE, date_axis, house_style, panels
from sentinfer.report.words import name_of

_LABELS = {"share": "share of wealth", "gain": "gain in that share", "gini": "Gini coefficient"}


@house_style()
def wealth_plot(series: PriceSeries, table: pd.DataFrame) -> Figure:
    """Each group's wealth over time, in a column for each law of opening wealth."""
    laws = table.index.unique("wealth")
    figure, grid = panels(3, len(laws), 3.9, 1.7, left=0.9, gap=0.65, top=0.7)
    figure.suptitle(f"Simulated wealth under the sentiment of {name_of(series)}, with 90 % bands")
    for column, law in zip(grid.T, laws, strict=True):
        column[0].set_title(f"From {law} wealth")
        own = table.xs(law)
        for axes, name in zip(column, _LABELS, strict=True):
            time = date_axis(axes, series)
            for group, colour in zip(own.index.unique("group"), CYCLE, strict=True):
                if group != "all" or name == "gini":
                    rows = own.xs(group)
                    axes.plot(time[rows.index], rows[name], color=colour, label=group)
                    band = rows[f"{name}_low"], rows[f"{name}_high"]
                    axes.fill_between(time[rows.index], *band, color=colour, alpha=0.2, linewidth=0)
            axes.set_ylabel(_LABELS[name] if law == laws[0] else "")
            if name != "gini":
                axes.yaxis.set_major_formatter(PercentFormatter(1))
    grid[-1, 0].legend(ncols=2, fontsize=8)
    return figure
