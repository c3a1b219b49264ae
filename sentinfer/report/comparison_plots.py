"""The models' probabilities, as bars."""

import pandas as pd
from matplotlib.figure import Figure

from sentinfer.report.canvas import BLUE, GREY, house_style, panel, room_for
from sentinfer.runtime.text import printable


@house_style()
def probability_plot(summary: pd.DataFrame) -> Figure:
    passes = summary["checks"] == "passes"
    names = [
        printable(name)[:20] + ("" if ok else " (does not fit)") for name, ok in passes.items()
    ]
    figure, axes = panel(4.8, 0.4 * len(summary), left=room_for(names))
    colours, places = passes.map({True: BLUE, False: GREY}).tolist(), range(len(names), 0, -1)
    axes.barh(places, summary["probability"], xerr=summary["error"].fillna(0), color=colours)
    axes.set_yticks(places, names)
    axes.set(xlabel="probability, from prices alone", xlim=(0, 1))
    return figure
