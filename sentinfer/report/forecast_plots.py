"""The fan chart."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sentinfer.prices.series import PriceSeries
from sentinfer.report.canvas import BLUE, GREEN, ORANGE, house_style, panels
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
    figure, ((axes,),) = panels(1, 1, 7.2, 3.2, left=0.9, top=0.17 + 0.18 * len(title))
    figure.subplots_adjust(bottom=0.17)
    past = history[-max(60, 2 * len(summary)) :]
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
    if plain is not None:
        for name, label in (("q05", "90 %, plain"), ("q95", None)):
            axes.plot(steps, np.append(past[-1], plain[name]), "--", color=ORANGE, label=label)
    if "event" in summary and summary["event"].any():
        marked, across = summary.index[summary["event"]], axes.get_xaxis_transform()
        axes.vlines(marked, 0, 1, GREEN, ":", transform=across, linewidth=1, label="known event")
    last = "the last price" if series.dates is None else series.labels[-1]
    axes.set_title("\n".join(title))
    axes.set(
        xlabel=f"{series.step_name}s after {last}",
        ylabel="value" if settings.get("in_money") else "price",
    )
    axes.locator_params(nbins=8)
    if "date" in summary:
        dates = dict(enumerate([*series.labels[-len(past) :], *summary["date"]], 1 - len(past)))
        ticks = [int(step) for step in axes.get_xticks() if step in dates]
        axes.set_xticks(ticks, [f"{step}\n{dates[step]}" for step in ticks], fontsize=7)
    axes.legend(loc="best", ncols=2)
    return figure
