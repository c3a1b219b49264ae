"""The look that all plots share. Figures are made without pyplot, so no window or global state."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sentinfer.compat import quiet_libraries

BLUE, ORANGE, GREEN, RED, GREY = "#1f6fb2", "#d9730d", "#2b8a57", "#c0392b", "#8a8f98"
METHOD_COLOURS = {"emcee": BLUE, "abc": ORANGE}
CYCLE = (BLUE, ORANGE, GREEN, "#8250a8")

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
    "savefig.dpi": 110,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save figures inside this."""
    with quiet_libraries(), matplotlib.rc_context(_STYLE):
        yield


def panels(
    rows: int, columns: int, width: float, height: float, left: float = 0.7, gap: float = 0.6,
    top: float = 0.35,
) -> tuple[Figure, np.ndarray]:  # fmt: skip
    """A grid of axes, each `width` by `height` inches, with margins in inches.

    Fixed margins halve the drawing time, since a layout engine draws everything twice.
    """
    size = (left + columns * (width + gap) - gap + 0.25, 0.55 + rows * (height + gap) - gap + top)
    figure = Figure(figsize=size)
    spacing = {"left": left / size[0], "right": 1 - 0.25 / size[0], "wspace": gap / width}
    spacing |= {"bottom": 0.55 / size[1], "top": 1 - top / size[1], "hspace": gap / height}
    grid = figure.subplots(rows, columns, squeeze=False, gridspec_kw=spacing)
    for axes in grid.flat:
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_locator(MaxNLocator(4))
    return figure, grid
