"""Plots of the real series, beside what the fitted market makes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sentinfer.diagnostics.predictive import Check
from sentinfer.diagnostics.statistics import STATISTICS, normal_quantiles
from sentinfer.preparation.volume import positive
from sentinfer.report import canvas
from sentinfer.report.canvas import BLUE, GREEN, GREY, ORANGE, RED
from sentinfer.report.events import rows_of_events
from sentinfer.report.words import name_of
from sentinfer.runtime.arrays import Floats
from sentinfer.runtime.text import printable
from sentinfer.store.record import FitRecord


def history_plot(record: FitRecord) -> Figure:
    """The price, and under it the volume and the sentiments at each step."""
    series, by_step = record.series, record.states.by_step
    volume = np.nan if series.volume is None else positive(series.volume)
    names = ["price", "volume"] if np.isfinite(volume).any() else ["price"]
    sentiments = ("psi", "psi_reaction", "rho", "sigma", "news_probability")
    names += [name for name in sentiments if name in by_step]
    figure, grid = canvas.panels(len(names), 1, 7.6, max(1.05, 3.6 / len(names)), left=0.9, gap=0.2)
    time = canvas.date_axis(grid[-1, 0], series)
    for axes, name in zip(grid[:, 0], names, strict=True):
        axes.set_ylabel(name)
        if name == "price":
            axes.plot(time, series.prices, color="black", linewidth=0.9)
            if record._benchmark:
                axes.plot(time, record._net(series).prices, color=BLUE, linewidth=0.9, label="net")
                axes.legend(axes.lines, ["as traded", "net of the market"], ncols=2, fontsize=7)
            about = (name_of(series), printable(series.price_column or "")[:24])
            axes.set_title(", ".join(dict.fromkeys(filter(None, about))))
            if record.description.follows_dates:
                _shade(axes, time, *np.quantile(_simulated_prices(record), [0.05, 0.95], axis=0))
        elif name == "volume":
            axes.plot(time, volume / np.nanmedian(volume), color="black", linewidth=0.5)
            axes.set_ylabel("volume / median")
        elif name == "news_probability":
            axes.plot(time, by_step[name], color=RED, linewidth=0.6)
            axes.set(ylabel="chance of news", ylim=(0, 1.05), yticks=[0, 0.5, 1])
            if len(rows := rows_of_events(record)[0]):
                axes.plot(time[rows], np.full(len(rows), 1.12), "v", color="black", markersize=3)
                axes.set(ylabel="chance of news\n▼ known event", ylim=(0, 1.2))
        elif name == "psi" and "sigma" in by_step and "psi_level" in by_step:
            _shade(axes, time, by_step["psi_low"], by_step["psi_high"])
            axes.plot(time, by_step["psi"], color=BLUE, linewidth=0.5, label="psi")
            axes.plot(time, by_step["psi_level"], color="black", linewidth=1.1, label="psi_level")
            canvas.legend_in_headroom(axes, 0.15, ncols=2)
        elif name == "psi_reaction":
            _draw_reaction(axes, time, by_step)
        else:
            _shade(axes, time, by_step[f"{name}_low"], by_step[f"{name}_high"])
            axes.plot(time, by_step[name], color=BLUE, linewidth=0.7)
        if record.since_fit:
            axes.axvline(time[record.since_fit.fitted_rows - 1], color=GREY, linestyle="--")
        if name not in ("psi", "psi_reaction", "news_probability"):
            canvas.log_axis(axes, "y")
    for axes in grid[:-1, 0]:
        axes.set(xlim=grid[-1, 0].get_xlim(), xticks=[])
    return figure


def _draw_reaction(axes: Axes, time: Floats, by_step: dict[str, Floats]) -> None:
    """The two parts of psi's level in a fit with feedback."""
    parts = {"psi_outside": (BLUE, "from outside"), "psi_reaction": (ORANGE, "reaction to price")}
    for name, (colour, label) in parts.items():
        low, high = by_step[f"{name}_low"], by_step[f"{name}_high"]
        axes.fill_between(time, low, high, color=colour, alpha=0.25, linewidth=0)
        axes.plot(time, by_step[name], color=colour, linewidth=0.8, label=label)
    axes.set_ylabel("parts of psi")
    canvas.legend_in_headroom(axes, 0.15, ncols=2)


def _shade(axes: Axes, x: Floats, low: Floats, high: Floats, label: str | None = None) -> None:
    axes.fill_between(x, low, high, color=BLUE, alpha=0.25, linewidth=0, label=label)


def _simulated_prices(record: FitRecord) -> np.ndarray:
    """The prices of the predictive runs that did not fail."""
    paths = record.predictive[record.main_method].prices.reshape(-1, len(record.fitted_series))
    return paths[np.isfinite(paths[:, -1])]


def draw_check(record: FitRecord, axes: Axes, check: Check) -> None:
    """The simulated values of one statistic, and a line at the real one."""
    values = record.predictive[record.main_method].statistics[check.name]
    draw_statistic(axes, check.name, values, check, "fails")


def draw_statistic(axes: Axes, name: str, values: Floats, real: Check | None, fault: str) -> None:
    """A histogram of simulated values. `fault` joins the title if the real one lies beyond them."""
    ends = tuple(np.quantile(values, [0.002, 0.99]))
    if ends[1] - ends[0] < 1e-9:
        ends = (ends[0] - 0.001, ends[1] + 0.001)
    axes.stairs(*np.histogram(values, 25, ends), fill=True, color=GREY, alpha=0.6)
    if real:
        axes.axvline(real.observed, color=GREEN if real.ok else RED, linewidth=2)
    axes.set_title(STATISTICS[name].label + (f": {fault}" if real and not real.ok else ""))
    canvas.hide_y_axis(axes)


def qq_plot(record: FitRecord) -> Figure:
    """The real returns' quantiles, against the band of the simulated ones."""
    figure, axes = canvas.panel(3.6, 2.8, left=0.75)
    simulated = np.sort(np.diff(np.log(_simulated_prices(record))))
    real = np.sort(np.diff(np.log(record._net_fitted.prices)))
    normal = normal_quantiles(len(real))
    low, high = np.quantile(simulated, [0.05, 0.95], axis=0)
    _shade(axes, normal, low, high, "90 % of simulated")
    axes.plot(normal, real, ".", color="black", markersize=2.5, label="observed")
    axes.set(xlabel="normal quantile", ylabel="log return")
    axes.legend(loc="upper left")
    return figure
