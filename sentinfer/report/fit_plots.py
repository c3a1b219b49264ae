"""A fit's plots, by the names that `FitResult.plot` takes."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from sentinfer.report.canvas import side_by_side, with_key
from sentinfer.report.driver_plots import drivers_plot, lags_plot
from sentinfer.report.posterior_plots import densities_plot, draw_ranks, pair_plot, trace_plot
from sentinfer.report.series_plots import draw_check, history_plot, qq_plot
from sentinfer.store.record import FitRecord


def _ranks_plot(record: FitRecord) -> Figure:
    figure = side_by_side(partial(draw_ranks, record), record.parameters.priors, bottom=0.7)
    return with_key(figure, "A row for each chain.\nLevel rows mean that they agree.")


def _checks_plot(record: FitRecord) -> Figure:
    figure = side_by_side(partial(draw_check, record), record.checks)
    return with_key(figure, "Grey: runs of the fitted model. Line: the real series.")


_OF_DRIVERS: dict[str, Callable[[FitRecord], Figure]] = {"drivers": drivers_plot, "lags": lags_plot}
PLOTS: dict[str, Callable[[FitRecord], Figure]] = {
    "history": history_plot,
    "posteriors": densities_plot,
    "pair": pair_plot,
    "trace": trace_plot,
    "ranks": _ranks_plot,
    "checks": _checks_plot,
    "qq": qq_plot,
    **_OF_DRIVERS,
}


def plot_names(record: FitRecord) -> list[str]:
    """The plots that this fit has."""
    return [name for name in PLOTS if record._spec.drivers or name not in _OF_DRIVERS]
