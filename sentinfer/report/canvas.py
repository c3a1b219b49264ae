"""The look that all plots share. Figures are made without pyplot, so no window or global state."""

import math
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from sentinfer.errors import InputError
from sentinfer.prices.series import PriceSeries
from sentinfer.runtime.libraries import quiet_libraries, shared_by_threads

T = TypeVar("T")

BLUE, ORANGE, GREEN, RED, GREY = "#1f6fb2", "#d9730d", "#2b8a57", "#c0392b", "#8a8f98"
METHOD_COLOURS = {"emcee": BLUE, "abc": ORANGE}
CYCLE = (BLUE, ORANGE, GREEN, "#8250a8")

PRINT_DPI = 300
_COLUMNS = 4
_MOST_POINTS = 10_000  # A line or band with more is kept as pixels, even in a vector file.
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_STYLE: Any = {
    "text.parse_math": False,  # A "$" in a file or column name is just a dollar sign.
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # A fixed place spares measuring every tick label.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType. Many journals refuse the default, Type 3.
    "ps.fonttype": 42,
    "svg.fonttype": "none",  # Text, and not outlines.
    "svg.hashsalt": "sentinfer",  # Its ids are otherwise random.
}


@shared_by_threads
def house_style() -> Iterator[None]:
    """Matplotlib's settings for our figures, which must be drawn and saved inside this."""
    with quiet_libraries(), matplotlib.rc_context(_STYLE):
        yield


class _HouseFigure(Figure):
    """A figure that is saved in the house style, with the same bytes each time."""

    def savefig(self, fname: Any, **options: Any) -> None:
        named = Path(fname).suffix[1:] if isinstance(fname, str | os.PathLike) else ""
        if (kind := (options.get("format") or named).lower()) in _UNDATED:
            options = {"dpi": PRINT_DPI} | options
            options["metadata"] = _UNDATED[kind] | (options.get("metadata") or {})
            for axes in self.axes:
                _rasterize_dense(axes)
        with house_style():
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """A notebook draws a plain figure only once pyplot has been used."""
        return png(self)


def _rasterize_dense(axes: Axes) -> None:
    for line in axes.lines:
        if len(line.get_path()) > _MOST_POINTS:
            line.set_rasterized(True)
    for band in axes.collections:
        if sum(map(len, band.get_paths())) > _MOST_POINTS:
            band.set_rasterized(True)


def panels(
    rows: int,
    columns: int,
    width: float,
    height: float,
    left: float = 0.7,
    gap: float = 0.6,
    top: float = 0.35,
    bottom: float = 0.55,
) -> tuple[Figure, np.ndarray]:
    """A grid of axes, each `width` by `height` inches, with margins in inches.

    Fixed margins halve the drawing time, since a layout engine draws everything twice.
    """
    size = (left + columns * (width + gap) - gap + 0.25, bottom + rows * (height + gap) - gap + top)
    figure = _HouseFigure(figsize=size)
    spacing = {"left": left / size[0], "right": 1 - 0.25 / size[0], "wspace": gap / width}
    spacing |= {"bottom": bottom / size[1], "top": 1 - top / size[1], "hspace": gap / height}
    grid = figure.subplots(rows, columns, squeeze=False, gridspec_kw=spacing)
    for axes in grid.flat:
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_locator(MaxNLocator(4))
    return figure, grid


def panel(width: float = 2.4, height: float = 1.4, left: float = 0.25) -> tuple[Figure, Axes]:
    """One small plot. A page lays several out to suit its width."""
    figure, grid = panels(1, 1, width, height, left)
    return figure, grid[0, 0]


def wrapped_panels(
    count: int, columns: int, width: float, height: float, **margins: float
) -> tuple[Figure, list[Axes]]:
    """As `panels`, for `count` axes that fill rows of at most `columns`."""
    columns = min(count, columns)
    figure, grid = panels(math.ceil(count / columns), columns, width, height, **margins)
    for axes in grid.flat[count:]:
        axes.remove()
    return figure, list(grid.flat[:count])


def side_by_side(draw: Callable[[Axes, T], None], items: Collection[T], **margins: float) -> Figure:
    """A small plot of each item, in rows."""
    figure, cells = wrapped_panels(len(items), _COLUMNS, 2.0, 1.2, left=0.35, **margins)
    for axes, item in zip(cells, items, strict=True):
        draw(axes, item)
    return figure


def small_pngs(
    draw: Callable[[Axes, T], None], items: Collection[T], **size: float
) -> Iterator[bytes]:
    """A picture of each item, drawn in turn on one `panel`, which is as slow to make as to fill."""
    if not items:
        return
    figure, axes = panel(**size)
    for item in items:
        draw(axes, item)
        yield png(figure)
        for artist in [*axes.lines, *axes.patches, *axes.collections, *axes.texts]:
            artist.remove()
        axes.relim()
        axes.set(xlabel="", ylabel="", title="")
        axes.set_xscale("linear")
        axes.xaxis.set_major_locator(MaxNLocator(4))


def room_for(labels: Collection[str]) -> float:
    """The left margin, in inches, that holds these tick labels even if they are in capitals."""
    return 0.3 + 0.085 * max(map(len, labels))


def with_key(figure: Figure, text: str) -> Figure:
    """Say in its bottom margin what a figure's marks mean."""
    figure.text(0.5, 0.06 / figure.get_figheight(), text, ha="center", va="bottom")
    return figure


def legend_in_headroom(axes: Axes, share: float, **options: Any) -> None:
    """Put a legend at the top, in this share of the height, which the data then leave free."""
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(np.array(axes.get_ylim()))
    axes.set_ylim(*scale.inverted().transform(np.array([low, low + (high - low) / (1 - share)])))
    axes.legend(loc="upper left", borderaxespad=0.1, borderpad=0.2, fontsize=8, **options)


def named_plot(plots: Mapping[str, Callable[[T], Figure]], name: str, data: T) -> Figure:
    """Draw the plot that a user asked for by name."""
    if name not in plots:
        raise InputError(f"there is no plot {name!r}; choose from {', '.join(plots)}")
    with house_style():
        return plots[name](data)


def date_axis(axes: Axes, series: PriceSeries) -> np.ndarray:
    """Label the x axis with the series' dates, and return the places of its prices."""
    if series.dates is None:
        axes.set_xlabel("step")
        return np.arange(len(series))
    label_dates(axes)
    return date2num(series.dates)


def label_dates(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def hide_y_axis(axes: Axes) -> None:
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)


def png(figure: Figure) -> bytes:
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=110, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def write_pngs(plots: Mapping[str, Callable[[], Figure]], folder: Path) -> None:
    """Draw each plot, and save it in the folder under its name."""
    for name, draw in plots.items():
        (folder / f"{name}.png").write_bytes(png(draw()))


def log_axis(axes: Axes, which: str) -> None:
    """Make the "x" or "y" axis logarithmic, with plain numbers. Call it after plotting."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    if high / low < 5:
        axis.set_major_locator(MaxNLocator(4))
    else:
        steps = (1, 2, 5) if high / low < 30 else (1, 3) if high / low < 500 else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
