"""The result that users hold: a fit's record, with ways to show it and save it."""

import os
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

import pandas as pd

from sentinfer.errors import InputError
from sentinfer.jobs.sensitivity import sensitivity_of
from sentinfer.jobs.updating import Alongside, updated
from sentinfer.jobs.updating.benchmark import LaterIndex
from sentinfer.jobs.updating.driver_sources import LaterValues
from sentinfer.jobs.updating.drivers import LaterDrivers
from sentinfer.jobs.updating.later import read_pieces
from sentinfer.models import Model
from sentinfer.options.declaring import takes_options
from sentinfer.options.reading import ReadOptions
from sentinfer.prices.read import PriceSource
from sentinfer.report import words
from sentinfer.report.fit_text import fit_view
from sentinfer.report.view import Plotted, View
from sentinfer.runtime.compat import arviz_data
from sentinfer.runtime.files import PathLike, fresh_folder, new_file
from sentinfer.runtime.folders import new_folder
from sentinfer.runtime.running import running
from sentinfer.store import storage
from sentinfer.store.posterior_files import arviz_groups
from sentinfer.store.record import FitRecord

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from simulator import Scenario


class FitResult(FitRecord, Plotted):
    """What `fit` found. It prints as the command line's table, and a notebook shows it as HTML.

    Attributes:
        series: The prices that were fitted, and any that `update` added.
        posteriors: By method, each with `draws[name]` as a (chain, draw) array.
        agreement: How closely the engines agree, or None unless both ran.
        checks: The posterior predictive checks. `fits_prices` says whether they passed.
        learning: What the data taught about each parameter.
        warnings: Everything that should limit trust in the answer. `verdict` sums it up.
    """

    @classmethod
    def of(cls, record: FitRecord) -> Self:
        return cls(**{each.name: getattr(record, each.name) for each in fields(record)})

    def summary(self) -> pd.DataFrame:
        """A row for each method and parameter.

        `low` and `high` bound the central 90 %, and `mcse` is the sd of the median over seeds,
        and over trainings of any networks.
        """
        rows = {
            (method, name): row | {"reading": words.reading(self, name, row, method)}
            for method in self.posteriors
            for name, row in self.parameter_rows(method).items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["method", "parameter"])

    def to_arviz(self, method: str | None = None) -> Any:
        """One engine's posterior for ArviZ: emcee's where it ran, else ABC's.

        This is an `InferenceData` under ArviZ 0.23, and a `DataTree` under ArviZ 1.
        """
        if method is not None and method not in self.posteriors:
            raise InputError(f"this fit ran {' and '.join(self.posteriors)}, not {method!r}")
        return arviz_data(arviz_groups(self, method or self.main_method))

    def plot(self, name: str = "history") -> "Figure":
        """One of the report's plots: history, posteriors, pair, trace, ranks, checks or qq.

        A fit with drivers also has "drivers", which shows each over time, and "lags".
        """
        from sentinfer.report.canvas import named_plot
        from sentinfer.report.fit_plots import PLOTS

        self.refuse_unchecked()
        return named_plot(PLOTS, name, self)

    @takes_options
    def update(
        self,
        prices: Sequence[float] | Sequence[PathLike] | PriceSource,
        *,
        benchmark: PriceSource | None = None,
        drivers: LaterValues | None = None,
        **reading: Unpack[ReadOptions],
    ) -> Self:
        """A new result, whose series and sentiment by day run on through later prices.

        No inference is run: the parameters and the checks stay as fitted, and `since_fit` says
        what the later steps showed. With no new rows, it gives this result again. Options for
        reading take the place of those that the fit was read with.

        Args:
            prices: Plain numbers, anything that `read_prices` takes or gives, or a folder or list
                of files. Rows that the fit already has are checked against it, and tell how a
                split has rescaled them.
            benchmark: For a fit with one, the index's later prices. By default, its file is read
                again.
            drivers: For a fit with any, their later values: a `Driver` or its source, a list of
                those, or a mapping to them from the drivers' names. By default, each one's file is
                read again. The sentiment, the lag, the log and the timing stay as fitted. Values
                that come late replace those that were carried forward, even with no new prices.

        Raises:
            InputError: The prices are of another series, or the fit gives no forecasts.
        """
        alongside = Alongside(LaterIndex(benchmark), LaterDrivers(drivers))
        return updated(self, read_pieces(self.series, prices, reading), alongside)

    def scenario(self, draw: int | None = None) -> "Scenario":
        """A scenario that replays the stock: its psi, rho and sigma at each step.

        Its psi is the whole imbalance of each step's orders, with the part that arose by chance.
        It has enough agents that their own chance imbalance adds little. Their wealth is assumed,
        and equal, since prices tell nothing of real holders. For a fit of a scenario, it is that
        scenario with its unknowns filled in.

        Args:
            draw: Any whole number from 0 gives one posterior draw of the parameters and the path.
                By default, it takes the median of each.

        Raises:
            InputError: The fit is unchecked, or of a simulator of your own.
        """
        from sentinfer.jobs.replaying.scenario import scenario_of

        return scenario_of(self, draw)

    def sensitivity(
        self,
        *,
        model: Model | None = None,
        bank: PathLike | None = None,
        jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Fit the series again under other choices, and give a row for each.

        The variants are a later start, an earlier end, each half, wider priors, no volume, and the
        largest step left out. The columns `psi`, `lambda` and `rho` hold medians, with their 90 %
        intervals in `psi_low`, `psi_high` and so on. Every psi counts from the fit's own balance.
        `attrs["sentence"]` says which numbers held.

        Args:
            model: The `Model` that was fitted, where it is not built in.
            bank, jobs, progress: As for `fit`.
        """
        if self._sensitivity:
            return self._sensitivity.table()
        with running(jobs, None, progress) as workers:
            return sensitivity_of(self, model, bank, workers).table()

    def save(self, folder: PathLike | None = None, *, overwrite: bool = False) -> Path:
        """Write the result and its report, by default to a new folder under `results/`.

        Raises:
            InputError: The folder cannot take it; or it was loaded from there, and another job has
                since added rows that it lacks.
        """
        from sentinfer.report.page import write_report_files

        target = fresh_folder(Path(self.series.source).stem) if folder is None else Path(folder)
        check = partial(storage.refuse_to_drop_rows, self, target)
        with new_folder(
            target, storage.SUMMARY, overwrite, storage.OPTIONAL_FILES, check=check
        ) as stage:
            storage.write_record(self, stage)
            if self.checked:
                write_report_files(self, stage)
        return target

    def write_report(self, folder: PathLike) -> Path:
        """Draw `report.html` and its plots afresh in `folder`, and return the page's path."""
        from sentinfer.report.page import report_files

        for name, content in report_files(self).items():
            with new_file(Path(folder) / name, overwrite=True) as stage:
                stage.write_bytes(content)
        return Path(folder) / storage.REPORT

    def _plots(self) -> dict[str, Callable[[], "Figure"]]:
        from sentinfer.report.fit_plots import plot_names

        return {name: partial(self.plot, name) for name in plot_names(self)}

    def _view(self) -> View:
        return fit_view(self)


def load(folder: PathLike) -> FitResult:
    """Read back a result that `fit` saved.

    Raises:
        InputError: The folder holds no result, a damaged one, or one of a newer format.
    """
    return FitResult.of(storage.read_record(Path(folder)))


def as_fit(given: Any) -> FitResult:
    """A fit itself, or the one that is saved in this folder."""
    if isinstance(given, str | os.PathLike):
        return load(given)
    if not isinstance(given, FitResult):
        raise InputError(f"expected a fit or its folder, and not a {type(given).__name__}")
    return given
