"""A fit's plots, by the names that `FitResult.plot` takes."""

from collections.abc import Callable

from matplotlib.figure import Figure

from sentinfer.report import posterior_plots, series_plots
from sentinfer.report.canvas import side_by_side
from sentinfer.store.record import FitRecord


def _posteriors(record: FitRecord) -> Figure:
    figure = side_by_side(posterior_plots.draw_density, record, list(record.parameters.priors))
    keys = posterior_plots.engine_keys(record, with_prior=True)
    figure.legend(handles=keys, loc="lower right", ncols=len(keys), borderaxespad=0)
    return figure


PLOTS: dict[str, Callable[[FitRecord], Figure]] = {
    "history": series_plots.history_plot,
    "posteriors": _posteriors,
    "pair": posterior_plots.pair_plot,
    "trace": posterior_plots.trace_plot,
    "ranks": lambda fit: side_by_side(posterior_plots.draw_ranks, fit, [*fit.parameters.priors]),
    "checks": lambda fit: side_by_side(series_plots.draw_check, fit, fit.checks),
    "qq": series_plots.qq_plot,
}
