"""A backtest over time."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sentinfer.forecasting import tarch
from sentinfer.report.canvas import BLUE, GREY, ORANGE, RED, house_style, label_dates, panels


@house_style()
def backtest_plot(table: pd.DataFrame, name: str) -> Figure:
    figure, grid = panels(2, 1, 7.6, 2.1, left=0.9)
    (risk, lead), returns = grid[:, 0], table["return"]
    time = table.index.to_numpy()
    if isinstance(table.index, pd.DatetimeIndex):
        time = table.index.tz_localize(None).to_numpy()
        label_dates(risk)
        label_dates(lead)
    breached = (returns < -table["var_95"]).to_numpy()
    risk.plot(time, returns, ".", color=GREY, markersize=3, label="return")
    risk.plot(time, -table["var_95"], color=BLUE, linewidth=0.9, label="VaR 95")
    risk.plot(time, -table["var_99"], color=ORANGE, linewidth=0.9, label="VaR 99")
    risk.plot(time[breached], returns[breached], ".", color=RED, markersize=5, label="breach")
    risk.set_title(f"Returns of {name}, and the value at risk that was forecast for each")
    risk.yaxis.set_major_formatter(PercentFormatter(1))
    risk.margins(y=0.18)  # Room for the legend.
    risk.legend(ncols=4, loc="upper left", fontsize=8)
    lead.axhline(0, color=GREY, linewidth=0.6)
    lead.plot(time, (table["log_score"] - table["rival_log_score"]).cumsum(), color=BLUE)
    lead.set_title(f"The log score less that of {tarch.NAME}, summed so far")
    return figure
