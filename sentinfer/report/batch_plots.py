"""Plots of a batch's table."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sentinfer.report.canvas import (
    BLUE,
    GREY,
    RED,
    house_style,
    label_dates,
    log_axis,
    panels,
    room_for,
)
from sentinfer.runtime.text import printable

NEEDED = {"name", "verdict", "last_date", "error", "automatic_rate"}  # Columns of the table.
_MOST_ROWS, _MOST_LINES = 200, 10
_TALL = 25  # With more rows, the scale is given at the top too.


def plots_of(table: pd.DataFrame, rolling: bool) -> dict[str, Callable[[], Figure]]:
    """What draws each plot, of the first three parameters and of any effects and weights."""
    fitted = table[table["error"].isna()]
    whole = [x for x in fitted if f"{x}_low" in fitted and fitted[x].notna().all()]
    added = [x for x in whole[3:] if f"{x}_clear" in fitted or f"{x}_called" in fitted]
    if fitted.empty or not whole:
        return {}
    if "fitted_until" in fitted:  # A window ends where its parameters do.
        fitted = fitted.assign(last_date=fitted["fitted_until"].combine_first(fitted["last_date"]))
    plots = {"forest": forest_plot, "rolling": rolling_plot} if rolling else {"forest": forest_plot}
    return {name: partial(plot, fitted, [*whole[:3], *added]) for name, plot in plots.items()}


def _footnote(table: pd.DataFrame) -> str:
    note = "\n* Its trend was given to cash growth, so its psi is on another scale."
    return note if table["automatic_rate"].any() else ""


@house_style()
def forest_plot(table: pd.DataFrame, names: list[str]) -> Figure:
    """Medians and 90 % intervals, a row for each fit."""
    shown = table.head(_MOST_ROWS)
    labels = [printable(name)[:22] for name in shown["name"]]
    if shown["name"].duplicated().any():
        labels = [
            f"{label[:11]} {end or ''}"[:22]
            for label, end in zip(labels, shown["last_date"].fillna(""), strict=True)
        ]
    labels = [f"{x} *" if on else x for x, on in zip(labels, shown["automatic_rate"], strict=True)]
    left, is_tall = room_for(labels), len(shown) > _TALL
    height, top = 0.4 + 0.17 * len(shown), 1.1 if is_tall else 0.9
    width = max(1.6, 6.6 / len(names))
    figure, grid = panels(1, len(names), width, height, left=left, gap=0.3, top=top, bottom=0.35)
    passes = shown["verdict"] == "good"
    rows, colours = np.arange(len(shown)), np.where(passes, BLUE, RED).tolist()
    for axes, name in zip(grid[0], names, strict=True):
        across = axes.get_yaxis_transform()  # Stripes lead the eye from a name along its row.
        axes.hlines(rows[::2], 0, 1, "#f0f1f3", linewidth=12, transform=across, zorder=0)
        axes.hlines(rows, shown[f"{name}_low"], shown[f"{name}_high"], colours)
        faces = np.where(passes, BLUE, "white").tolist()
        axes.scatter(shown[name], rows, 14, facecolors=faces, edgecolors=colours, zorder=3)
        axes.set_title(printable(name), pad=22 if is_tall else None)
        axes.set(ylim=(len(shown) - 0.3, -0.7), yticks=[])
        axes.tick_params(top=is_tall, labeltop=is_tall)
        if name in ("lambda", "rho"):
            log_axis(axes, "x")
        elif shown[f"{name}_low"].min() < 0 < shown[f"{name}_high"].max():
            axes.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    grid[0, 0].set_yticks(rows, labels)
    cut = (
        f"\nThese are the first {_MOST_ROWS} of {len(table):,}." if len(table) > _MOST_ROWS else ""
    )
    figure.suptitle(
        f"Medians and 90 % intervals. A hollow red dot marks a verdict other than good.{cut}"
        + _footnote(shown),
        y=1 - 0.1 / figure.get_figheight(),
        fontsize=10,
    )
    return figure


@house_style()
def rolling_plot(table: pd.DataFrame, names: list[str]) -> Figure:
    """Each parameter against the end of its window, a line for each series."""
    groups = list(table.groupby("name", sort=False))
    dated = table["last_date"].notna().all()
    figure, grid = panels(len(names), 1, 7.6, 1.6, left=0.85, gap=0.4, top=0.55, bottom=0.95)
    for axes, name in zip(grid[:, 0], names, strict=True):
        for _, rows in groups[:_MOST_LINES]:
            time = np.array(rows["last_date"], "datetime64[s]") if dated else np.arange(len(rows))
            (line,) = axes.plot(time, rows[name], marker=".", linewidth=1)
            marked = rows["automatic_rate"].to_numpy(bool) & (name == "psi")
            axes.scatter(time[marked], rows[name][marked], s=70, marker="*", color=line.get_color())
            band = rows[f"{name}_low"], rows[f"{name}_high"]
            axes.fill_between(time, *band, color=line.get_color(), alpha=0.18, linewidth=0)
        axes.set_ylabel(name)
        if dated:
            label_dates(axes)
        if name in ("lambda", "rho"):
            log_axis(axes, "y")
    cut = f", for the first {_MOST_LINES} series" if len(groups) > _MOST_LINES else ""
    grid[0, 0].set_title(
        f"Medians and 90 % intervals{cut}. Each window's psi counts from its own balance."
        + _footnote(table)
    )
    labels = [printable(name)[:16] for name, _ in groups[:_MOST_LINES]]
    figure.legend(grid[0, 0].lines, labels, loc="lower center", ncols=5, borderaxespad=0.2)
    grid[-1, 0].set_xlabel("end of window" if dated else "window")
    return figure
