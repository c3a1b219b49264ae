"""The fan chart."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sentinfer.prices.series import PriceSeries
from sentinfer.report.canvas import BLUE, GREEN, ORANGE, house_style, legend_in_headroom, panels
from sentinfer.report.forecast_text import what_if
from sentinfer.report.words import name_of
from sentinfer.runtime.arrays import Floats


@house_style()
def fan_chart(
    series: PriceSeries,
    history: Floats,
    summary: pd.DataFrame,
    settings: Mapping[str, Any],
    plain: pd.DataFrame | None,
) -> Figure:
    """`history` has a value for each of the series' dates: its price, or a book's worth."""
    title = textwrap.wrap(f"Simulated futures of {name_of(series)}{what_if(settings)}", 90)
    figure, ((axes,),) = panels(1, 1, 7.2, 3.2, left=0.9, top=0.17 + 0.18 * len(title), bottom=0.7)
    past = history[-max(20, min(60, 4 * len(summary)), 2 * len(summary)) :]
    known = "these holdings at past prices" if "measure" in settings else "observed"
    axes.plot(np.arange(1 - len(past), 1), past, color="black", linewidth=1, label=known)
    ahead = {
        name: np.append(past[-1], column) for name, column in summary.filter(regex="^q").items()
    }
    steps = np.arange(len(summary) + 1)
    axes.plot(steps, ahead["q50"], color=BLUE, label="median")
    for low, high, alpha in ((1, 99, 0.12), (5, 95, 0.22), (25, 75, 0.35)):
        band = ahead[f"q{low:02}"], ahead[f"q{high:02}"]
        axes.fill_between(
            steps, *band, color=BLUE, alpha=alpha, linewidth=0, label=f"middle {high - low} %"
        )
    if plain is not None:
        for name, label in (("q05", "middle 90 %, no what-if"), ("q95", None)):
            axes.plot(steps, np.append(past[-1], plain[name]), "--", color=ORANGE, label=label)
    if "event" in summary and summary["event"].any():
        marked, across = summary.index[summary["event"]], axes.get_xaxis_transform()
        axes.vlines(marked, 0, 1, GREEN, ":", transform=across, linewidth=1, label="known event")
    last = "the last price" if series.dates is None else series.labels[-1]
    axes.set_title("\n".join(title))
    axes.set(
        xlabel=f"{series.step_name}s after {last}",
        ylabel="value" if "measure" in settings else "price",
    )
    axes.locator_params(nbins=8, steps=[1, 2, 5, 10])
    if "date" in summary:
        dates = dict(enumerate([*series.labels[-len(past) :], *summary["date"]], 1 - len(past)))
        ticks = [int(step) for step in axes.get_xticks() if step in dates]
        axes.set_xticks(ticks, [f"{step}\n{dates[step]}" for step in ticks], fontsize=8)
    legend_in_headroom(axes, 0.14, ncols=4)
    return figure
