from io import StringIO

import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from rich.console import Console

from sentinfer.report.backtest_text import _best_rival_lines
from sentinfer.report.comparison_plots import probability_plot
from sentinfer.report.terminal import print_table

HEADERS = ("stock", "day", *(f"figure {k}" for k in range(8)), "reading")
ROWS = [["KO", day, *(f"{day}.00000{k}" for k in range(8)), "some words " * 9] for day in "12"]


def printed(width, is_terminal):
    console = Console(file=StringIO(), width=width, force_terminal=is_terminal, color_system=None)
    print_table(console, HEADERS, ROWS, range(2, 10), keys=2)
    return console.file.getvalue().splitlines()


@pytest.mark.parametrize("width", [40, 60, 80, 120])
def test_a_wide_table_fits_a_terminal_with_each_figure_beside_its_keys(width):
    lines = printed(width, is_terminal=True)
    assert max(map(len, lines)) <= width
    for row in ROWS:
        own = [line.split() for line in lines if line.split()[:2] == row[:2]]
        assert [cell for line in own for cell in line if "." in cell] == row[2:-1]


def test_a_table_that_goes_to_a_file_is_never_split():
    assert sum(line.startswith("stock") for line in printed(60, is_terminal=False)) == 1


def test_a_long_name_of_a_model_is_not_cut_off():
    columns = {"probability": 1.0, "error": 0.0, "checks": "fails"}
    figure = probability_plot(pd.DataFrame(columns, ["attention+feedback"]))
    (label,) = figure.axes[0].get_yticklabels()
    assert label.get_window_extent(FigureCanvasAgg(figure).get_renderer()).x0 > 0


def test_a_backtest_names_a_rival_that_beat_tarch():
    scores = pd.Series({"sentinfer": 1.7, "TARCH-t": 0.6, "EWMA": 1.6, "historical": None})
    (line,) = _best_rival_lines(scores)
    assert line.startswith("EWMA had a higher log score")
    assert not list(_best_rival_lines(scores.replace(0.6, 1.65)))
