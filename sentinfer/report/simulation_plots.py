"""Plots of simulated markets."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sentinfer.report.canvas import BLUE, GREY, house_style, log_axis, panels
from sentinfer.runtime.text import printable

_MOST_RUNS, _MOST_GROUPS = 30, 10
_WIDEST_LINEAR = 20  # The highest price over the lowest. Beyond it, the axis is logarithmic.


@house_style()
def prices_plot(table: pd.DataFrame) -> Figure:
    """The price, over the first run's true psi."""
    runs = [run for _, run in table.groupby("run")] if "run" in table else [table]
    figure, grid = panels(2, 1, 7.6, 2.1, left=0.85, gap=0.8)
    _draw_prices(grid[0, 0], np.array([run["Close"] for run in runs[:_MOST_RUNS]]))
    grid[1, 0].plot(runs[0]["true_psi"].to_numpy(), color=BLUE, linewidth=0.8)
    grid[1, 0].set(title="True psi", xlabel="step")
    return figure


@house_style()
def scenario_plot(data: xr.Dataset) -> Figure:
    """Every run's price; then the first run's volume, psi, group wealth and ranked wealth.

    Where agents react to the price, it swings too far for wealth to show who gains. So each group's
    share of all wealth is drawn instead.
    """
    figure, grid = panels(3, 2, 3.5, 1.8, left=0.85, gap=0.9, top=0.65, bottom=0.95)
    price, volume, psi, rho, groups, ranks = grid.flat
    which = f", in the first of {data.sizes['run']:,} runs" if data.sizes["run"] > 1 else ""
    figure.suptitle(f"Scenario {printable(data.attrs['scenario'])}{which}")
    _draw_prices(price, data["price"][:_MOST_RUNS].to_numpy())
    first = data.isel(run=0)
    volume.plot(first["step"][1:], first["volume"][1:], color=BLUE, linewidth=0.5)
    volume.set(title="Volume", xlabel="step")
    names = first["group"].to_numpy()[:_MOST_GROUPS]
    held, title = first["group_wealth"], "Group wealth"
    if "reaction" in data and len(names) > 1:
        held, title = held / held.sum("group"), "Share of all wealth"
    for name in names:
        group = first.sel(group=name)
        psi.plot(group["step"], group["psi"])
        rho.plot(group["step"], group["rho"])
        groups.plot(group["snapshot"], (held / held[0]).sel(group=name))
    labels = [printable(name)[:20] for name in names]
    figure.legend(groups.lines, labels, loc="lower center", ncols=5, borderaxespad=0.2)
    psi.set(title="True psi of each group", xlabel="step")
    rho.set(title="True rho of each group", xlabel="step")
    groups.set(title=f"{title}, relative to its opening", xlabel="step")
    for index, colour, label in ((0, GREY, "opening"), (-1, BLUE, "close")):
        wealth = np.sort(first["wealth"][index].to_numpy())[::-1]
        ranks.plot(np.arange(1, len(wealth) + 1), wealth, color=colour, label=label)
    ranks.set(title="Wealth by rank", xlabel="rank")
    log_axis(ranks, "x")
    log_axis(ranks, "y")
    ranks.legend()
    return figure


def _draw_prices(axes: Axes, prices: np.ndarray) -> None:
    if len(prices) > 1:
        axes.plot(prices[1:].T, color=GREY, linewidth=0.5, alpha=0.4)
    axes.plot(prices[0], color=BLUE, linewidth=0.8)
    others = ", with other runs in grey" if len(prices) > 1 else ""
    axes.set(title=f"Simulated price{others}", xlabel="step")
    if prices.max() > _WIDEST_LINEAR * prices.min():
        log_axis(axes, "y")
