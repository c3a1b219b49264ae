"""A fit's plots, by the names that `FitResult.plot` takes."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from sentinfer.report.canvas import side_by_side
from sentinfer.report.driver_plots import drivers_plot, lags_plot
from sentinfer.report.posterior_plots import densities_plot, draw_ranks, pair_plot, trace_plot
from sentinfer.report.series_plots import draw_check, history_plot, qq_plot
from sentinfer.store.record import FitRecord

_OF_DRIVERS: dict[str, Callable[[FitRecord], Figure]] = {"drivers": drivers_plot, "lags": lags_plot}
PLOTS: dict[str, Callable[[FitRecord], Figure]] = {
    "history": history_plot,
    "posteriors": densities_plot,
    "pair": pair_plot,
    "trace": trace_plot,
    "ranks": lambda fit: side_by_side(partial(draw_ranks, fit), fit.parameters.priors),
    "checks": lambda fit: side_by_side(partial(draw_check, fit), fit.checks),
    "qq": qq_plot,
    **_OF_DRIVERS,
}


def plot_names(record: FitRecord) -> list[str]:
    """The plots that this fit has."""
    return [name for name in PLOTS if record._spec.drivers or name not in _OF_DRIVERS]
