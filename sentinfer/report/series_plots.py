"""Plots of the real series, beside what the fitted market makes."""

import numpy as np
from matplotlib.figure import Figure

from sentinfer.checks.predictive import Check
from sentinfer.checks.statistics import TRAITS, normal_quantiles
from sentinfer.record import FitRecord
from sentinfer.report.canvas import BLUE, GREEN, GREY, RED, date_axis, log_axis, panel
from sentinfer.text import printable


def price_plot(record: FitRecord) -> Figure:
    series = record.series
    figure, axes = panel(7.6, 2.2, left=0.75)
    axes.plot(date_axis(axes, series), series.prices, color="black", linewidth=0.9)
    axes.set_title(printable(series.price_column or "price")[:80])
    log_axis(axes, "y")
    return figure


def check_plot(record: FitRecord, check: Check) -> Figure:
    """The simulated values of one trait, and a line at the real one."""
    figure, axes = panel(height=0.9)
    values = record.predictive[record.main_method].traits[check.name]
    ends = tuple(np.quantile(values, [0.002, 0.99]))
    if ends[1] - ends[0] < 1e-9:
        ends = (ends[0] - 0.001, ends[1] + 0.001)
    axes.stairs(*np.histogram(values, 25, ends), fill=True, color=GREY, alpha=0.6)
    axes.axvline(check.observed, color=GREEN if check.ok else RED, linewidth=2)
    axes.set(title=TRAITS[check.name].label + ("" if check.ok else ": fails"), yticks=[])
    axes.spines["left"].set_visible(False)
    return figure


def qq_plot(record: FitRecord) -> Figure:
    """The real returns' quantiles, against the band of the simulated ones."""
    figure, axes = panel(3.6, 2.8, left=0.75)
    paths = record.predictive[record.main_method].prices.reshape(-1, len(record.series))
    simulated = np.sort(np.diff(np.log(paths[np.isfinite(paths[:, -1])])))
    real = np.sort(np.diff(np.log(record.series.prices)))
    normal = normal_quantiles(len(real))
    band = np.quantile(simulated, [0.05, 0.95], axis=0)
    axes.fill_between(normal, *band, color=BLUE, alpha=0.25, linewidth=0, label="90 % of simulated")
    axes.plot(normal, real, ".", color="black", markersize=2.5, label="real")
    axes.set(xlabel="normal quantile", ylabel="log return")
    axes.legend(loc="upper left")
    return figure
