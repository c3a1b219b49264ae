"""The report's small plots share one panel."""

from functools import partial

from sentinfer.report.canvas import house_style, small_pngs
from sentinfer.report.posterior_plots import draw_density, draw_ranks
from sentinfer.report.series_plots import draw_check


@house_style()
def test_a_small_plot_keeps_nothing_of_the_one_before(default):
    kinds = [
        (draw_density, ["lambda", "psi"]),  # A log axis, and then a linear one.
        (draw_ranks, ["lambda", "psi"]),
        (draw_check, default.checks[:2]),
    ]
    for draw, items in kinds:
        first, second = small_pngs(partial(draw, default), items)
        assert [second] == list(small_pngs(partial(draw, default), items[1:])) != [first]
