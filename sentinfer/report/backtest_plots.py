"""A backtest over time."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sentinfer.forecasting import tarch
from sentinfer.forecasting.risk import percent
from sentinfer.report.canvas import (
    BLUE,
    CYCLE,
    GREY,
    RED,
    house_style,
    label_dates,
    legend_in_headroom,
    panels,
)


@house_style()
def backtest_plot(table: pd.DataFrame, settings: Mapping[str, Any]) -> Figure:
    figure, grid = panels(2, 1, 7.6, 2.1, left=0.9)
    (risk, lead), returns = grid[:, 0], table["return"]
    time = table.index.to_numpy()
    if isinstance(table.index, pd.DatetimeIndex):
        time = table.index.tz_localize(None).to_numpy()
        label_dates(risk)
        label_dates(lead)
    else:
        lead.set_xlabel("step")
    levels = [percent(level) for level in settings["levels"]]
    breached = (returns < -table[f"var_{levels[0]}"]).to_numpy()
    what = "gain" if settings["in_money"] else "return"
    risk.plot(time, returns, ".", color=GREY, markersize=3, label=what)
    for level, colour in zip(levels, cycle(CYCLE)):
        risk.plot(time, -table[f"var_{level}"], color=colour, linewidth=0.9, label=f"VaR {level}")
    risk.plot(
        time[breached],
        returns[breached],
        ".",
        color=RED,
        markersize=5,
        label=f"breach of VaR {levels[0]}",
    )
    span = f" over {settings['horizon']} {settings['step']}s" if settings["horizon"] > 1 else ""
    risk.set_title(f"{what.title()}s of {settings['name']}{span}, and the value at risk of each")
    if not settings["in_money"]:
        risk.yaxis.set_major_formatter(PercentFormatter(1))
    risk.set_ylabel(what)
    legend_in_headroom(risk, 0.1, ncols=6)
    lead.axhline(0, color=GREY, linewidth=0.6)
    lead.plot(time, (table["log_score"] - table["rival_log_score"]).cumsum(), color=BLUE)
    lead.set(
        title=f"The lead over {tarch.NAME}, which rises while sentinfer forecasts better",
        ylabel="sum of the gaps in log score",
        xlim=risk.get_xlim(),
    )
    return figure
