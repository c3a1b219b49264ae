"""Plots of the posterior draws."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import ndtr

from sentinfer.report.canvas import (
    CYCLE,
    GREY,
    METHOD_COLOURS,
    hide_y_axis,
    log_axis,
    panels,
    side_by_side,
)
from sentinfer.report.words import engine_name
from sentinfer.store.record import FitRecord

# Parameters in the trace, pair and rank plots. More would be slow, and hard to read.
MOST_SHOWN = 5


def trace_plot(record: FitRecord) -> Figure:
    """Each chain's draws in order: a row for each leading parameter, a column for each engine."""
    names = list(record.parameters.priors)[:MOST_SHOWN]
    figure, grid = panels(len(names), len(record.posteriors), 4.4, 1.0, left=0.85, gap=0.45)
    for column, (method, posterior) in zip(grid.T, record.posteriors.items(), strict=True):
        column[0].set_title(f"{engine_name(record, method)}: a colour for each chain")
        column[-1].set_xlabel("draw")
        for axes, name in zip(column, names, strict=True):
            for chain, colour in zip(posterior.draws[name], CYCLE, strict=False):
                shown = np.arange(0, len(chain), max(1, len(chain) // 250))
                axes.plot(shown, chain[shown], color=colour, linewidth=0.5, alpha=0.8)
    for axes, name in zip(grid[:, 0], names, strict=True):
        axes.set_ylabel(_label(name))
    return figure


def pair_plot(record: FitRecord) -> Figure:
    """The leading parameters against each other, with the engines overlaid."""
    names = list(record.parameters.priors)[:MOST_SHOWN]
    width = max(1.5, 4.4 / len(names))
    figure, grid = panels(len(names), len(names), width, width / 1.15, left=0.85, gap=0.2)
    for (row, column), axes in np.ndenumerate(grid):
        if column > row:
            axes.remove()
            continue
        for method, posterior in record.posteriors.items():
            x, y = (posterior.draws[names[index]].ravel() for index in (column, row))
            colour = METHOD_COLOURS[method]
            if row == column:
                axes.stairs(*np.histogram(x, 30, density=True), color=colour)
            else:
                every = max(1, len(x) // 700)
                axes.plot(x[::every], y[::every], ".", color=colour, markersize=2, alpha=0.35)
        axes.set_xlim(_axis_limits(record, names[column]))
        if row == len(names) - 1:
            axes.set_xlabel(_label(names[column]))
            axes.locator_params("x", nbins=3)
        else:
            axes.set_xticks([])
        if row != column:
            axes.set_ylim(_axis_limits(record, names[row]))
        if column == 0 and row > 0:
            axes.set_ylabel(_label(names[row]))
        else:
            axes.set_yticks([])
    figure.legend(handles=_engine_legend(record), loc="upper right")
    return figure


def densities_plot(record: FitRecord) -> Figure:
    """Every free parameter's posteriors over its prior."""
    figure = side_by_side(partial(draw_density, record), record.parameters.priors)
    keys = [*_engine_legend(record), Line2D([], [], color=GREY, alpha=0.35, lw=6, label="prior")]
    figure.legend(handles=keys, loc="lower right", ncols=len(keys), borderaxespad=0)
    return figure


def draw_density(record: FitRecord, axes: Axes, name: str) -> None:
    """One parameter's posteriors over its prior, on a log axis where it is positive."""
    prior = record.parameters.priors[name]
    positive = prior.support[0] >= 0
    forward, back = (np.log, np.exp) if positive else (np.positive, np.positive)
    draws = {method: forward(p.draws[name].ravel()) for method, p in record.posteriors.items()}
    low, high = np.quantile(np.concatenate(list(draws.values())), [0.002, 0.998])
    edges = np.linspace(low - 0.3 * (high - low), high + 0.3 * (high - low), 41)
    axes.stairs(
        np.diff(ndtr(prior.score(back(edges)))), back(edges), fill=True, color=GREY, alpha=0.35
    )
    for method, values in draws.items():
        shares = np.histogram(values, edges)[0] / len(values)
        axes.stairs(shares, back(edges), color=METHOD_COLOURS[method], linewidth=1.4)
    axes.set_title(_label(name))
    hide_y_axis(axes)
    if positive:
        log_axis(axes, "x")


def draw_ranks(record: FitRecord, axes: Axes, name: str) -> None:
    """Where each chain's draws rank among all its engine's. Level lines mean good mixing."""
    level = 0.0
    for method, posterior in record.posteriors.items():
        draws, colour = posterior.draws[name], METHOD_COLOURS[method]
        ranks = draws.argsort(axis=None).argsort().reshape(draws.shape) / draws.size
        for chain in ranks:
            heights, edges = np.histogram(chain, 15, (0, 1), density=True)
            axes.stairs(level + heights, edges, baseline=level, fill=True, color=colour, alpha=0.6)
            level -= 1.6
    axes.set(title=_label(name), xlabel="rank", xticks=[])
    hide_y_axis(axes)


def _label(name: str) -> str:
    """A parameter's name, with its middle left out if a small plot has no room for it."""
    return name if len(name) <= 24 else f"{name[:10]}...{name[-12:]}"


def _engine_legend(record: FitRecord) -> list[Line2D]:
    return [
        Line2D([], [], color=METHOD_COLOURS[m], label=engine_name(record, m))
        for m in record.posteriors
    ]


def _axis_limits(record: FitRecord, name: str) -> tuple[float, float]:
    draws = np.concatenate([p.draws[name].ravel() for p in record.posteriors.values()])
    low, high = np.quantile(draws, [0.001, 0.997])
    return low - 0.05 * (high - low), high + 0.05 * (high - low)
