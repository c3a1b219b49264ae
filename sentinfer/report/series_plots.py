"""Plots of the real series, beside what the fitted market makes."""

import numpy as np
from matplotlib.figure import Figure

from sentinfer.checks.predictive import Check
from sentinfer.checks.statistics import TRAITS, normal_quantiles
from sentinfer.inference.volume import positive
from sentinfer.report.canvas import BLUE, GREEN, GREY, RED, date_axis, log_axis, panel, panels
from sentinfer.runtime.text import printable
from sentinfer.store.record import FitRecord


def history_plot(record: FitRecord) -> Figure:
    """The price, and under it the volume and the sentiments at each step."""
    series, by_step = record.series, record.states.by_step
    bands = [name for name in ("psi", "rho", "sigma") if name in by_step]
    volume = None if series.volume is None else positive(series.volume)
    shown = int(volume is not None and np.isfinite(volume).any())
    figure, grid = panels(2 + shown + len(bands), 1, 7.6, 1.05, left=0.8, gap=0.2)
    price, *middle, news = grid[:, 0]
    time = date_axis(news, series)
    price.plot(time, series.prices, color="black", linewidth=0.9)
    price.set(title=printable(series.price_column or "")[:80], ylabel="price")
    log_axis(price, "y")
    if volume is not None and shown:
        middle[0].plot(time, volume / np.nanmedian(volume), color="black", linewidth=0.5)
        middle[0].set_ylabel("volume / median")
        log_axis(middle[0], "y")
    for axes, name in zip(middle[shown:], bands, strict=True):
        band = by_step[f"{name}_low"], by_step[f"{name}_high"]
        axes.fill_between(time, *band, color=BLUE, alpha=0.25, linewidth=0)
        axes.plot(time, by_step[name], color=BLUE, linewidth=0.7)
        axes.set_ylabel(name)
        if name != "psi":
            log_axis(axes, "y")
    news.plot(time, by_step["news_probability"], color=RED, linewidth=0.6)
    news.set(ylabel="chance of news", ylim=(0, 1.05), yticks=[0, 0.5, 1])
    for axes in (price, *middle):
        axes.set(xlim=news.get_xlim(), xticks=[])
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
