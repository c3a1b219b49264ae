"""Plots of a fit's drivers: each over time beside its sentiment, and at leads and lags."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sentinfer.diagnostics.placebo import ANY_LINK
from sentinfer.errors import InputError
from sentinfer.preparation.drivers import JoinedDriver
from sentinfer.report import canvas
from sentinfer.report.canvas import BLUE, GREY, ORANGE
from sentinfer.report.effect_text import SHOWN_IN, name_of
from sentinfer.runtime.arrays import Floats
from sentinfer.store.record import FitRecord

_LEAST_NEWS = 0.1  # Of the mean chance. A log axis would otherwise be all calm steps.


def drivers_plot(record: FitRecord, drivers: Sequence[JoinedDriver] = ()) -> Figure:
    """Each driver in its own units, and under it the sentiment that it moves with its own part."""
    drivers = drivers or _drivers_of(record)
    figure, grid = canvas.panels(2 * len(drivers), 1, 7.6, 1.15, left=0.9, gap=0.35)
    for driver, (own, moved) in zip(drivers, grid.reshape(-1, 2), strict=True):
        time = canvas.date_axis(moved, record.series)
        own.plot(time, driver.raw, color="black", linewidth=0.6)
        lag = f", at a lag of {driver.lag:,}" if driver.lag else ""
        own.set(title=f"{name_of(driver)} on {driver.on}{lag}", ylabel="its own units")
        if driver.log and np.nanmin(driver.raw) > 0:
            canvas.log_axis(own, "y")
        _draw_part(record, moved, time, driver)
        own.set(xlim=moved.get_xlim(), xticks=[])
        if record.since_fit:
            for axes in (own, moved):
                axes.axvline(time[record.since_fit.fitted_rows - 1], color=GREY, linestyle="--")
    for axes in grid[:-1, 0]:
        axes.set_xlabel("")
        axes.tick_params(labelbottom=False)
        axes.xaxis.get_offset_text().set_visible(False)
    return figure


def _draw_part(record: FitRecord, axes: Axes, time: Floats, driver: JoinedDriver) -> None:
    by_step, is_factor = record.states.by_step, driver.on != "psi"
    parts = np.array([by_step[driver.parameter + end] for end in ("", "_low", "_high")])
    median, low, high = np.exp(parts) if is_factor else parts
    if whole := _sentiment(by_step, driver.on):
        axes.plot(time, whole[1], color=BLUE, linewidth=0.6, label=whole[0])
    axes.fill_between(time, low, high, color=ORANGE, alpha=0.3, linewidth=0)
    axes.plot(time, median, color=ORANGE, linewidth=0.7, label="the driver's part")
    axes.set_ylabel(f"{SHOWN_IN[driver.on]} / usual" if is_factor else "psi")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize=8, borderaxespad=0)
    if is_factor:
        canvas.log_axis(axes, "y")


def _sentiment(by_step: dict[str, Floats], on: str) -> tuple[str, Floats] | None:
    """A label, and the sentiment on the scale of a driver's part; or None if it has no path."""
    if on == "psi":
        name = "psi_level" if "psi_level" in by_step else "psi"
        return name, by_step[name]
    if on == "lambda":
        chances = by_step["news_probability"]
        return "chance of news", np.maximum(chances / (chances.mean() + 1e-12), _LEAST_NEWS)
    if on not in by_step:
        return None
    logs = np.log(by_step[on]) - np.log(by_step[on]).mean()
    return ("1 / rho", np.exp(-logs)) if on == "rho" else (on, np.exp(logs))


def lags_plot(record: FitRecord) -> Figure:
    """Each driver's effect at leads and lags."""
    drivers = _drivers_of(record)
    figure, cells = canvas.wrapped_panels(len(drivers), 2, 3.4, 1.8, left=0.8, gap=0.95)
    for axes, driver in zip(cells, drivers, strict=True):
        draw_lags(record, axes, driver)
    return figure


def draw_lags(record: FitRecord, axes: Axes, driver: JoinedDriver) -> None:
    """One driver's effects with their 90 % bars. A link that stands out has a filled dot."""
    (evidence,) = (each for each in record._evidence if each.parameter == driver.parameter)
    lags, sizes, scores = map(np.array, (evidence.lags, evidence.effects, evidence.scores))
    is_sized = np.isfinite(sizes).all()
    sizes = sizes if is_sized else scores
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.axvline(driver.lag, color=GREY, linewidth=0.8, linestyle="--")
    if is_sized:
        axes.vlines(lags, sizes - evidence.error, sizes + evidence.error, color=BLUE, linewidth=1)
    faces = np.where(np.abs(scores) >= ANY_LINK, BLUE, "white")
    axes.scatter(lags, sizes, 20, facecolors=faces, edgecolors=BLUE, zorder=3)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(
        title=f"{name_of(driver, 28)} on {driver.on}",
        xlabel=f"← market first     lag in {record.series.step_name}s     driver first →",
        ylabel="effect per sd" if is_sized else "link, in placebo sds",
    )


def _drivers_of(record: FitRecord) -> Sequence[JoinedDriver]:
    if not record._spec.drivers:
        raise InputError("this fit has no drivers to plot: fit it again with drivers= or --driver")
    return record._spec.drivers
